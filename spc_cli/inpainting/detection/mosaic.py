"""A 2x2 colour mosaic, as four pictures of one colour each."""

from itertools import product

import numpy as np

from spc_cli.core.types import Array

SITES = tuple(np.s_[..., y::2, x::2] for y, x in product(range(2), repeat=2))
# Light spills into the adjacent pixels by at least this share of a star's height.
_SPILL = 0.12
# With more damage than this, the adjacent pixels are too often damaged themselves.
_SPARSE = 0.02


def clear_stars(picture: Array, usable: Array, found: Array) -> None:
    """Unmark the points that also show in the other colours. All are (channels, height, width).

    A colour has only every second pixel, so in it alone a small star looks like a hot pixel.
    """
    if not 0 < np.count_nonzero(found) <= _SPARSE * found.size:
        return
    channel, y, x = np.nonzero(found)

    def value(down: int, across: int) -> Array:
        row, column = y + down, x + across
        at = channel, row.clip(0, picture.shape[1] - 1), column.clip(0, picture.shape[2] - 1)
        inside = (at[1] == row) & (at[2] == column)
        return np.where(inside & usable[at], picture[at].astype(float), np.nan)

    def height(down: int, across: int) -> Array:
        ring = np.sort([value(down + i, across + j) for i, j in product((-2, 2), repeat=2)], axis=0)
        return value(down, across) - (ring[1] + ring[2]) / 2

    own = height(0, 0)
    spills = [
        np.fmax(height(*step) * own, height(-step[0], -step[1]) * own) > _SPILL * own**2
        for step in ((0, 1), (1, 0))
    ]
    found[channel, y, x] = ~(spills[0] & spills[1])
