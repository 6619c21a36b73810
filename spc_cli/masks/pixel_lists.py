"""A list of x y pairs as a mask."""

import csv
import re
from pathlib import Path

import numpy as np

from spc_cli.core.errors import InpaintError
from spc_cli.core.types import Array, Box
from spc_cli.masks.plane import Plane
from spc_cli.masks.tables import Row, UnreadableLineError, decode, rows
from spc_cli.media import EXTENSIONS, split_name
from spc_cli.media.formats import SIGNATURE_BYTES, identify

LIST_EXTENSIONS = frozenset({".txt", ".csv", ".tsv"})

_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_LONGEST_QUOTE = 60


def is_pixel_list(source: str | Path | bytes) -> bool:
    """Whether it is text, and no picture by name or content. A pipe is not looked into."""
    if isinstance(source, bytes):
        head, extension = source[:SIGNATURE_BYTES], ""
    else:
        extension = split_name(Path(source).name)[1].lower()
        try:
            if extension in EXTENSIONS or not Path(source).is_file():
                return False
            with Path(source).open("rb") as file:
                head = file.read(SIGNATURE_BYTES)
        except OSError:
            return False  # reading it as a picture names the fault
    if identify(head).signature:
        return False
    is_text = bool(head) and not re.search("[\0-\b]", decode(head))
    return is_text or extension in LIST_EXTENSIONS


def read_pixels(content: bytes, name: str, plane: Plane, notes: list[str]) -> Array:
    """The rows of the listed pixels, and their columns."""
    try:
        listed = list(rows(decode(content), notes))
    except UnreadableLineError as error:
        raise InpaintError(
            f"{_where(name, error.number, error.text)} is not an x and a y; give two whole "
            "numbers first on each line, or under the headings x and y, and # before a comment"
        ) from None
    except csv.Error as error:
        raise InpaintError(f"{name}: it is not a list of x y pixels: {error}") from None
    if not listed:
        notes.append(f"{name} lists no pixels")
    # "1.000" is one where every number has decimals, and may be a thousand among whole numbers.
    has_decimals = not any(text.isdecimal() for row in listed for text in (row.x, row.y))
    pixels = []
    for row in listed:
        x, y = (_whole(text, row, name, has_decimals) for text in (row.x, row.y))
        if not (0 <= x < plane.width and 0 <= y < plane.height):
            swapped = 0 <= y < plane.width and 0 <= x < plane.height
            raise InpaintError(
                f"{_where(name, row.number, row.text)} is outside {plane.name} ("
                f"{plane.width}x{plane.height}); x runs from 0 to {plane.width - 1} and y from 0 "
                f"to {plane.height - 1}" + ", and x comes first" * swapped
            )
        pixels.append((y, x))
    return np.array(pixels, np.intp).reshape(-1, 2).T


def _whole(text: str, row: Row, name: str, has_decimals: bool) -> float:
    if _THOUSANDS.fullmatch(text) and not has_decimals:
        raise InpaintError(
            f"{_where(name, row.number, row.text)} has {text}, whose mark may stand for thousands "
            "or for decimals; save the numbers without it"
        )
    digits = re.sub(r"[^\d.,eE+-]", "", text)
    is_decimal_comma = digits.count(",") == 1 and "." not in digits
    value = float(digits.replace(",", "." if is_decimal_comma else ""))
    if not value.is_integer():
        raise InpaintError(
            f"{_where(name, row.number, row.text)} has {text}, which is not a whole pixel; "
            "round the coordinates"
        )
    return value


def _where(name: str, number: int, text: str) -> str:
    quote = " ".join(text.split())
    return (
        f"{name}: line {number} ({quote[:_LONGEST_QUOTE]!r}{'...' * (len(quote) > _LONGEST_QUOTE)})"
    )


def draw_pixels(pixels: Array, plane: Plane, window: Box) -> Array:
    marked, sheet, origin = plane.blank(window)
    places = pixels.T - origin
    inside = ((places >= 0) & (places < sheet.shape)).all(axis=1)
    sheet[tuple(places[inside].T)] = True
    return marked
