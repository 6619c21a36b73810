"""The geometry of a mask: how deep its holes are, and which windows touch them."""

from collections.abc import Container, Iterable, Sequence

import numpy as np

from spc_cli.core.types import Array

MAX_DEPTH = 12
"""Depths are counted up to this. A hole that reaches it starts from a coarser level, which is
quicker and smoother."""


def along(axis: int, part: slice) -> tuple[slice, ...]:
    """An index that takes `part` of one axis."""
    return (*[slice(None)] * axis, part)


def dilate(
    mask: Array, steps: int = 1, axes: Iterable[int] | None = None, periodic: Container[int] = ()
) -> Array:
    """A copy that is grown by whole pixels along `axes` or all, diagonals too, without SciPy."""
    grown = mask.copy()
    for axis in range(mask.ndim) if axes is None else axes:
        reach, goal = 0, min(steps, mask.shape[axis] - 1)
        while reach < goal:
            step = min(reach + 1, goal - reach)  # doubling, and never far enough to leave a gap
            before, reach = grown.copy(), reach + step
            for shift in (step, mask.shape[axis] - step) if axis in periodic else (step,):
                behind, ahead = along(axis, slice(None, -shift)), along(axis, slice(shift, None))
                grown[behind] |= before[ahead]
                grown[ahead] |= before[behind]
    return grown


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
