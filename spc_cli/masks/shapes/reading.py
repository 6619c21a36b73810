"""Telling the kinds of text apart by their content, and picking their shapes by label."""

import csv
import json
import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any

from spc_cli.core.errors import InpaintError, OptionError
from spc_cli.core.types import Array
from spc_cli.masks.labels import Label, absent_labels_note, as_label, parse_labels
from spc_cli.masks.options import MaskOptions
from spc_cli.masks.plane import Plane
from spc_cli.masks.shapes.coco import coco_shapes
from spc_cli.masks.shapes.labelme import labelme_shapes
from spc_cli.masks.shapes.pixel_lists import listed_pixels
from spc_cli.masks.shapes.rasterising import rasterise
from spc_cli.masks.shapes.rectangles import box_headings, table_shapes
from spc_cli.masks.shapes.shape import DRAW_A_MASK, Shape, check_vertices
from spc_cli.masks.shapes.tables import decode, plain
from spc_cli.masks.shapes.yolo import is_yolo, yolo_shapes

# A list of pixels may have brackets around each pair, but holds no quoted keys. Comments and fences
# are no JSON, but its parser names them best.
_JSON_START = r"""\s*+((//|```).*+\s*+)*+(\{\s*(["'}/]|$)|\[\s*\{|(\[\s*){3})"""


def read_rectangles(
    content: bytes, name: str, plane: Plane, options: MaskOptions, notes: list[str]
) -> Array:
    """The cells that a text file marks, as `Plane.draw` takes them."""
    try:
        text = decode(content).strip("\ufeff\0\x1a")
        if re.match(_JSON_START, text):
            shapes = _json_shapes(text, plane, notes)
        elif text.lstrip().startswith("<"):
            raise InpaintError(
                "an SVG drawing is not read; export it as a PNG of the picture's size"
                if "<svg" in text or ":svg" in text
                else f"XML is not read; export COCO, YOLO or a table, or {DRAW_A_MASK}"
            )
        elif headings := box_headings(text := plain(text)):
            shapes = table_shapes(text, headings, plane, notes)
        elif is_yolo(text) or (not text.strip() and (options.partial or options.labels)):
            shapes = yolo_shapes(text, plane, notes)  # a picture without objects has an empty file
        elif options.labels is None:
            return listed_pixels(text, name, plane, notes)
        else:
            raise OptionError("a list of pixels has no labels for --mask-values; leave that out")
        return _drawn(_chosen(shapes, options, notes), plane)
    except csv.Error as error:
        raise InpaintError(f"{name}: it is not a table: {error}; save it again as CSV") from None
    except InpaintError as error:
        raise type(error)(f"{name}: {error}") from error


def _json_shapes(text: str, plane: Plane, notes: list[str]) -> Iterator[Shape]:
    document = _parsed(text)
    keys = set(document) if isinstance(document, dict) else set()
    try:
        if "shapes" in keys:
            yield from labelme_shapes(document, plane, notes)
        elif {"images", "annotations"} <= keys:
            yield from coco_shapes(document, plane, notes)
        else:
            raise InpaintError(
                "it is JSON, but has neither LabelMe's 'shapes' nor COCO's 'images' and "
                f"'annotations'; export one of those, or {DRAW_A_MASK}"
            )
    except InpaintError:
        raise
    except (AttributeError, KeyError, OverflowError, RuntimeError, TypeError, ValueError) as error:
        cause = f"lacks {error}" if isinstance(error, KeyError) else "has a value of the wrong type"
        kind = "LabelMe" if "shapes" in keys else "COCO"
        raise InpaintError(
            f"an entry of this {kind} file {cause}; export it again, as UTF-8"
        ) from error


@lru_cache(maxsize=2)  # --mask and --ignore, each of which may serve a whole batch
def _parsed(text: str) -> Any:
    try:
        return json.loads(text, strict=False)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        cause = f"{error.msg.removesuffix(' at').lower()} at {place}"
    except RecursionError:
        cause = "it is nested past the limit of the parser"
    except ValueError:
        cause = "a number has thousands of digits"
    raise InpaintError(f"it is not valid JSON: {cause}; export it again, as UTF-8")


def _chosen(shapes: Iterable[Shape], options: MaskOptions, notes: list[str]) -> list[Shape]:
    wanted = None if options.labels is None else parse_labels(options.labels)
    chosen, held, vertices = [], dict[Label, None](), 0
    for shape in shapes:
        vertices += sum(map(len, shape.polygons)) + len(shape.rectangles)
        check_vertices(vertices)
        labels = [as_label(label) for label in shape.labels if label not in ("", None)]
        held |= dict.fromkeys(labels)
        if wanted is None or any(label in wanted for label in labels):
            chosen.append(shape)
    # Among numbers it is usual that some do not occur. Among names it may be a slip.
    absent = [label for label in wanted or () if label not in held]
    names = [label for label in absent if isinstance(label, str)]
    if absent and (names or not chosen) and not options.partial:
        text = ",".join(names) if chosen else str(options.labels)
        notes.append(absent_labels_note(text, list(held)))
    return chosen


def _drawn(shapes: list[Shape], plane: Plane) -> Array:
    rectangles = rasterise(shapes, plane)
    if not len(rectangles) and any(len(each.polygons) + len(each.rectangles) for each in shapes):
        raise InpaintError(
            f"its shapes cover no pixel of {plane.name} ({plane.width}x{plane.height}); "
            "give them in pixels of that picture"
        )
    return rectangles
