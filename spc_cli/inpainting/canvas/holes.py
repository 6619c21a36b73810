"""The geometry of a mask: how deep its holes are, and which windows touch them."""

from collections.abc import Sequence

import numpy as np

from spc_cli.core.types import Array

MAX_DEPTH = 12
"""Depths are counted up to this. A hole that reaches it starts from a coarser level."""


def along(axis: int, part: slice) -> tuple[slice, ...]:
    """An index that takes `part` of one axis."""
    return (*[slice(None)] * axis, part)


def dilate(mask: Array, steps: int = 1) -> Array:
    """Grow a mask by whole pixels in every direction, diagonals too."""
    for axis in [*range(mask.ndim)] * steps:
        behind, ahead = along(axis, slice(None, -1)), along(axis, slice(1, None))
        grown = mask.copy()
        grown[behind] |= mask[ahead]
        grown[ahead] |= mask[behind]
        mask = grown
    return mask


def hole_depth(empty: Array) -> Array:
    """The chessboard distance from each pixel to the nearest that is not empty."""
    depth = np.zeros(empty.shape, np.uint8)
    for _ in range(MAX_DEPTH):
        if not empty.any():
            break
        depth += empty
        empty = ~dilate(~empty)
    return depth


def lattice(length: int, size: int, stride: int, shift: int = 0) -> Array:
    """Where windows start along one axis, so that they cover it to both ends."""
    last = length - size
    return np.array(sorted({0, *range(shift % stride, last, stride), last}))


def window_sums(image: Array, starts: Sequence[Array], size: Sequence[int]) -> Array:
    """The sum of a small non-negative integer image in each window of a lattice."""
    for axis, (first, length) in enumerate(zip(starts, size, strict=True)):
        total: Array = image.take(first, axis).astype(np.uint32 if axis else np.uint16)
        for offset in range(1, length):
            total += image.take(first + offset, axis)
        image = total
    return image


def corners(starts: Sequence[Array], chosen: Array) -> Array:
    """The first corners of the chosen windows of a lattice, as (count, axes)."""
    return np.stack([first[at] for first, at in zip(starts, np.nonzero(chosen), strict=True)], 1)
