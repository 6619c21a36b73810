"""Rectangles, from X,Y,W,H as typed to the cells of a window."""

import math
import re
from fractions import Fraction

from spc_cli.core.errors import InpaintError, OptionError
from spc_cli.masks.plane import Plane

_LENGTH = re.compile(r"[-+]?(\d{1,12}(\.0*)?|(\d{1,12}\.?\d{0,20}|\.\d{1,20}) *%)")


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
