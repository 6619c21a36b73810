"""The JSON of LabelMe, and of programs that follow it such as X-AnyLabeling."""

import base64
import io
from collections.abc import Iterator
from typing import Any

import numpy as np

from spc_cli.core.errors import InpaintError
from spc_cli.core.types import Array
from spc_cli.masks.plane import Plane
from spc_cli.masks.shapes.shape import Shape, check_size, check_vertices, coordinates, pixel_centres

# As LabelMe's own export draws them: a line is 10 pixels wide, and a point as large.
_PEN_RADIUS = 5
_POLYGONS = ("polygon", "oriented_rectangle", "rotation", "quadrilateral")
_LEAST_POINTS = {
    **dict.fromkeys(_POLYGONS, 3),
    **dict.fromkeys(("rectangle", "circle", "line", "linestrip", "mask"), 2),
    **dict.fromkeys(("point", "points"), 1),
}
# A polygon of this many sides times the root of the radius is within 0.1 pixels of the circle.
_SIDES_PER_ROOT = 8


def labelme_shapes(document: dict[str, Any], plane: Plane, notes: list[str]) -> Iterator[Shape]:
    check_size(document.get("imageWidth"), document.get("imageHeight"), plane)
    for number, shape in enumerate(document["shapes"], 1):
        kind, labels = shape.get("shape_type") or "polygon", [shape.get("label", "")]
        if kind not in _LEAST_POINTS:
            raise InpaintError(
                f"shape {number} is of the unknown type {str(kind)[:40]!r}; draw it as a polygon"
            )
        points = coordinates(shape["points"], f"'points' of shape {number}")
        if len(points) < _LEAST_POINTS[kind]:
            raise InpaintError(f"shape {number} has too few points for a {kind}; draw it again")
        if labels == ["_background_"]:
            notes.append("shapes with the label _background_ neither mark nor clear anything")
        elif kind == "mask":
            yield Shape(labels, rectangles=_runs(shape["mask"], points.min(axis=0), number, plane))
        elif kind == "rectangle":
            corners = np.r_[points.min(axis=0), points.max(axis=0)]
            yield Shape(labels, rectangles=pixel_centres(corners)[None])
        elif kind == "circle":
            radius = np.hypot(*(points[1] - points[0]))
            yield Shape(labels, [pixel_centres(points[0]) + _circle(radius)])
        elif kind in _POLYGONS:
            yield Shape(labels, [pixel_centres(points)])
        else:
            yield Shape(labels, _strokes(pixel_centres(points), joined=kind.startswith("line")))


def _circle(radius: float) -> Array:
    angles = np.linspace(0, 2 * np.pi, int(_SIDES_PER_ROOT * (radius + 1) ** 0.5), endpoint=False)
    return radius * np.column_stack([np.cos(angles), np.sin(angles)])


def _strokes(points: Array, *, joined: bool) -> list[Array]:
    """A disc at each point, or a band from each to the next with discs at the joints."""
    pen = _circle(_PEN_RADIUS)
    check_vertices(len(points) * len(pen))
    if not joined:
        return list(points[:, None] + pen)
    starts, ends = points[:-1], points[1:]
    angles = np.arctan2(*(ends - starts).T)
    side = _PEN_RADIUS * np.column_stack([np.cos(angles), -np.sin(angles)])
    bands = np.stack([starts + side, ends + side, ends - side, starts - side], axis=1)
    return [*bands, *(points[1:-1, None] + pen)]


def _runs(encoded: str, corner: Array, number: int, plane: Plane) -> Array:
    """A mask is a PNG of its bounding box."""
    from PIL import Image, PngImagePlugin

    try:
        with PngImagePlugin.PngImageFile(io.BytesIO(base64.b64decode(encoded))) as image:
            if image.width > plane.width + 1 or image.height > plane.height + 1:
                raise ValueError
            marked = np.asarray(image if image.mode == "P" else image.convert("L")) > 0
    except (OSError, SyntaxError, TypeError, ValueError, Image.DecompressionBombError):
        raise InpaintError(
            f"the mask of shape {number} is not a PNG that fits the picture; export the file again"
        ) from None
    rows, columns = np.nonzero(np.diff(marked, prepend=False, append=False))
    runs = np.column_stack([columns[::2], rows[::2], columns[1::2], rows[::2] + 1])
    return runs + np.tile(np.rint(corner), 2)
