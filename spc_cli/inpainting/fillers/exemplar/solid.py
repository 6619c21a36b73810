"""Which holes are solid, by a morphological opening. Masks have shape (height, width).

Hairlines and scattered loss are predicted well, and a copy would only add to their error.
It needs no SciPy, which takes a third of a second to load.
"""

import numpy as np

from spc_cli.core.types import Array
from spc_cli.imageops.morphology import dilate

# Damage is judged over three cells of this side each way. More blurs the line between its kinds.
_CELL = 16
# Where hairlines cross, a disc fits by chance. So narrow discs count only if they cover this
# fraction of the damage nearby.
_LEAST_COVERED = 0.6
# Loss is scattered unless this fraction of the known pixels nearby has only known neighbours.
_LEAST_INTACT = 0.1
# The radius of the narrow disc, and how far beyond it a hole's corners and fringe are included.
_RADIUS, _FRINGE = 3, 3


def solid_holes(empty: Array) -> Array:
    """The `empty` pixels in and beside discs six pixels wide that are wholly empty."""
    known = ~empty
    beside = dilate(empty)
    narrow = ~_grown_by_half(_grown_by_cross(dilate(known)))
    if not narrow.any():
        return narrow
    wide = ~_grown_by_half(dilate(~narrow)[::-1, ::-1])[::-1, ::-1]
    covered = _nearby(dilate(narrow, _RADIUS) & empty) >= _LEAST_COVERED * _nearby(empty)
    intact = _nearby(~beside) > _LEAST_INTACT * _nearby(known)
    centres = wide | narrow & enlarged(covered, _CELL, empty.shape)
    centres &= enlarged(intact, _CELL, empty.shape)
    return empty & dilate(centres, _RADIUS + _FRINGE) if centres.any() else centres


def counts(mask: Array, cell: int) -> Array:
    """Of a mask's pixels in each square cell. Those at the far borders may be smaller."""
    padded = np.pad(mask, [(0, -length % cell) for length in mask.shape])
    rows = padded.reshape(-1, cell, padded.shape[1]).sum(1, dtype=np.uint8)
    return rows.reshape(len(rows), -1, cell).sum(2, dtype=np.int32)


def enlarged(cells: Array, cell: int, shape: tuple[int, ...]) -> Array:
    return cells.repeat(cell, 1).repeat(cell, 0)[: shape[0], : shape[1]]


def _nearby(mask: Array) -> Array:
    cells = np.pad(counts(mask, _CELL), 1)
    cells = cells[:-2] + cells[1:-1] + cells[2:]
    return cells[:, :-2] + cells[:, 1:-1] + cells[:, 2:]


def _grown_by_cross(mask: Array) -> Array:
    padded = np.pad(mask, 1)
    return mask | padded[:-2, 1:-1] | padded[2:, 1:-1] | padded[1:-1, :-2] | padded[1:-1, 2:]


def _grown_by_half(mask: Array) -> Array:
    """Dilation by a square of two pixels."""
    padded = np.pad(mask, ((1, 0), (1, 0)))
    return mask | padded[:-1, 1:] | padded[1:, :-1] | padded[:-1, :-1]
