"""COCO annotations (Lin et al., 2014): polygons, run lengths and boxes, for many pictures."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from spc_cli.core.errors import InpaintError
from spc_cli.core.types import Array
from spc_cli.masks.plane import Plane
from spc_cli.masks.shapes.shape import Shape, check_size, check_vertices, coordinates, own_name

# A compressed count is a signed number in groups of five bits, lowest first, a character each.
_ZERO, _BITS, _SIGN, _CONTINUES = ord("0"), 5, 0x10, 0x20
_MOST_GROUPS = 12  # which fit in 64 bits
_LEAST_POLYGON = 6  # numbers


def coco_shapes(document: dict[str, Any], plane: Plane, notes: list[str]) -> Iterator[Shape]:
    if any("segments_info" in annotation for annotation in document["annotations"][:1]):
        raise InpaintError(
            "it is COCO panoptic, which only describes the masks in its folder of PNG files; "
            "give one of those, with the segments to fill white and the rest black"
        )
    own = own_name([str(image["file_name"]) for image in document["images"]], plane, notes)
    images = [image for image in document["images"] if str(image["file_name"]) == own]
    for image in images:
        check_size(image.get("width"), image.get("height"), plane)
    ids = {str(image["id"]) for image in images}
    names = {str(each["id"]): each.get("name", "") for each in document.get("categories") or ()}
    for number, annotation in enumerate(document["annotations"], 1):
        if str(annotation["image_id"]) in ids:
            category = str(annotation.get("category_id", ""))
            labels = [names.get(category, ""), category]
            yield _shape(annotation, f"annotation {number}", plane)._replace(labels=labels)


def _shape(annotation: dict[str, Any], what: str, plane: Plane) -> Shape:
    """The box counts only where there is no outline."""
    outline = annotation.get("segmentation") or []
    if isinstance(outline, dict):
        height, width = outline.get("size") or (plane.height, plane.width)
        check_size(width, height, plane)
        return Shape((), rectangles=_runs(outline["counts"], what, plane))
    parts = outline if all(isinstance(part, list) for part in outline) else [outline]
    polygons = [coordinates(part, f"a polygon of {what}") for part in parts if part]
    if polygons := [polygon for polygon in polygons if polygon.size >= _LEAST_POLYGON]:
        return Shape((), polygons)
    start, size = coordinates(annotation.get("bbox"), f"'bbox' of {what}", 4).reshape(2, 2)
    if (size < 0).any():
        raise InpaintError(f"'bbox' of {what} has a negative size; give x, y, width and height")
    # CVAT turns a box clockwise about its centre, by these degrees.
    attributes = annotation.get("attributes")
    if isinstance(attributes, dict) and (degrees := float(attributes.get("rotation") or 0)):
        turn = np.exp(1j * np.radians(degrees))
        corners = (np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * size / 2) @ (1, 1j) * turn
        return Shape((), [coordinates(np.c_[corners.real, corners.imag] + start + size / 2, what)])
    return Shape((), rectangles=np.r_[start, start + size][None])


def _runs(counts: str | list[int], what: str, plane: Plane) -> Array:
    """Runs alternate between unmarked and marked, down the columns. Each gives three rectangles:
    the end of its first column, the whole columns, and the start of its last.
    """
    check_vertices(len(counts))
    lengths = _decompressed(counts) if isinstance(counts, str) else np.array(counts, np.int64)
    height, area = plane.height, plane.height * plane.width
    if lengths.ndim != 1 or ((lengths < 0) | (lengths > area)).any() or lengths.sum() != area:
        raise InpaintError(
            f"the run lengths of {what} do not add up to {plane.width}x{height} pixels; "
            "export the file again"
        )
    ends = lengths.cumsum()[: len(lengths) // 2 * 2].reshape(-1, 2)
    (first, last), (top, bottom) = np.divmod(ends.T, height)
    wraps, zero = last > first, np.zeros_like(first)
    parts = [
        (first, top, first + 1, np.where(wraps, height, bottom)),
        (first + 1, zero, last, zero + height),
        (last, zero, last + 1, np.where(wraps, bottom, 0)),
    ]
    runs = np.concatenate([np.column_stack(part) for part in parts])
    return runs[(runs[:, :2] < runs[:, 2:]).all(axis=1)]


def _decompressed(text: str) -> Array:
    """From the fourth on, a count is stored as its difference from the last of its kind."""
    codes = np.frombuffer(text.encode(), np.uint8).astype(np.int64) - _ZERO
    stops = np.flatnonzero(codes & _CONTINUES == 0) + 1
    groups = np.diff(stops, prepend=0)
    is_valid = (codes >> (_BITS + 1) == 0).all() and 0 < groups.sum() == len(codes)
    if not is_valid or groups.max() > _MOST_GROUPS:
        return np.zeros(0, np.int64)
    shifts = _BITS * (np.arange(len(codes)) - (stops - groups).repeat(groups))
    counts: Array = np.add.reduceat((codes % _CONTINUES) << shifts, stops - groups)
    counts -= np.where(codes[stops - 1] & _SIGN, 1 << _BITS * groups, 0)
    counts[1::2], counts[2::2] = counts[1::2].cumsum(), counts[2::2].cumsum()
    return counts
