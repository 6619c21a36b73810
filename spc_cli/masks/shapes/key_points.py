"""Telling YOLO's poses from its polygons, which the file itself does not.

A pose is a box and then key points: x, y and perhaps a visibility or a confidence each. The points
lie in the box, and as a polygon the numbers would make a spike or a tangle.
"""

import numpy as np

from spc_cli.core.types import Array
from spc_cli.masks.shapes.tables import as_number

_LINES = 20  # that are judged
_LENGTHS = range(7, 512)  # numbers a line: from one key point to the 133 of a whole body
# This fraction of the key points is this many box sizes from the centre at most. Detectors guess
# hidden limbs outside the box.
_MOST, _REACH = 0.8, 0.6
# Up to so many may make no tangle. They reach this many box sizes to all sides of the centre.
_FEW, _SPAN = 4, 0.3
_TANGLED = 0.2  # crossings per edge; an outline drawn by hand has one or two in all


def are_poses(lines: list[list[str]]) -> bool:
    """`lines` are the cells after the class. All poses of a file have the same key points."""
    lengths = set(map(len, lines))
    if len(lengths) != 1 or lengths.pop() not in _LENGTHS:
        return False
    rows = np.array([list(map(as_number, cells)) for cells in lines[:_LINES]], float)
    return 2 * sum(_is_pose(row, 3) or _is_pose(row, 2) for row in rows) > len(rows)


def _is_pose(numbers: Array, columns: int) -> bool:
    centre, size, rest = numbers[:2], numbers[2:4], numbers[4:]
    points = rest[: len(rest) // columns * columns].reshape(-1, columns)
    seen = points[points[:, :2].any(axis=1), :2]  # the others are written as 0, 0
    inside = (abs(seen - centre) <= _REACH * size).all(axis=1)
    if inside.sum() < _MOST * len(seen):
        return False
    if 2 < len(seen) <= _FEW and _span_box(seen, centre, size):
        return True
    if columns == 3 and np.isin(points[:, 2], (0, 1, 2)).all() and (points[:, 2] == 2).any():
        return True  # visibilities
    outline = numbers[: len(numbers) // 2 * 2].reshape(-1, 2)
    is_spike = (abs(size - centre) > size).any()
    return len(points) > 2 and bool(is_spike or _crossings(outline) > 1 + _TANGLED * len(outline))


def _span_box(points: Array, centre: Array, size: Array) -> bool:
    """A polygon's first vertex is on its outline, and so is not amid the others."""
    reach = np.r_[centre - points.min(axis=0), points.max(axis=0) - centre]
    return bool((reach > _SPAN * np.tile(size, 2)).all())


def _crossings(outline: Array) -> int:
    starts = outline @ (1, 1j)
    edges = np.roll(starts, -1) - starts
    sides = np.sign((edges.conj()[:, None] * (starts - starts[:, None])).imag.round(9))
    straddles = sides * np.roll(sides, -1, axis=1) < 0
    return int((straddles & straddles.T).sum()) // 2
