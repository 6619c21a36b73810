"""Straight lines and edges that enter a hole on one side and leave it on the other.

A smooth first guess drops a mast or a wire, and patches would then settle on its background.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from spc_cli.core.types import Array
from spc_cli.imageops.filters import blur
from spc_cli.imageops.resample import double
from spc_cli.inpainting.fillers.exemplar.level import FULLY_KNOWN, Level
from spc_cli.inpainting.fillers.exemplar.patches import gather

# Fewer would let a long line slip between two rays.
_DIRECTIONS = 72
# A ray leaves the hole in this many jumps, and is then sampled over about a hole's depth.
_JUMPS, _SAMPLES = 8, 5
# A line is what stands out from a blur of this many pixels.
_WIDTH = 2.0
# It counts from none to fully between these ratios of its energy to its variance along the rays.
_STEADINESS = (1.5, 4.0)
# Makes up for the contrast that the blur and the sampling take from a line.
_EMPHASIS = 1.5


class Lines(NamedTuple):
    """Each is shaped like a fill."""

    contrast: Array
    """How their colours stand out from a blur, and zero elsewhere."""
    textures: Array
    certainty: Array

    def drawn_on(self, fill: Array) -> Array:
        """The fill with as much of the lines as it lacks."""
        colours, textures = np.split(fill, [self.contrast.shape[-1]], -1)
        present = np.vecdot(colours - blur(colours, _WIDTH), self.contrast)[..., None]
        wanted = np.vecdot(self.contrast, self.contrast)[..., None]
        lacking = 1 - blur(present, _WIDTH) / (blur(wanted, _WIDTH) + np.float32(1e-9))
        colours = colours + self.contrast * np.clip(lacking, 0, 1)
        return np.concatenate([colours, textures + self.certainty * (self.textures - textures)], -1)


def crossing_lines(level: Level, depth: float) -> Lines:
    known = level.certainty > FULLY_KNOWN
    weights = known[..., None].astype(np.float32)
    colours, textures = np.split(level.observed * weights, [level.colours], -1)
    detail = (colours - blur(colours, _WIDTH) / (blur(weights, _WIDTH) + 1e-6)) * weights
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
    samples = gather(detail, index(reach + steps, 2))
    means = samples.mean((0, 3))
    energies = np.vecdot(means, means)
    variances = np.einsum("snabc,snabc->na", samples, samples) / (2 * _SAMPLES) - energies
    strengths = np.interp(energies / (variances + 1e-6), _STEADINESS, (0, 1))
    rows, best = np.arange(len(y)), (strengths * energies).argmax(1)
    lines = Lines(np.zeros_like(colours), np.zeros_like(textures), np.zeros_like(weights))
    lines.certainty[level.hole] = strengths[rows, best, None]
    lines.contrast[level.hole] = _EMPHASIS * strengths[rows, best, None] * means[rows, best]
    along = index(reach + steps[1:], 1)[:, rows, best]
    seen = gather(weights, along).sum((0, 2)) + 1e-6
    lines.textures[level.hole] = gather(np.ascontiguousarray(textures), along).sum((0, 2)) / seen
    return lines
