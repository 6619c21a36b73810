"""A table with a rectangle a row, whose headings say what the columns are."""

import csv
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from spc_cli.core.errors import InpaintError
from spc_cli.core.types import Array
from spc_cli.masks.plane import Plane
from spc_cli.masks.shapes import tables
from spc_cli.masks.shapes.shape import (
    FURTHEST,
    NotListedError,
    Shape,
    check_size,
    check_vertices,
    own_name,
)
from spc_cli.media import EXTENSIONS

# Headings in order of precedence: beside corners, a width is the picture's, and beside ImageJ's
# BX, an X is a centroid.
_CORNERS = (
    "xmin ymin xmax ymax", "minx miny maxx maxy", "left top right bottom", "x0 y0 x1 y1",
    "x1 y1 x2 y2", "xtl ytl xbr ybr",
)  # fmt: skip
_STARTS = ("bx by", "left top", "xmin ymin", "minx miny", "x0 y0", "x1 y1", "x y")
_CENTRES = ("xcenter ycenter", "centerx centery", "xcentre ycentre", "cx cy", "xc yc")
_FORMS = [*_CORNERS, *(f"{pair} width height" for pair in (*_STARTS, *_CENTRES))]
_SYNONYMS = {"w": "width", "h": "height"}
_OF_A_BOX = {"width", "height", "xmax", "ymax", "right", "bottom"}
_DECORATION = re.compile(r"^(boundingbox|bbox|box|bb|rect|roi)(?=.)|(?<=.)(px|pixels?)$")
_LABEL = re.compile(r"(label|class|cls|category)?(name|id)?(?<!^id)|text|tag|type")
_PICTURE = re.compile(r"(image|img|picture|photo|file)+(name|path|id)?|fname|path")
_ANGLES = ("angle", "rotation", "theta")
_TESSERACT_PAGE, _TESSERACT_WORD = 1, 5  # its levels


class Headings(NamedTuple):
    line: int
    separator: str | None
    names: list[str]
    form: str


class _Row(NamedTuple):
    line: tables.Line
    cells: dict[str, str]
    box: list[float | None]


def box_headings(text: str) -> Headings | None:
    """None unless the text has headings that speak of rectangles."""
    for number, line in enumerate(text.split("\n", tables.MOST_TITLES)[: tables.MOST_TITLES], 1):
        near_miss = False
        bare = tables.UNIT.sub("", line[: tables.LONGEST_LINE].lstrip("#% "))
        for separator, cells in tables.splits(bare):
            names = [_DECORATION.sub("", re.sub(r"[\W_]", "", cell.lower())) for cell in cells]
            names = [_SYNONYMS.get(name, name) for name in names]
            for form in _FORMS:
                if set(form.split()) <= set(names):
                    return Headings(number, separator, names, form)
            has_start = any(set(pair.split()) <= set(names) for pair in (*_STARTS, *_CENTRES))
            near_miss |= has_start and not _OF_A_BOX.isdisjoint(names)
        if near_miss and not tables.COMMENT.match(line):
            raise InpaintError(
                f"{tables.Line(number, line)} lacks a heading of a rectangle; "
                "give x,y,width,height or xmin,ymin,xmax,ymax"
            )
    return None


def table_shapes(text: str, headings: Headings, plane: Plane, notes: list[str]) -> Iterator[Shape]:
    check_vertices(4 * text.count("\n"))  # before the time that reading them takes
    rows = list(_rows(text, headings, notes))
    if _ends_in_summary(rows):
        notes.append(f"{rows.pop().line} of the table is taken as a summary")
    rows = _of_this_picture(rows, plane, notes)
    numbers = {row.cells[name]: row.line for row in rows for name in headings.form.split()}
    tables.check_marks(numbers, max(plane.width, plane.height))
    if {"level", "wordnum"} <= set(headings.names):
        rows = list(_words(rows, plane))
    if any(len({row.cells.get(name) for row in rows}) > 1 for name in ("frame", "pagenum", "z")):
        notes.append("every rectangle of the table applies to every frame, page and slice")
    if any(tables.as_number(row.cells.get(name, "")) for row in rows for name in _ANGLES):
        notes.append("the table's angles are not applied; give turned boxes as polygons")
    if not rows:
        return
    boxes, size = _corners(rows, headings.form), np.array((plane.width, plane.height) * 2)
    if headings.form in _CORNERS:
        _check_sizes(rows, ("width", "height"), plane, unless=boxes[:, 2:] - boxes[:, :2])
    _check_sizes(rows, ("imagewidth", "imageheight"), plane)
    if boxes.max() <= 1 and (boxes % 1).any():
        notes.append("the table's numbers are at most 1, and are taken as fractions of the size")
        boxes = boxes * size
    if (np.abs(boxes - boxes.clip(0, size)) > 1).any():
        notes.append("the table reaches outside the picture; check that it is for this size")
    labels = [name for name in headings.names if name and _LABEL.fullmatch(name)]
    for index in np.flatnonzero((boxes[:, :2] < boxes[:, 2:]).all(axis=1)).tolist():
        yield Shape([rows[index].cells[name] for name in labels], (), boxes[index : index + 1])


