"""Straight lines and edges that enter a hole on one side and leave it on the other.

A smooth first guess drops a mast or a wire, and patches would then settle on its background.
"""

from typing import NamedTuple

import numpy as np

from spc_cli.core.types import Array
from spc_cli.imageops.planes import blur, known_blur, resampled
from spc_cli.imageops.regions import distances
from spc_cli.inpainting.fillers.exemplar.level import Level
from spc_cli.inpainting.fillers.windows import FULLY_KNOWN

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
        colours, textures = np.split(fill, [self.contrast.shape[1]], 1)
        present = ((colours - blur(colours, _WIDTH)) * self.contrast).sum(1, keepdims=True)
        wanted = np.square(self.contrast).sum(1, keepdims=True)
        lacking = 1 - blur(present, _WIDTH) / (blur(wanted, _WIDTH) + np.float32(1e-9))
        colours = colours + self.contrast * np.clip(lacking, 0, 1)
        return np.concatenate([colours, textures + self.certainty * (self.textures - textures)], 1)


def crossing_lines(level: Level, depth: float) -> Lines:
    known = level.certainty > FULLY_KNOWN
    colours, textures = np.split(level.observed * known, [level.colours], 1)
    detail = (colours - known_blur(colours, known, _WIDTH)) * known
    height, width = known.shape[2:]
    detail = resampled(detail, (2 * height, 2 * width), 0.5)
    clearance = distances(known)

    window, y, x = np.nonzero(level.hole[:, 0])
    angles = np.arange(_DIRECTIONS, dtype=np.float32)[:, None] * np.float32(np.pi / _DIRECTIONS)
    both_ways = np.array([1, -1], np.float32)
    down, across = np.sin(angles) * both_ways, np.cos(angles) * both_ways

    def index(reach: Array, zoom: int) -> Array:
        rows, columns = (
            np.clip(
                (start[:, None, None].astype("f4") + 0.5 + reach * way) * zoom, 0, zoom * end - 1
            )
            for start, way, end in ((y, down, height), (x, across, width))
        )
        rows = rows.astype(np.intp) + window[:, None, None] * (zoom * height)
        return rows * (zoom * width) + columns.astype(np.intp)

    def gather(planes: Array, indices: Array) -> Array:
        return np.moveaxis(planes, 1, -1).reshape(-1, planes.shape[1]).take(indices, 0)

    reach = np.zeros((len(y), _DIRECTIONS, 2), np.float32)
    for _ in range(_JUMPS):
        reach += clearance.take(index(reach, 1))
    steps = np.linspace(0.5, depth, _SAMPLES, dtype=np.float32)[:, None, None, None]
    along = index(reach + steps, 1)
    samples = gather(detail, index(reach + steps, 2))
    # A level or upright line that leaves the picture is taken to go on as in a mirror.
    for axis in (0, _DIRECTIONS // 2):
        is_lost = ~np.max(known.take(along[:, :, axis]), 0)[..., None]
        samples[:, :, axis] = np.where(is_lost, samples[:, :, axis, ::-1], samples[:, :, axis])
    means = samples.sum(0).sum(2) / (2 * _SAMPLES)
    energies = np.einsum("nac,nac->na", means, means)
    variances = np.einsum("snabc,snabc->na", samples, samples) / (2 * _SAMPLES) - energies
    strengths = np.interp(energies / (variances + 1e-6), _STEADINESS, (0, 1))
    rows, best = np.arange(len(y)), (strengths * energies).argmax(1)
    lines = Lines(np.zeros_like(colours), np.zeros_like(textures), np.zeros_like(clearance))
    lines.certainty[window, :, y, x] = strengths[rows, best, None]
    lines.contrast[window, :, y, x] = _EMPHASIS * strengths[rows, best, None] * means[rows, best]
    along = along[1:, rows, best]
    seen = gather(known, along).sum((0, 2)) + 1e-6
    lines.textures[window, :, y, x] = gather(textures, along).sum((0, 2)) / seen
    return lines
