"""Square patches of a stack: where they lie, and reading and adding many at once."""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import as_strided

from spc_cli.core.types import Array
from spc_cli.imageops.morphology import dilate
from spc_cli.inpainting.fillers.exemplar.level import Level

LEAST_DISTANCE = 2e-3
"""Added to every distance between patches, so that penalties still decide among perfect matches."""
# In radii: where a pixel's weight in matching would reach zero. More lets the edges count.
_MATCHING_REACH = 1.5


def patches_of(planes: Array, radius: int, step: int = 1) -> Array:
    """A view (windows, rows, columns, planes, side, side) by the patches' first corners.

    With a `step`, it has only the pixels that lie a multiple of that from the centre.
    """
    side, first = 2 * radius + 1, radius % step
    (count, depth, height, width), (window, plane, row, column) = planes.shape, planes.strides
    shape = count, height - side + 1, width - side + 1, depth, side, side
    view = as_strided(planes, shape, (window, row, column, plane, row, column))
    return view[..., first::step, first::step]


def read(planes: Array, centres: Array, radius: int, step: int = 1) -> Array:
    """(..., planes, pixels) for `centres` of shape (..., 3)."""
    index = centres[..., 0], centres[..., 1] - radius, centres[..., 2] - radius
    patches = patches_of(planes, radius, step)[index]
    return patches.reshape(*patches.shape[:-2], -1)


@lru_cache(256)
def taper(radius: int, power: float, reach: float = 1, step: int = 1) -> Array:
    """A weight for each pixel, which would fall to zero at `reach` times the radius."""
    offsets = np.arange(-(radius // step), radius // step + 1) * step
    line = np.cos(np.pi / 2 * offsets / (reach * radius + 1)) ** power
    return np.maximum(np.outer(line, line).ravel(), 1e-12).astype(np.float32)


def matching_weights(weights: Array, centres: Array, radius: int, step: int = 1) -> Array:
    """(N, pixels): how much each pixel of the patches of a fill counts in comparing them."""
    return read(weights, centres, radius, step)[:, 0] * taper(radius, 1, _MATCHING_REACH, step)


def normalised(weights: Array) -> Array:
    weights = weights + np.float32(1e-9)
    return weights / weights.sum(-1, keepdims=True)


class Lattice:
    """The patches of a regular grid that lie well in the holes."""

    def __init__(self, level: Level, radius: int, stride: int, shift: Array | int = 0) -> None:
        self.radius, self.stride = radius, stride
        first = np.broadcast_to(shift, 2) + radius
        near = dilate(level.hole[:, 0], max(radius * 2 // 3, stride // 2), (1, 2))
        self.chosen = near[:, first[0] : -radius : stride, first[1] : -radius : stride]
        self.cells = np.argwhere(self.chosen)
        self.first = level.corner[1:] + first
        self.targets = self.cells * (1, stride, stride) + (0, *first)
        """Their centres in a fill, window by window."""
        self.centres = self.targets + level.corner
        """The same in the level's pixels."""

    def add(self, sums: Array, patches: Array, batch: slice) -> None:
        """Overlap-add a `batch` of them to a fill."""
        side = 2 * self.radius + 1
        view, period = patches_of(sums, self.radius), -(-side // self.stride)
        corners, cells = self.targets[batch] - (0, self.radius, self.radius), self.cells[batch]
        phases = cells[:, 1] % period * period + cells[:, 2] % period
        for phase in range(period**2):  # those of one phase do not overlap
            own = np.flatnonzero(phases == phase)
            view[*corners[own].T] += patches[own].reshape(-1, *view.shape[3:])
