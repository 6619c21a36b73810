"""A list of x y pairs, as cameras and their tools keep of bad pixels."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from spc_cli.core.errors import InpaintError
from spc_cli.core.types import Array
from spc_cli.masks.plane import Plane
from spc_cli.masks.shapes import tables
from spc_cli.masks.shapes.tables import WRAPPING, Line, as_number, splits

_ANY_SEPARATOR = re.compile(r"\s*[,;:|]\s*|\s+")
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_COORDINATE = r"(pos|pix|pixel|px)?{}(pos|pix|pixel|coord|coordinate|centroid)?"
_X = re.compile(_COORDINATE.format("x") + "|cols?|columns?|columna|colonne|spalte")
_Y = re.compile(_COORDINATE.format("y") + "|rows?|fila|ligne|zeile")
# It starts with a number, or its second cell is one: a faulty pair, and no title.
_NOT_A_TITLE = re.compile(
    r"""\W*\d[\w.]*\W*[\w.]*\W*$ | \W*\d+\W+\d
    | [^,;\t]*[,;\t][ "]*-?[\d.]+[ "]*([,;\t]|$) | \S+[ ]+\d+[ ]*$""",
    re.VERBOSE,
)
_OTHER_AXES = re.compile("z|slice|frame|image|img|picture|photo|file|filename")
_FOUR_NUMBERS = re.compile(r"\W*(\d+(\.0*)?[^\w.]+){3}\d+")


class Header(NamedTuple):
    names: list[str]
    x: int
    y: int
    is_loose: bool
    """Whether it may be a sentence, whose words are no columns."""
    is_quoted: bool

    def columns(self, count: int) -> tuple[int, int]:
        """For a row of `count` fields."""
        if self.is_loose and count < len(self.names):
            return (0, 1) if self.x < self.y else (1, 0)
        # R quotes its headings, and writes none above its row names.
        shift = int(self.is_quoted and count == len(self.names) + 1)
        return self.x + shift, self.y + shift


def listed_pixels(text: str, name: str, plane: Plane, notes: list[str]) -> Array:
    """A rectangle of one cell for each."""
    listed = list(_rows(text, notes))
    if not listed:
        notes.append(f"{name} lists no pixels")
    elif all(_FOUR_NUMBERS.match(line.text) for line, _ in listed):
        notes.append(
            "only x and y of the list count; if it lists rectangles, give it the headings "
            "x,y,width,height or xmin,ymin,xmax,ymax"
        )
    tables.check_marks({cell: line for line, cells in listed for cell in cells})
    pixels = []
    for line, cells in listed:
        x, y = (_whole(cell, line) for cell in cells)
        if not (0 <= x < plane.width and 0 <= y < plane.height):
            swapped = 0 <= y < plane.width and 0 <= x < plane.height
            raise InpaintError(
                f"{line} is outside {plane.name} ({plane.width}x{plane.height}); "
                f"x runs from 0 to {plane.width - 1} and y from 0 to {plane.height - 1}"
                + (", and x comes first" if swapped else "")
            )
        pixels.append((x, y, x + 1, y + 1))
    return np.array(pixels, np.intp).reshape(-1, 4)


def _whole(cell: str, line: Line) -> float:
    value = as_number(cell)
    if value is None or not value.is_integer():
        raise InpaintError(
            f"{line} has {cell[:20]}, which is not a whole pixel; round the coordinates"
        )
    return value


def _unreadable(line: Line) -> InpaintError:
    return InpaintError(
        f"{line} is not an x and a y; give two whole numbers first on each line, "
        "or under the headings x and y, and # before a comment"
    )


def _rows(text: str, notes: list[str]) -> Iterator[tuple[Line, list[str]]]:
    """The columns that a header names, or else the first two. Titles may stand above them."""
    header, indent, started = None, None, False
    titles: list[Line] = []
    for whole in _lines(text):
        line, *comment = tables.COMMENT.split(whole.text[: tables.LONGEST_LINE], maxsplit=1)
        if not line.strip(WRAPPING + ",;|"):
            if comment and not started and (header is None or header.is_loose):
                header = _header(comment[0], is_comment=True) or header
        elif started and tables.SUMMARY.match(line):
            notes.append(f"{whole} of the pixel list is taken as a summary")
        elif found := _pair(line, header):
            column, *cells = found
            if header is None and column != (indent := column if indent is None else indent):
                raise _unreadable(whole)
            started = True
            yield whole, cells
        elif named := _header(line, is_comment=False):
            header, titles = named, []
            if any(_names(name, _OTHER_AXES) for name in named.names):
                notes.append("only x and y of the list count, in every frame and slice of any file")
        elif started or _NOT_A_TITLE.match(line) or len(titles) > tables.MOST_TITLES:
            raise _unreadable(whole)
        elif header is None or header.is_loose:
            titles.append(whole)
        elif re.search(r"\d", line):
            raise _unreadable(whole)
    if titles and not started:
        raise _unreadable(titles[0])
    titles = [title for title in titles if re.search(r"\d", title.text)]
    notes += [f"{title} of the pixel list is taken as a title" for title in titles[:3]]


def _lines(text: str) -> Iterator[Line]:
    """A quoted cell may hold line breaks, which become spaces."""
    cell = r'(?<![^\n,;\t])"(?:[^"]|"")*"(?![^\n,;\t])'
    text = re.sub(cell, lambda match: match[0].replace("\n", "\v"), text)
    number = 1
    for line in text.split("\n"):
        if line:
            yield Line(number, line.replace("\v", " "))
        number += 1 + line.count("\v")


def _pair(line: str, header: Header | None) -> tuple[int, str, str] | None:
    """The column of x, and x and y, by the first separator that makes numbers of both."""
    for separator, fields in (*splits(line), (None, _ANY_SEPARATOR.split(line.strip(WRAPPING)))):
        fields = [field.strip(WRAPPING) for field in fields]
        first = next((column for column, field in enumerate(fields) if field), 0)
        x, y = (first, first + 1) if header is None else header.columns(len(fields))
        if max(x, y) >= len(fields):
            continue
        if None not in (as_number(fields[x]), as_number(fields[y])):
            return x, fields[x], fields[y]
        if separator and header and not header.is_loose and not (fields[x] and fields[y]):
            return None  # an empty cell: another separator would take the next one for it
    return None


def _header(line: str, *, is_comment: bool) -> Header | None:
    for separator, names in splits(tables.UNIT.sub("", line)):
        x, y = (_column(names, pattern) for pattern in (_X, _Y))
        if x is not None and y is not None and x != y:
            return Header(names, x, y, is_comment or separator is None, line.startswith('"'))
    return None


def _column(names: list[str], pattern: re.Pattern[str]) -> int | None:
    """The plainest name wins: "x" over "x error" and over "row"."""
    named = [column for column, name in enumerate(names) if _names(name, pattern)]
    return min(named, key=lambda column: len(names[column].strip(WRAPPING)), default=None)


def _names(name: str, pattern: re.Pattern[str]) -> bool:
    return any(pattern.fullmatch(word.lower()) for word in _WORD.findall(name))
