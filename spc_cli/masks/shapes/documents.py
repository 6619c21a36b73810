"""JSON, within limits, and the kind of annotations that it holds."""

import json
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from spc_cli.core.errors import InpaintError
from spc_cli.masks.plane import Plane
from spc_cli.masks.shapes.coco import coco_shapes
from spc_cli.masks.shapes.labelme import labelme_shapes
from spc_cli.masks.shapes.shape import DRAW_A_MASK, Shape

_DEEPEST = 64  # annotations need about 6 levels, and Python's parser overflows near 1,000
# Comments and fences are no JSON, but its parser names them best.
_JSON_START = r"""\s*+((//|```).*+\s*+)*+(\{\s*(["'}/]|$)|\[\s*\{|(\[\s*){3})"""
_NO_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))


def is_json(text: str) -> bool:
    """A list of pixels may have brackets around each pair, but holds no quoted keys."""
    return bool(re.match(_JSON_START, text))


def json_shapes(text: str, plane: Plane, notes: list[str]) -> Iterator[Shape]:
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
    except (AttributeError, KeyError, OverflowError, TypeError, ValueError) as error:
        cause = f"lacks {error}" if isinstance(error, KeyError) else "has a value of the wrong type"
        kind = "LabelMe" if "shapes" in keys else "COCO"
        raise InpaintError(
            f"an entry of this {kind} file {cause}; export it again, as UTF-8"
        ) from error


@lru_cache(maxsize=2)  # --mask and --ignore, each of which may serve a whole batch
def _parsed(text: str) -> Any:
    marks = re.sub(rb"\\.", b"", text.encode(errors="replace")).translate(None, _NO_STRUCTURE)
    codes = np.frombuffer(marks, np.uint8)
    in_string = np.logical_xor.accumulate(is_quote := codes == ord('"')) | is_quote
    steps = np.where(np.isin(codes[~in_string], list(b"[{")), np.int8(1), np.int8(-1))
    if steps.cumsum(dtype=np.int32).max(initial=0) > _DEEPEST:
        raise InpaintError(
            f"its JSON is nested past the limit of {_DEEPEST} levels; export it again"
        )
    try:
        return json.loads(text, strict=False)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        cause = f"{error.msg.removesuffix(' at').lower()} at {place}"
    except ValueError:
        cause = "a number has thousands of digits"
    raise InpaintError(f"it is not valid JSON: {cause}; export it again, as UTF-8")
