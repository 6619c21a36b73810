"""The picture that coordinates refer to: the axes x and y of an input, and rectangles on it."""

import math
import re
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from spc_cli.core.errors import InpaintError, OptionError
from spc_cli.core.types import Array, Box
from spc_cli.media import Media

_LENGTH = re.compile(r"[-+]?(\d{1,12}(\.0*)?|(\d{1,12}\.?\d{0,20}|\.\d{1,20}) *%)")


class Plane(NamedTuple):
    name: str
    layout: str
    height: int
    width: int

    @classmethod
    def of(cls, media: Media, notes: list[str]) -> "Plane":
        layout, shape = media.layout, media.data.shape
        if "x" not in layout or "y" not in layout:
            raise InpaintError(
                f"{media.name}: coordinates need the axes x and y, and its axes are {layout}; "
                "name them with --axes, or give a mask"
            )
        y, x = layout.index("y"), layout.index("x")
        if media.axes is None and layout not in ("yx", "yxc"):
            notes.append(f"x is taken as axis {x} and y as axis {y}; choose with --axes")
        return cls(media.name, layout, shape[y], shape[x])

    def draw(self, rectangles: Array, window: Box) -> Array:
        """The cells of `window` that the rectangles cover, with length one on the other axes.

        Each row of `rectangles` is left, top, right and bottom; the last two are not included.
        """
        y, x = self.layout.index("y"), self.layout.index("x")
        rows, columns = range(self.height)[window[y]], range(self.width)[window[x]]
        sheet = np.zeros((len(rows), len(columns)), bool)
        origin, size = (columns.start, rows.start) * 2, sheet.shape[::-1] * 2
        rectangles = (rectangles - origin).clip(0, size)
        rectangles = rectangles[(rectangles[:, :2] < rectangles[:, 2:]).all(axis=1)]
        if len(rectangles):
            _cover(sheet, rectangles)
        return self.lay(sheet)

    def lay(self, sheet: Array) -> Array:
        """Rows and columns along the axes y and x, with length one on the others."""
        y, x = self.layout.index("y"), self.layout.index("x")
        others = [axis for axis in range(len(self.layout)) if axis not in (y, x)]
        return np.expand_dims(sheet if y < x else sheet.T, others)


def _cover(sheet: Array, rectangles: Array) -> None:
    """By a summed-area table of the corners, on only the rows and columns where an edge lies.

    So the time grows neither with the size of a few rectangles nor with the overlap of many.
    """
    # Without an optional result, `unique` imports numpy.ma, which slows the command's start.
    xs, ys = (np.unique(rectangles[:, axis::2], return_counts=True)[0] for axis in (0, 1))
    left, right = np.searchsorted(xs, rectangles[:, ::2].T)
    top, bottom = np.searchsorted(ys, rectangles[:, 1::2].T)
    depth = np.zeros((len(ys), len(xs)), np.int32)
    np.add.at(depth, (np.r_[top, bottom], np.r_[left, right]), np.int32(1))
    np.add.at(depth, (np.r_[top, bottom], np.r_[right, left]), np.int32(-1))
    covered = depth.cumsum(axis=0, out=depth).cumsum(axis=1, out=depth)[:-1, :-1] > 0
    sheet[ys[0] : ys[-1], xs[0] : xs[-1]] = covered.repeat(np.diff(xs), 1).repeat(np.diff(ys), 0)


def parse_box(text: str, option: str = "--box") -> list[str]:
    parts = [part.strip() for part in text.split(",")]
    if len(parts) != 4 or not all(map(_LENGTH.fullmatch, parts)):
        raise OptionError(
            f"{option} '{text}' is not X,Y,W,H; give four whole numbers or percentages, "
            "such as 10,20,200,50 or -25%,0,25%,10%"
        )
    if min(_cells(part, 1) for part in parts[2:]) <= 0:
        raise OptionError(f"{option} '{text}' is empty; give a width and a height above 0")
    return parts


def locate_box(text: str, plane: Plane, option: str = "--box") -> tuple[int, int, int, int]:
    """Left, top, right and bottom."""
    x, y, width, height = parse_box(text, option)
    rows, columns = _span(y, height, plane.height), _span(x, width, plane.width)
    if min(rows.start, columns.start) < 0 or rows.stop > plane.height or columns.stop > plane.width:
        raise InpaintError(
            f"{plane.name}: {option} {text} reaches outside the {plane.width}x{plane.height} "
            f"picture: it covers x {columns[0]} to {columns[-1]} and y {rows[0]} to {rows[-1]}; "
            "give left, top, width and height, counted from 0"
        )
    return columns.start, rows.start, columns.stop, rows.stop


def _span(start: str, size: str, side: int) -> range:
    """A percentage takes in every cell that it touches."""
    offset = _cells(start, side)
    first = math.floor(exact := offset + side if offset < 0 else offset)
    return range(first, math.ceil((exact if size.endswith("%") else first) + _cells(size, side)))


def _cells(length: str, side: int) -> Fraction:
    amount = Fraction(length.rstrip("% "))
    return amount * side / 100 if length.endswith("%") else amount
