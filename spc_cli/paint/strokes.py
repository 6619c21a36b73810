"""From a stroke on the page to the pixels that it covers.

Points are (x, y) in pixels of the upright picture, and the first pixel's centre is (0.5, 0.5).
"""

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from spc_cli.core.boxes import box_of, common, origin, shape_of
from spc_cli.core.types import Array, Box

TOOLS = ("brush", "eraser", "lasso", "protect", "heal", "restore")
# No point lies further from the origin, and no brush is wider: a bound on the work of a request.
_FURTHEST = 1 << 22
# Longer segments are cut to this many pixels, or a diagonal one would test its whole bounding box.
_SEGMENT = 128


class Stroke(NamedTuple):
    tool: str
    size: float
    """The diameter of the brush."""
    points: Array

    @classmethod
    def parse(cls, fields: dict[str, Any]) -> "Stroke":
        """Raise `KeyError`, `TypeError` or `ValueError` for anything but a stroke."""
        stroke = cls(fields["tool"], float(fields["size"]), np.array(fields["points"], float))
        is_path = stroke.points.shape[1:] == (2,) and (abs(stroke.points) < _FURTHEST).all()
        if not (stroke.tool in TOOLS and 0 < stroke.size < _FURTHEST and is_path):
            raise ValueError("not a stroke")
        return stroke

    def cover(self, shape: tuple[int, ...]) -> tuple[Box, Array]:
        """A box of a picture of that shape, which may be empty, and the pixels covered in it."""
        radius = 0 if self.tool == "lasso" else self.size / 2
        box = _bounds(self.points, radius, shape)
        points = self.points - origin(box)[::-1]
        if self.tool == "lasso":
            return box, _polygon(points, shape_of(box))
        covered = np.zeros(shape_of(box), bool)
        for start, end in pairwise([points[0], *points]):
            count = max(1, math.ceil(math.dist(start, end) / max(_SEGMENT, self.size)))
            for ends in pairwise(np.linspace(start, end, count + 1)):
                _draw_segment(covered, np.array(ends), radius)
        # The finest brush may pass between the centres of pixels.
        for x, y in points[((points >= 0) & (points < covered.shape[::-1])).all(axis=1)]:
            covered[int(y), int(x)] = True
        return box, covered


def _bounds(points: Array, radius: float, shape: tuple[int, ...]) -> Box:
    lows, highs = points.min(axis=0)[::-1] - radius, points.max(axis=0)[::-1] + radius
    box = tuple(slice(math.floor(a), math.floor(b) + 1) for a, b in zip(lows, highs, strict=True))
    return tuple(slice(a.start, max(a.start, a.stop)) for a in common(box, box_of(shape)))


def _draw_segment(covered: Array, ends: Array, radius: float) -> None:
    """Mark each pixel whose centre lies within `radius` of the segment."""
    box = _bounds(ends, radius, covered.shape)
    rows, columns = np.ogrid[box]
    x, y = columns + 0.5 - ends[0, 0], rows + 0.5 - ends[0, 1]
    dx, dy = ends[1] - ends[0]
    along = ((x * dx + y * dy) / (dx * dx + dy * dy or 1)).clip(0, 1)
    covered[box] |= (x - along * dx) ** 2 + (y - along * dy) ** 2 <= radius**2


def _polygon(points: Array, shape: tuple[int, ...]) -> Array:
    """The pixels that the closed path winds around, however often."""
    height, width = shape
    crossings = np.zeros((height, width + 1), np.int16)
    for (x0, y0), (x1, y1) in pairwise([*points, points[0]]):
        rows = np.arange(*np.floor(np.sort([y0, y1]) + 0.5).clip(0, height).astype(int))
        columns = np.floor(x0 + (rows + 0.5 - y0) * (x1 - x0) / (y1 - y0 or 1) + 0.5)
        crossings[rows, columns.clip(0, width).astype(int)] += 1 if y1 > y0 else -1
    return crossings.cumsum(axis=1, dtype=np.int16)[:, :-1] != 0
