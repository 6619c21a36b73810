"""Tiles of a picture with a halo of context, scaled for the detector."""

from typing import NamedTuple

import numpy as np

from spc_cli.core import boxes
from spc_cli.core.types import Array, Box
from spc_cli.detection.levels import Levels

# Covers the neighbourhood that a prediction reads. A wider one adds work for little accuracy.
_HALO = 5
# The side of a tile. Larger ones waste less on halos, and fall out of the processor's cache.
_TILE = 256


def values_at(picture: Array, usable: Array, y: Array, x: Array) -> tuple[Array, Array]:
    """The values of all channels at these places, and whether each is there and usable."""
    rows, columns = y.clip(0, picture.shape[1] - 1), x.clip(0, picture.shape[2] - 1)
    return picture[:, rows, columns], (rows == y) & (columns == x) & usable[:, rows, columns]


def batches(points: Array) -> list[Array]:
    """As many points at a time as have a tile's worth of windows."""
    most = (_TILE // (2 * _HALO + 1)) ** 2
    return [points[start : start + most] for start in range(0, len(points), most)]


def inner(window: Array) -> Array:
    return window[..., _HALO:-_HALO, _HALO:-_HALO]


def marked_in(tile: Box, marks: Array) -> Array:
    """Rows of (channel, y, x), from the marks in the window around the tile."""
    places = np.unravel_index(np.flatnonzero(inner(marks)), inner(marks).shape)
    return np.column_stack(places) + np.array([0, *boxes.origin(tile)])


class WindowBatch(NamedTuple):
    """Beyond the picture lies NaN."""

    picture: Array
    usable: Array
    levels: Levels

    def tiles(self) -> list[Box]:
        return list(boxes.equal_tiles(self.picture.shape[1:], _TILE))

    def around(self, tile: Box) -> Array:
        wanted = np.array([(side.start - _HALO, side.stop + _HALO) for side in tile])
        there = wanted.clip(0, np.array(self.picture.shape[1:])[:, None])
        box = slice(None), *(slice(*ends) for ends in there)
        values = self.levels.scaled(self.picture[box], self.usable[box])
        if (lacking := abs(wanted - there)).any():
            values = np.pad(values, [(0, 0), *lacking], constant_values=np.nan)
        return values

    def around_each(self, points: Array) -> Array:
        """A window around each (y, x), as (channels, points, side, side)."""
        steps = np.arange(-_HALO, _HALO + 1)
        y, x = points.T[..., None, None]
        return self.levels.scaled(*values_at(*self[:2], y + steps[:, None], x + steps))
