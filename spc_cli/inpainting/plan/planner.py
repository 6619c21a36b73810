"""The one place that decides how each solid hole of a picture is filled.

It asks of the boundary first: what is the simplest model that explains it? Patches are copied only
where none does. Damage that gets no plan is thin or scattered, and is predicted.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from spc_cli.core.boxes import box_of, common, shape_of, with_margin, within
from spc_cli.core.types import Array, Box
from spc_cli.imageops.morphology import dilate
from spc_cli.inpainting.boundary.surface import JPEG_BLOCK, RING, Boundary, read_boundary
from spc_cli.inpainting.boundary.table import REACH, Table, read_table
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


def plan(picture: Picture, holes: list[tuple[Box, Array]], preset: str) -> list[HolePlan]:
    """`holes` are the bounds and masks of the solid holes."""
    area = picture.known.size - sum(int(np.count_nonzero(hole)) for _, hole in holes)
    plans = [each for box, hole in holes for each in _plan_hole(picture, box, hole, area, preset)]
    spent = 0.0
    for number in np.argsort([-each.piece.depth for each in plans], kind="stable").tolist():
        if (piece := plans[number].piece).is_object and plans[number].effort:
            spent += np.count_nonzero(piece.hole) / piece.depth**2
            if spent > _CAREFUL_AREA:
                plans[number] = replace(plans[number], effort=QUICK)
    return plans


def _plan_hole(
    picture: Picture, box: Box, hole: Array, known_area: int, preset: str
) -> Iterator[HolePlan]:
    pieces = cut(*_with_margin(picture, box, hole, 1), known_area)
    boundaries = [_boundary(picture, piece) for piece in pieces]
    plain = [each is not None and each.is_plain for each in boundaries]
    table = None
    if not all(plain) and hole.mean() >= _LEAST_COMPACT:
        frame = _with_margin(picture, box, hole, REACH)[1]
        scores, known, inner = picture.scores(frame), picture.known[frame], within(box, frame)
        table = read_table(scores, known, inner, box, picture.grey_level, picture.black)
    for piece, boundary, is_plain in zip(pieces, boundaries, plain, strict=True):
        if table:
            yield HolePlan(piece, Filler.TABLE, "rows and columns explain the boundary", table)
        elif is_plain:
            yield HolePlan(piece, Filler.SURFACE, "the boundary is plain", boundary)
        else:
            effort = (OBJECT_EFFORTS if piece.is_object else STROKE_EFFORTS)[preset]
            kind = "an object" if piece.is_object else "a stroke"
            if boundary is not None and _has_ground(picture, piece, boundary):
                reason = f"{kind} whose boundary is partly plain"
                yield HolePlan(piece, Filler.PATCHES, reason, boundary, effort)
            else:
                yield HolePlan(piece, Filler.PATCHES, f"{kind} among detail", None, effort)


def _boundary(picture: Picture, piece: Piece) -> Boundary | None:
    """None if no part is plain, or the piece lies so deep in its hole that little is known."""
    hole, box = _with_margin(picture, piece.box, piece.hole, JPEG_BLOCK)
    known = picture.known[box]
    if np.count_nonzero(dilate(hole, RING) & known) < RING * max(shape_of(piece.box)):
        return None
    return read_boundary(picture.scores(box), hole, known, box, piece.depth, picture.grey_level)


def _has_ground(picture: Picture, piece: Piece, boundary: Boundary) -> bool:
    hole, box = _with_margin(picture, piece.box, piece.hole, _BAND)
    return boundary.is_ground(picture.scores(box), dilate(hole, _BAND) & picture.known[box], box)


def _with_margin(picture: Picture, box: Box, mask: Array, margin: int) -> tuple[Array, Box]:
    wider = common(with_margin(box, margin), box_of(picture.known.shape))
    padded = np.zeros(shape_of(wider), bool)
    padded[within(box, wider)] = mask
    return padded, wider
