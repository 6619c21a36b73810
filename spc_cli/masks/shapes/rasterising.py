"""Conservative scanline rasterisation: from shapes to rectangles of whole cells.

A shape covers every cell that it overlaps, so that no fringe of an object is left and a thin
polygon has no gaps. Polygons follow the even-odd rule, each by itself. Memory grows with the
length of their outlines and not with the picture, and `Plane.draw` gives any window of the result.
"""

from collections.abc import Sequence

import numpy as np

from spc_cli.core.errors import InpaintError
from spc_cli.core.types import Array
from spc_cli.masks.plane import Plane
from spc_cli.masks.shapes.shape import DRAW_A_MASK, Shape

# Coordinates are rounded to this many steps a pixel. More would let the rounding of a fraction
# to six digits spill into the next pixel, and fewer would move the edges.
_STEPS = 16
_MOST_CROSSINGS = 5_000_000  # of an edge and a row; each takes about 150 bytes for a moment


def rasterise(shapes: Sequence[Shape], plane: Plane) -> Array:
    """Left, top, right and bottom a row, inside the picture and none of them empty."""
    parts = [_snapped(np.concatenate([np.empty((0, 4)), *(each.rectangles for each in shapes)]))]
    if polygons := [polygon for shape in shapes for polygon in shape.polygons]:
        parts += _spans(polygons, plane.height)
    exact = np.concatenate(parts)
    cells = np.hstack([np.floor(exact[:, :2]), np.ceil(exact[:, 2:])])
    cells = cells.clip(0, (plane.width, plane.height) * 2).astype(np.int32)
    return cells[(cells[:, :2] < cells[:, 2:]).all(axis=1)]


def _snapped(places: Array) -> Array:
    return np.rint(places * _STEPS) / _STEPS


def _spans(polygons: Sequence[Array], height: int) -> list[Array]:
    """One row high: where the outlines run, and what lies between them."""
    lengths = np.array([len(polygon) for polygon in polygons])
    starts = _snapped(np.concatenate(polygons))
    following = np.arange(1, len(starts) + 1)
    following[lengths.cumsum() - 1] -= lengths
    ends = starts[following]
    descends = starts[:, 1:] <= ends[:, 1:]
    edges = np.where(descends, np.hstack([starts, ends]), np.hstack([ends, starts]))

    first = np.floor(edges[:, 1]).clip(0, height).astype(np.intp)
    counts = np.ceil(edges[:, 3]).clip(0, height).astype(np.intp) - first
    if counts.sum() > _MOST_CROSSINGS:
        raise InpaintError(
            f"the edges of its shapes pass the limit of {_MOST_CROSSINGS:,} rows; {DRAW_A_MASK}"
        )
    rows = np.arange(counts.sum()) + (first - counts.cumsum() + counts).repeat(counts)
    x0, y0, x1, y1 = edges.repeat(counts, axis=0).T
    rise = np.where(y0 < y1, y1 - y0, 1)

    def x_at(y: Array) -> Array:
        return x0 + (np.clip(y, y0, y1) - y0) * (x1 - x0) / rise

    upper, lower = x_at(rows), np.where(y0 < y1, x_at(rows + 1), x1)
    outline = np.column_stack([np.minimum(upper, lower), rows, np.maximum(upper, lower), rows + 1])

    crosses = (y0 <= rows + 0.5) & (rows + 0.5 < y1)
    owners = np.arange(len(polygons)).repeat(lengths).repeat(counts)[crosses]
    xs, rows = x_at(rows + 0.5)[crosses], rows[crosses]
    entering, leaving = np.lexsort((xs, rows, owners)).reshape(-1, 2).T
    inside = np.column_stack([xs[entering], rows[entering], xs[leaving], rows[leaving] + 1])
    return [outline, inside]