def _rows(text: str, headings: Headings, notes: list[str]) -> Iterator[_Row]:
    *above, body = f"{text}\n".split("\n", headings.line)
    lines, names = body.split("\n"), headings.names
    if headings.separator is None:
        lines = [" ".join(line.split()) for line in lines]
    # Tesseract quotes nothing, and its words may hold quotes.
    quotes = None if headings.separator == "\t" and "wordnum" in names else '"'
    reader = csv.reader(
        ("\n" if re.match(r"\s*(#\s|//)", line) else f"{line}\n" for line in lines),
        delimiter=headings.separator or " ", quotechar=quotes, skipinitialspace=True,
        quoting=csv.QUOTE_MINIMAL if quotes else csv.QUOTE_NONE,
    )  # fmt: skip
    for cells in reader:
        line = lines[reader.line_num - 1]
        # R quotes its headings, and writes none above its row names.
        shift = above[-1].startswith('"') and len(cells) == len(names) + 1
        cells = [cell.strip() for cell in cells[shift:]] + [""] * len(names)
        named = dict(zip(names[::-1], cells[len(names) - 1 :: -1], strict=True))  # the first wins
        box = [named[name] for name in headings.form.split()]
        where = tables.Line(headings.line + reader.line_num, line)
        row = _Row(where, named, list(map(tables.as_number, box)))
        # A quote that is not closed swallows the rows that follow.
        is_overlong = any(cells[len(names) :]) or "".join(cells).count("\t") > len(box)
        if None not in row.box and not is_overlong:
            yield row
        elif tables.SUMMARY.match(line):
            notes.append(f"{where} of the table is taken as a summary")
        elif any(box) and not tables.COMMENT.match(line) and line.strip() != above[-1].strip():
            raise InpaintError(
                f"{where} does not fit the headings; give a cell under each, with numbers for "
                f"{headings.form.replace(' ', ', ')}"
            )


def _ends_in_summary(rows: list[_Row]) -> bool:
    """The word is not enough, since "total" is also a label on a receipt."""
    if len(rows) < 2 or not tables.SUMMARY.match(rows[-1].line.text):
        return False
    boxes = np.array([row.box for row in rows])
    return any(np.allclose(boxes[-1], join(boxes[:-1], 0), atol=1) for join in (np.sum, np.mean))


def _of_this_picture(rows: list[_Row], plane: Plane, notes: list[str]) -> list[_Row]:
    """A column that names pictures, by its cells or by its heading, lets a table serve a batch."""
    first = dict(reversed(rows[0].cells.items())) if rows else {}
    first.pop("text", None)  # a word that Tesseract read may be a file's name
    files = [name for name, cell in first.items() if cell.lower().endswith(tuple(EXTENSIONS))]
    headed = list(filter(_PICTURE.fullmatch, first))
    for column in sorted(files, key=lambda name: name not in headed) or headed:
        pictures = {row.cells[column]: None for row in rows}
        try:
            own = own_name(pictures, plane, notes)
        except NotListedError:
            if len(pictures) > 1 or column in set(files) & set(headed):
                raise
            continue  # such as the number that a labelling tool gave to its only picture
        return [row for row in rows if row.cells[column] == own]
    return rows


def _words(rows: list[_Row], plane: Plane) -> Iterator[_Row]:
    """Tesseract also lists the page, and the blocks and lines around the words.

    Its blank words are rules and pictures.
    """
    for row in rows:
        level = tables.as_number(row.cells["level"])
        if level == _TESSERACT_PAGE:
            check_size(row.box[2], row.box[3], plane)
        elif level == _TESSERACT_WORD and row.cells.get("text") != "":
            yield row


def _check_sizes(
    rows: list[_Row], columns: tuple[str, str], plane: Plane, unless: Array | None = None
) -> None:
    """The columns state the picture's size, `unless` they repeat the sizes of the boxes."""
    if set(columns) <= set(rows[0].cells):
        sizes = [tuple(tables.as_number(row.cells[name]) or 0 for name in columns) for row in rows]
        if unless is None or not np.allclose(sizes, unless, atol=1):
            for width, height in set(sizes):
                check_size(width, height, plane)


def _corners(rows: list[_Row], form: str) -> Array:
    """Left, top, right and bottom of each."""
    boxes = np.array([row.box for row in rows])
    for index in np.flatnonzero((np.abs(boxes) > FURTHEST).any(axis=1)):
        raise InpaintError(f"{rows[index].line} passes the limit of {FURTHEST:,}; give pixels")
    if form not in _CORNERS:
        boxes[:, :2] -= boxes[:, 2:] / 2 if form.startswith(_CENTRES) else 0
        boxes[:, 2:] += boxes[:, :2]
    for index in np.flatnonzero((boxes[:, 2:] < boxes[:, :2]).any(axis=1)):
        raise InpaintError(f"{rows[index].line} has a negative size; check the headings")
    return boxes
