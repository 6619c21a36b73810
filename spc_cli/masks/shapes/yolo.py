"""YOLO labels, as Darknet and Ultralytics write them: a class and fractions of the size a line.

A box is its centre, width and height. A polygon is three or more vertices. A pose is a box and its
key points: x, y and perhaps a visibility. Each may be followed by a confidence, and then a track.
"""

import re
from collections.abc import Iterator

import numpy as np

from spc_cli.core.errors import InpaintError
from spc_cli.core.types import Array
from spc_cli.masks.plane import Plane
from spc_cli.masks.shapes.shape import Shape, check_vertices, pixel_centres
from spc_cli.masks.shapes.tables import COMMENT, WRAPPING, Line, as_number

# How far outside the picture a fraction may lie. The corners of a rotated box do; pixels and
# the visibility flags of key points must not pass.
_OVERSHOOT = 0.5
_BOX = 4  # numbers
_HEAD = 10_000  # characters that tell the format
_ENOUGH_SIGNS = 2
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


def is_yolo(text: str) -> bool:
    """A list of pixels has a whole number where this has a fraction, or else a larger one."""
    has_fractions = False
    for _, cells in _lines(text[:_HEAD]):
        numbers = np.array([as_number(cell) for cell in cells[1:]], float)
        if len(numbers) >= _BOX and np.isfinite(numbers[:_BOX]).all():
            if not _are_fractions(numbers[:_BOX]):
                return False
            if numbers[0] % 1:
                return True
            has_fractions |= bool((np.modf(numbers)[0] > 0).any())
    return has_fractions


def _are_fractions(numbers: Array) -> bool:
    return bool(((numbers >= -_OVERSHOOT) & (numbers <= 1 + _OVERSHOOT)).all())


def yolo_shapes(text: str, plane: Plane, notes: list[str]) -> Iterator[Shape]:
    check_vertices(max(text.count(".") // 2, 4 * text.count("\n")))  # roughly, but at once
    lines = list(_lines(text))
    if (signs := _signs_of_poses([cells[1:] for _, cells in lines])) >= _ENOUGH_SIGNS:
        notes.append("each YOLO line is read as a box and its key points, and the box is marked")
        lines = [(line, cells[: 1 + _BOX]) for line, cells in lines]
    lasts = [cells[-1] for _, cells in lines]
    lengths = {len(cells) - 1 for _, cells in lines}
    is_tracked = all(map(str.isdecimal, lasts)) and min(lengths, default=0) > _BOX
    if is_tracked and set(lasts) <= {"0", "1"}:
        # A confidence and the track 1 look like a last vertex on the picture's lower edge.
        is_ambiguous = set(lasts) == {"1"} and not any(length % 2 for length in lengths)
        is_tracked = is_ambiguous and lengths == {_BOX + 2}  # triangles are rare
        if is_ambiguous:
            taken = "a confidence and a track" if is_tracked else "a vertex"
            notes.append(
                f"the last two numbers of each YOLO line are read as {taken}; to be plain, "
                "write a vertex's 1 as 1.0, or leave out the track"
            )
    if 0 < signs < _ENOUGH_SIGNS and min(lengths) - is_tracked >= _BOX + 2:
        notes.append(
            "each YOLO line is read as a polygon, but could be a box and its key points; "
            "if it is, keep only the first five numbers of each line"
        )
    for line, (label, *cells) in lines:
        numbers = np.array([as_number(cell) for cell in cells[: len(cells) - is_tracked]], float)
        if len(numbers) < _BOX or not _are_fractions(numbers):
            raise InpaintError(
                f"{line} is not a YOLO box or polygon; give a class, and "
                "then four or more fractions of the picture's size, from 0 to 1"
            )
        points = numbers[: len(numbers) // 2 * 2].reshape(-1, 2) * (plane.width, plane.height)
        if len(points) > 2:
            yield Shape([label], [pixel_centres(points)])
        elif (points[1] < 0).any():
            raise InpaintError(f"{line} has a negative size; correct it")
        else:
            centre, size = points
            yield Shape([label], rectangles=np.r_[centre - size / 2, centre + size / 2][None])


def _lines(text: str) -> Iterator[tuple[Line, list[str]]]:
    """With their cells. Commas part the cells only if nothing else does."""
    for number, line in enumerate(text.split("\n"), 1):
        content = COMMENT.split(line, maxsplit=1)[0].strip(WRAPPING + ",;")
        cells = re.split(r"\s*;\s*|,?\s+", content)
        cells = [cell.strip(WRAPPING) for cell in cells] if cells[1:] else content.split(",")
        if content:
            yield Line(number, line), cells


def _signs_of_poses(lines: list[list[str]]) -> float:
    """In the median line. `lines` are the cells after the class, as many for each pose.

    Key points lie in their box, but so do the vertices of any small polygon, whose first two pass
    for a box of half the picture. But a pose, drawn as a polygon, is no likely outline.
    """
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
        return _ENOUGH_SIGNS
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
