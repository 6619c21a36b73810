"""Telling YOLO's poses from its polygons, which the file itself does not.

A pose is a box and then key points: x, y and perhaps a visibility or a confidence each. The points
lie in the box, but so do those of any small polygon, whose first two vertices pass for a box of
half the picture. What tells them apart is that a pose, drawn as a polygon, is no likely outline.
"""

import numpy as np

from spc_cli.core.types import Array
from spc_cli.masks.shapes.tables import as_number

ENOUGH_SIGNS = 2
"""Of a pose. A thin, concave or carelessly drawn polygon may show one."""

_LINES = 20  # that are judged
_LENGTHS = range(6, 512)  # numbers a line: from one key point to the 133 of a whole body
# This fraction of the key points is this many box sizes from the centre at most. Detectors guess
# hidden limbs outside the box.
_MOST, _REACH = 0.8, 0.6
# Up to so many may make no tangle. They reach this many box sizes to all sides of the centre: the
# features of a face, and the corners of a sign.
_FEW, _FACE, _CORNERS = 5, 0.06, 0.3
_TANGLED = 0.2  # crossings per edge; an outline drawn by hand has one or two in all


def signs_of_poses(lines: list[list[str]]) -> float:
    """In the median line. `lines` are the cells after the class, as many for each pose."""
    lengths = set(map(len, lines))
    if len(lengths) != 1 or lengths.pop() not in _LENGTHS:
        return 0
    rows = np.array([list(map(as_number, cells)) for cells in lines[:_LINES]], float)
    return float(np.median([max(_signs(row, 2), _signs(row, 3)) for row in rows]))


def _signs(numbers: Array, columns: int) -> int:
    centre, size, rest = numbers[:2], numbers[2:4], numbers[4:]
    points = rest[: len(rest) // columns * columns].reshape(-1, columns)
    seen = points[(points[:, :2] > 0).any(axis=1), :2]  # the others are written as 0 or -1
    inside = (abs(seen - centre) <= _REACH * size).all(axis=1)
    if not len(points) or inside.sum() < _MOST * len(seen):
        return 0
    has_visibilities = np.isin(points[:, 2:], (0, 1, 2)).all() and (points[:, 2:] == 2).any()
    if has_visibilities or (len(points) > 1 and not len(seen)):
        return ENOUGH_SIGNS
    outline = numbers[: len(numbers) // 2 * 2].reshape(-1, 2)
    low, high = np.min([centre, *seen], axis=0), np.max([centre, *seen], axis=0)
    around = np.minimum(centre - low, high - centre) if len(seen) <= _FEW else 0
    spike, crossings = np.maximum(low - size, size - high).max(), _crossings(outline)
    signs = [
        # The first vertex is amid the others. Taken in threes, the numbers of many polygons are so.
        (around > _FACE * size).all() and columns == 2,
        (around > _CORNERS * size).all(),
        spike > (high - low).max() or len(outline) == 3,  # a spike, or a mere triangle
        len(points) > 2 and (abs(size - centre) > size).any(),  # a long first edge
        crossings > 0,
        crossings > 1 + _TANGLED * len(outline),
    ]
    return int(sum(signs))


def _crossings(outline: Array) -> int:
    starts = outline @ (1, 1j)
    edges = np.roll(starts, -1) - starts
    sides = np.sign((edges.conj()[:, None] * (starts - starts[:, None])).imag.round(9))
    straddles = sides * np.roll(sides, -1, axis=1) < 0
    return int((straddles & straddles.T).sum()) // 2
