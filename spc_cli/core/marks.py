"""Boolean arrays, which take little memory where they are broadcast, and their blocks."""

from collections.abc import Iterator
from functools import reduce

import numpy as np

from spc_cli.core import boxes
from spc_cli.core.types import Array, Box

_TILE_SIDE = 256  # smaller tiles hug the holes more closely, and cost more calls


def either(first: Array, second: Array) -> Array:
    """`first | second`, read-only, and still broadcast along the axes where both are."""
    shape = np.broadcast_shapes(first.shape, second.shape)
    return np.broadcast_to(stored(first) | stored(second), shape)


def stored(marks: Array) -> Array:
    """With one entry along each axis that is broadcast."""
    return marks[tuple(slice(None) if stride else slice(1) for stride in marks.strides)]


def across_channels(join: np.ufunc, values: Array) -> Array:
    """Over the last axis, plane by plane, which is many times faster than reducing a short one."""
    planes = np.moveaxis(stored(values), -1, 0)
    return np.broadcast_to(reduce(join, planes), values.shape[:-1])


def count(marks: Array) -> int:
    own = stored(marks)
    return int(np.count_nonzero(own)) * (marks.size // max(own.size, 1))


def marked_tiles(marks: Array, layout: str, halo: int = 0) -> Iterator[Box]:
    """Disjoint boxes along y and x that hold all within `halo` of a mark, and little else."""
    steps = [_TILE_SIDE if a in "yx" else n for a, n in zip(layout, marks.shape, strict=True)]
    for box in boxes.tiles(boxes.box_of(marks.shape), steps):
        near = boxes.with_margin(box, halo)
        if not (found := stored(marks[near])).any():
            continue
        for axis, letter in enumerate(layout):
            if letter in "yx" and found.shape[axis] > 1:
                others = tuple(other for other in range(found.ndim) if other != axis)
                first, last = np.flatnonzero(found.any(others))[[0, -1]] + near[axis].start
                part = slice(
                    max(first - halo, box[axis].start), min(last + 1 + halo, box[axis].stop)
                )
                box = boxes.replaced(box, axis, part)
        yield box


def pooled(join: np.ufunc, values: Array, sides: tuple[int, ...]) -> Array:
    """One value for each block of these sides."""
    for axis, side in enumerate(sides):
        if side > 1:
            lines = np.moveaxis(values, axis, 0)
            blocks = [join.reduce(lines[at : at + side]) for at in range(0, len(lines), side)]
            values = np.stack(blocks, axis)
    return values
