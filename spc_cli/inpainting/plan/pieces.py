"""A solid hole is measured once, and cut into pieces whose cost is bounded.

A hole's depth is the radius of the largest disc that fits in it. It is measured on cells that start
at the hole, so it does not depend on where the hole lies.
"""

from collections.abc import Iterator
from itertools import count
from math import ceil, log, sqrt
from typing import NamedTuple

import numpy as np

from spc_cli.core.boxes import bounds, common, origin, refined, shape_of, shifted, with_margin
from spc_cli.core.types import Array, Box
from spc_cli.imageops.morphology import dilate
from spc_cli.imageops.regions import distances
from spc_cli.imageops.resample import block_sums, enlarged

# In pixels: an object has the first depth and this area, or the second depth. In any other hole
# each patch sees both sides, which saves work.
_OBJECT_DEPTH, _OBJECT_AREA, _DEEPEST_STROKE = 20, 3200, 28
# At that first depth, it also makes up this fraction of its hole. Less is where strokes cross.
_OBJECT_SHARE = 0.5
# Cells are single pixels, unless the hole's bounds would hold more than the first number of them,
# or the hole more than the second.
_MOST_CELLS, _MOST_HOLE_CELLS = 1 << 19, 25_000
# In pixels: what lies this near to the deep part of a hole belongs to the object. The rest of its
# limbs, and scratches that cross it, are strokes.
_BODY_REACH = 3 * _OBJECT_DEPTH
# Sources need room: a depth counts only up to this fraction of the side of the known area.
_ROOM = 1 / 4.5
# In depths: how far one layer reaches into a hole that lacks such room, and how far a piece is
# filled beyond a cut, to hide that.
_LAYER, _OVERLAP = 2.2, 0.5
# In depths, the longest piece of a stroke and of an object. Its cost goes with the square.
_STROKE_LENGTH, _OBJECT_LENGTH = 11, 7.5
# Pixels added to a stroke's depth, so that the patches of the thinnest reach past it.
_EXTRA_DEPTH = 1
# A stroke's depth is rounded to a power of this, so that many can be filled as one stack.
_DEPTH_RATIO = 1.2
_LEAST_DEPTH = 5


class Piece(NamedTuple):
    box: Box
    """The bounds of `hole` in the picture."""
    hole: Array
    """What to fill, unless an earlier piece has settled it."""
    kept: Array
    """What of that is final."""
    depth: float
    """The scale of the work, in pixels."""
    is_object: bool
    turn: tuple[int, int]
    """Its layer, and a number that differs from those of the pieces that it touches."""


def cut(hole: Array, box: Box, known_area: int) -> list[Piece]:
    """`box` holds the `hole` and a pixel more, wherever the picture goes on."""
    cell = ceil(sqrt(max(hole.size / _MOST_CELLS, np.count_nonzero(hole) / _MOST_HOLE_CELLS)))
    touched, outside = (block_sums(each, cell) > 0 for each in (hole, ~hole))
    depths = distances(outside) * cell + (cell - 1) / 2
    body = touched & dilate(depths >= _OBJECT_DEPTH, _BODY_REACH // cell)
    least = max(_OBJECT_AREA / cell**2, _OBJECT_SHARE * np.count_nonzero(touched))
    body &= np.count_nonzero(body) >= least or depths.max() >= _DEEPEST_STROKE
    room = max(_ROOM * sqrt(known_area), _OBJECT_DEPTH / 2)
    layers = np.where(body, depths // (_LAYER * room), -1).astype(int)
    pieces: list[Piece] = []
    for layer in range(-1, layers.max() + 1):
        limits = (_LEAST_DEPTH, np.inf) if layer < 0 else (min(_OBJECT_DEPTH, room), room)
        measured = np.clip(depths + _EXTRA_DEPTH * (layer < 0), *limits)
        length = (_STROKE_LENGTH if layer < 0 else _OBJECT_LENGTH) / cell
        for cells, depth in _short_runs(np.argwhere(touched & (layers == layer)), measured, length):
            overlap = ceil(_OVERLAP * depth / cell)
            area = with_margin(tuple(map(slice, cells.min(0), cells.max(0) + 1)), overlap)
            own = np.zeros_like(touched[area])
            own[*(cells - origin(area)).T] = True
            inside = hole[pixels := refined(area, (cell, cell))]
            filled, kept = (
                inside & enlarged(each, cell, inside.shape) for each in (dilate(own, overlap), own)
            )
            tight = bounds(filled)
            place = shifted(tight, np.add(origin(pixels), origin(box)).tolist())
            taken = {each.turn for each in pieces if min(shape_of(common(each.box, place))) > 0}
            turn = next((layer, n) for n in count() if (layer, n) not in taken)
            depth = _DEPTH_RATIO ** round(log(depth, _DEPTH_RATIO)) if layer < 0 else depth
            pieces.append(Piece(place, filled[tight], kept[tight], depth, layer >= 0, turn))
    return pieces


def _short_runs(cells: Array, depths: Array, length: float) -> Iterator[tuple[Array, float]]:
    """Cut a set of (N, 2) cells across, until no part is longer than `length` times its depth."""
    if not len(cells):
        return
    depth, extent = float(depths[*cells.T].max()), np.ptp(cells, axis=0) + 1
    parts = min(ceil(extent.max() / (length * depth)), extent.max())
    if parts == 1:
        yield cells, depth
        return
    along = cells[:, extent.argmax()]
    before = along - along.min() < extent.max() * (parts // 2) / parts
    yield from _short_runs(cells[before], depths, length)
    yield from _short_runs(cells[~before], depths, length)
