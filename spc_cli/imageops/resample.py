"""Reducing, doubling and sampling of arrays with channels last."""

from collections.abc import Iterable

import numpy as np

from spc_cli.core.types import Array
from spc_cli.imageops.morphology import along


def block_sums(values: Array, side: int, axes: Iterable[int] = (0, 1)) -> Array:
    """Sums over blocks of this side. Those at the far borders may be smaller."""
    dtype = np.uint16 if values.dtype == bool else np.float32
    for axis in axes:
        total: Array = values[along(axis, slice(None, None, side))].astype(dtype)
        for offset in range(1, side):
            part = values[along(axis, slice(offset, None, side))]
            total[along(axis, slice(part.shape[axis]))] += part
        values = total
    return values


def enlarged(cells: Array, cell: int, shape: tuple[int, ...]) -> Array:
    return cells.repeat(cell, 1).repeat(cell, 0)[: shape[0], : shape[1]]


def halve(values: Array) -> Array:
    """Sums over blocks of two along every axis of space."""
    return block_sums(values, 2, range(values.ndim - 1))


def double(values: Array, space: tuple[int, ...]) -> Array:
    """Linear interpolation back to the shape that `halve` was given."""
    for axis, length in enumerate(space):
        nearest, is_odd = np.divmod(np.arange(length), 2)
        second = np.clip(nearest + 2 * is_odd - 1, 0, values.shape[axis] - 1)
        values = 0.75 * values.take(nearest, axis) + 0.25 * values.take(second, axis)
    return values


def sample(picture: Array, points: Array) -> Array:
    """(..., channels) by linear interpolation at points (2, ...), moved inside the border."""
    height, width, channels = picture.shape
    y, x = (
        places.astype(np.float32).ravel().clip(0, np.nextafter(length - 1, 0, dtype=np.float32))
        for places, length in zip(points, (height, width), strict=True)
    )
    top, left = np.floor(y), np.floor(x)
    flat, firsts = picture.reshape(-1, channels), top.astype(np.intp) * width + left.astype(np.intp)
    # Repeating the fractions is quicker than broadcasting them along a short last axis.
    down, across = (each.repeat(channels).reshape(-1, channels) for each in (y - top, x - left))
    a, b, c, d = (flat[step:].take(firsts, 0) for step in (0, 1, width, width + 1))
    for before, after, fraction in (a, b, across), (c, d, across), (a, c, down):
        after -= before
        after *= fraction
        before += after
    return a.reshape(*points.shape[1:], channels)


def push_pull(sums: Array, counts: Array) -> Array:
    """Push-pull interpolation (Gortler et al., 1996): means over areas wide enough to hold data."""
    if max(sums.shape[:-1]) == 1:
        return sums / np.maximum(counts, 1)
    wider = double(push_pull(halve(sums), halve(counts)), sums.shape[:-1])
    return (sums + wider) / (counts + 1)
