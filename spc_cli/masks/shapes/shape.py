"""What every reader of shapes yields, and the checks that they share."""

import os
import re
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from spc_cli.core.errors import InpaintError
from spc_cli.core.notes import Note
from spc_cli.core.types import Array
from spc_cli.masks.plane import Plane
from spc_cli.media import EXTENSIONS

# The limits keep a faulty file to seconds and to about a gigabyte.
MOST_VERTICES = 1_000_000
FURTHEST = 10_000_000
"""The largest coordinate, in pixels."""

_PRINTING_ERROR = 1 / 64  # pixels, of a fraction of the size that is written with six digits

DRAW_A_MASK = "draw it as a black and white picture, and give that"


class NotListedError(InpaintError):
    """A file for many pictures says nothing of the input."""


class Shape(NamedTuple):
    """In pixels, where the top left one reaches from (0, 0) to (1, 1)."""

    labels: Sequence[object]
    """The names and numbers that --mask-values picks it by."""
    polygons: Sequence[Array] = ()
    """Each with an x and a y a row."""
    rectangles: Array = np.empty((0, 4))
    """Left, top, right and bottom a row."""


def coordinates(values: object, what: str, columns: int = 2) -> Array:
    """A list of numbers, flat or in rows, as rows. `what` names it in an error."""
    try:
        numbers = np.array(values, np.float64)
    except (TypeError, ValueError, OverflowError):
        numbers = np.array(np.nan)
    if not numbers.size or numbers.size % columns or numbers.shape[1:] not in ((), (columns,)):
        wanted = "x and y pairs" if columns == 2 else f"{columns} numbers"
        raise InpaintError(f"{what} is not a list of {wanted}; export the file again")
    if not (np.abs(numbers) <= FURTHEST).all():
        raise InpaintError(
            f"{what} has a coordinate that is not a number within ±{FURTHEST:,}; give it in pixels"
        )
    return numbers.reshape(-1, columns)


def pixel_centres(points: Array) -> Array:
    """For programs that draw an outline through the pixels that its vertices lie in."""
    return np.floor(points + _PRINTING_ERROR) + 0.5


def check_vertices(count: int) -> None:
    if count > MOST_VERTICES:
        raise InpaintError(
            f"its shapes pass the limit of {MOST_VERTICES:,} vertices; {DRAW_A_MASK}"
        )


def check_size(width: object, height: object, plane: Plane) -> None:
    """Against the size that a file states. Programs that do not know it write nothing, or 0."""
    if not width or not height:
        return
    [(width, height)] = coordinates([width, height], "the picture's size").tolist()
    if (width, height) == (plane.width, plane.height):
        return
    remedy = "mark the picture at its own size, since a mask is not resized"
    if (height, width) == (plane.width, plane.height):
        remedy = "width and height are swapped, so mark the picture upright, as it is displayed"
    raise InpaintError(
        f"it is for a picture of {width:g}x{height:g} but {plane.name} is "
        f"{plane.width}x{plane.height}; {remedy}"
    )


def own_name(names: Iterable[str], plane: Plane, notes: list[str]) -> str:
    """Which of the pictures that a file lists is the input.

    The longest common end of their paths wins, and then the same name with another extension.
    """
    ours = _path_backwards(os.path.abspath(plane.name))  # noqa: PTH100 (links stay)

    def likeness(name: str) -> tuple[int, bool, bool]:
        theirs = _path_backwards(name)
        if theirs[0] not in (ours[0], *EXTENSIONS):  # it has none, and the dot is part of its stem
            theirs[:2] = "", theirs[1] + theirs[0]
        common = sum(takewhile(bool, map(str.__eq__, theirs[1:], ours[1:])))
        return common, bool(common) and theirs[0] == ours[0], common == len(theirs) - 1

    scores = {name: likeness(name) for name in names}
    top = max(scores.values(), default=(0,))
    best = [name for name, score in scores.items() if score == top and top[0]]
    # A pipe has no name, and a video is marked on a frame that was saved under another.
    is_nameless = not os.path.exists(plane.name)  # noqa: PTH110 (long names)
    is_video = "t" in plane.layout and os.path.isfile(plane.name)  # noqa: PTH113
    if len(scores) == 1 and (is_nameless or is_video):
        best = list(scores)
    if len(best) > 1:
        raise InpaintError(
            f"{best[0]!r} and {best[1]!r} in it could each be {plane.name}; "
            "keep the pictures in the folders that it names"
        )
    if not best:
        example = f", but others such as {next(iter(scores))[-80:]!r}" if scores else ""
        raise NotListedError(
            f"it does not list {plane.name}{example}; give the picture the name that it has there"
        )
    if top[0] and not top[-1]:
        text = f"the shapes are those of {best[0][-80:]!r}, which has this name in another folder"
        notes.append(Note(text, "another folder"))
    return best[0]


def _path_backwards(path: str) -> list[str]:
    """The extension, the stem, and then the folders, as any system would compare them."""
    *folders, name = re.split(r"[/\\]+", unicodedata.normalize("NFKC", path).strip().casefold())
    stem, extension = os.path.splitext(name)  # noqa: PTH122 (an empty name)
    return [extension, stem, *(folder for folder in reversed(folders) if folder.strip("."))]
