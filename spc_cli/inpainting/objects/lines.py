"""Straight lines and edges that enter a hole on one side and leave it on the other.

A smooth first guess drops a mast or a wire, and patches would then settle on its background.
"""

import numpy as np
from scipy import ndimage

from spc_cli.core.types import Array
from spc_cli.inpainting.canvas.resample import double
from spc_cli.inpainting.objects.filters import blur
from spc_cli.inpainting.objects.level import Level
from spc_cli.inpainting.objects.patches import gather

_DIRECTIONS = 72
# A ray leaves the hole in this many jumps, and is then sampled over about a hole's depth.
_JUMPS, _SAMPLES = 8, 5
# A line is what stands out from a blur of this many pixels.
_WIDTH = 2.0
# It counts from none to fully between these ratios of its energy to its variance along the rays.
_STEADINESS = (1.5, 4.0)
# Makes up for the contrast that the blur and the sampling take from a line.
_EMPHASIS = 1.5


def crossing_lines(level: Level, film: Array, depth: float) -> Array:
    """What to add to the smooth fill `film`."""
    known = level.certainty > 0.99
    weights = known[..., None].astype(np.float32)
    detail = (film - blur(film * weights, _WIDTH) / (blur(weights, _WIDTH) + 1e-6)) * weights
    height, width = known.shape
    detail = double(detail, (2 * height, 2 * width))
    clearance = ndimage.distance_transform_edt(~known).astype(np.float32)

    y, x = (each.astype(np.float32)[:, None, None] for each in np.nonzero(level.hole))
    angles = np.arange(_DIRECTIONS, dtype=np.float32)[:, None] * np.float32(np.pi / _DIRECTIONS)
    both_ways = np.array([1, -1], np.float32)
    down, across = np.sin(angles) * both_ways, np.cos(angles) * both_ways

    def index(reach: Array, zoom: int) -> Array:
        rows = np.clip((y + 0.5 + reach * down) * zoom, 0, zoom * height - 1).astype(np.intp)
        columns = np.clip((x + 0.5 + reach * across) * zoom, 0, zoom * width - 1).astype(np.intp)
        return rows * (zoom * width) + columns

    reach = np.zeros((len(y), _DIRECTIONS, 2), np.float32)
    for _ in range(_JUMPS):
        reach += clearance.take(index(reach, 1))
    steps = np.linspace(0.5, depth, _SAMPLES, dtype=np.float32)[:, None, None, None]
    places = index(reach + steps, 2)
    samples = gather(detail[..., : level.colours].copy(), places)
    means = samples.mean((0, 3))
    energies = np.vecdot(means, means)
    variances = np.einsum("snabc,snabc->na", samples, samples) / (2 * _SAMPLES) - energies
    strengths = np.interp(energies / (variances + 1e-6), _STEADINESS, (0, 1))
    rows, best = np.arange(len(y)), (strengths * energies).argmax(1)
    lines = np.zeros_like(film)
    found = gather(detail, places[:, rows, best]).mean((0, 2))
    lines[level.hole] = found * (_EMPHASIS * strengths[rows, best, None])
    return lines
