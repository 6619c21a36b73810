"""The one place that decides how each solid hole of a picture is filled.

It asks of the boundary first: what is the simplest model that explains it? Patches are copied only
where none does. Damage that gets no plan is thin or scattered, and is predicted.
"""

from dataclasses import dataclass, replace
from enum import StrEnum
from functools import partial
from itertools import chain, islice
from math import prod

import numpy as np

from spc_cli.core.boxes import shape_of, within
from spc_cli.core.types import Array, Box
from spc_cli.imageops.morphology import dilate
from spc_cli.inpainting.boundary.surface import JPEG_BLOCK, RING, Boundary, read_boundary
from spc_cli.inpainting.boundary.table import REACH, Table, read_table
from spc_cli.inpainting.canvas.context import Run
from spc_cli.inpainting.fillers.exemplar.efforts import (
    OBJECT_EFFORTS,
    QUICK,
    STROKE_EFFORTS,
    Effort,
)
from spc_cli.inpainting.plan.picture import Picture
from spc_cli.inpainting.plan.pieces import Piece, cut

# A hole is read as a table only if it fills this fraction of its bounds, where the frame is read.
_LEAST_COMPACT = 0.5
# In pixels: the band around a piece that tells whether its plain parts are a ground.
_BAND = 12
# An object's time goes with its area in squared depths, about 5 for a round hole. Beyond this
# total, the shallower objects get the least effort.
_CAREFUL_AREA = 32


class Filler(StrEnum):
    SURFACE = "surface"
    TABLE = "rows-and-columns"
    PATCHES = "patches"


@dataclass(frozen=True)
class HolePlan:
    piece: Piece
    filler: Filler
    reason: str
    model: Boundary | Table | None = None
    """What explains the boundary. Beside patches, it takes over where the boundary is plain."""
    effort: Effort | None = None
    """Of the patches."""

    @property
    def batch(self) -> tuple[int, ...]:
        """Later batches may copy earlier ones: first what needs no source, then thin to deep."""
        return self.filler is Filler.PATCHES, *self.piece.turn


def plan(picture: Picture, holes: list[tuple[Box, Array]], preset: str, run: Run) -> list[HolePlan]:
    """`holes` are the bounds and masks of the solid holes."""
    area = prod(picture.shape) - sum(int(np.count_nonzero(hole)) for _, hole in holes)
    cuts = [partial(cut, *_with_margin(picture, box, hole, 1), area) for box, hole in holes]
    pieces = run.spread(cuts, "planning")
    readings = [
        partial(_plan_piece, picture.excerpt([piece.box], _BAND), piece, preset)
        for piece in chain.from_iterable(pieces)
    ]
    separate = iter(run.spread(readings, "planning"))
    by_hole = [list(islice(separate, len(own))) for own in pieces]
    tables = {
        number: partial(_as_table, picture.excerpt([box], REACH), box, own)
        for number, ((box, hole), own) in enumerate(zip(holes, by_hole, strict=True))
        if any(each.effort for each in own) and hole.mean() >= _LEAST_COMPACT
    }
    revised = dict(zip(tables, run.spread([*tables.values()], "planning"), strict=True))
    plans = [each for number, own in enumerate(by_hole) for each in revised.get(number, own)]
    spent = 0.0
    for number in np.argsort([-each.piece.depth for each in plans], kind="stable").tolist():
        if (piece := plans[number].piece).is_object and plans[number].effort:
            spent += np.count_nonzero(piece.hole) / piece.depth**2
            if spent > _CAREFUL_AREA:
                plans[number] = replace(plans[number], effort=QUICK)
    return plans


def _plan_piece(picture: Picture, piece: Piece, preset: str) -> HolePlan:
    boundary = _boundary(picture, piece)
    if boundary is not None and boundary.is_plain:
        return HolePlan(piece, Filler.SURFACE, "the boundary is plain", boundary)
    effort = (OBJECT_EFFORTS if piece.is_object else STROKE_EFFORTS)[preset]
    kind = "an object" if piece.is_object else "a stroke"
    if boundary is not None and _has_ground(picture, piece, boundary):
        reason = f"{kind} whose boundary is partly plain"
        return HolePlan(piece, Filler.PATCHES, reason, boundary, effort)
    return HolePlan(piece, Filler.PATCHES, f"{kind} among detail", None, effort)


def _as_table(picture: Picture, box: Box, plans: list[HolePlan]) -> list[HolePlan]:
    """The `plans` of the pieces of the hole in `box`, unless one table explains all of it."""
    frame = picture.around(box, REACH)
    scores, known, inner = picture.scores(frame), picture.at(frame)[1], within(box, frame)
    if not (table := read_table(scores, known, inner, box, picture.grey_level, picture.black)):
        return plans
    reason = "rows and columns explain the boundary"
    return [HolePlan(each.piece, Filler.TABLE, reason, table) for each in plans]


def _boundary(picture: Picture, piece: Piece) -> Boundary | None:
    """None if no part is plain, or the piece lies so deep in its hole that little is known."""
    hole, box = _with_margin(picture, piece.box, piece.hole, JPEG_BLOCK)
    known = picture.at(box)[1]
    if np.count_nonzero(dilate(hole, RING) & known) < RING * max(shape_of(piece.box)):
        return None
    return read_boundary(picture.scores(box), hole, known, box, piece.depth, picture.grey_level)


def _has_ground(picture: Picture, piece: Piece, boundary: Boundary) -> bool:
    hole, box = _with_margin(picture, piece.box, piece.hole, _BAND)
    return boundary.is_ground(picture.scores(box), dilate(hole, _BAND) & picture.at(box)[1], box)


def _with_margin(picture: Picture, box: Box, mask: Array, margin: int) -> tuple[Array, Box]:
    wider = picture.around(box, margin)
    padded = np.zeros(shape_of(wider), bool)
    padded[within(box, wider)] = mask
    return padded, wider
