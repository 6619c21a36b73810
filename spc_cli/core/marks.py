"""Boolean arrays, which take little memory where they are broadcast, and their blocks."""

from collections.abc import Iterator

import numpy as np

from spc_cli.core import boxes
from spc_cli.core.types import Array, Box

_TILE_SIDE = 512  # smaller tiles hug the holes more closely, and cost more calls


def either(first: Array, second: Array) -> Array:
    """`first | second`, read-only, and still broadcast along the axes where both are."""
    shape = np.broadcast_shapes(first.shape, second.shape)
    return np.broadcast_to(stored(first) | stored(second), shape)


def stored(marks: Array) -> Array:
    """With one entry along each axis that is broadcast."""
    return marks[tuple(slice(None) if stride else slice(1) for stride in marks.strides)]


def count(marks: Array) -> int:
    own = stored(marks)
    return int(np.count_nonzero(own)) * (marks.size // max(own.size, 1))


def marked_tiles(marks: Array, layout: str, halo: int = 0) -> Iterator[Box]:
    """The tiles along y and x that have a mark within `halo`, so that work follows the holes."""
    steps = [_TILE_SIDE if a in "yx" else n for a, n in zip(layout, marks.shape, strict=True)]
    for box in boxes.tiles(boxes.box_of(marks.shape), steps):
        if stored(marks[boxes.with_margin(box, halo)]).any():
            yield box


def pooled(join: np.ufunc, values: Array, sides: tuple[int, ...]) -> Array:
    """One value for each block of these sides."""
    for axis, side in enumerate(sides):
        if side > 1:
            lines = np.moveaxis(values, axis, 0)
            blocks = [join.reduce(lines[at : at + side]) for at in range(0, len(lines), side)]
            values = np.stack(blocks, axis)
    return values
