"""Which holes are solid, by a morphological opening. Masks have shape (height, width).

Hairlines and scattered loss are predicted well, and a copy would only add to their error.
It needs no SciPy, which takes a third of a second to load.
"""

from functools import partial
from itertools import chain

import numpy as np

from spc_cli.core.boxes import bounds, origin, refined, shifted, with_margin, within
from spc_cli.core.types import Array, Box
from spc_cli.imageops.morphology import dilate
from spc_cli.imageops.regions import components
from spc_cli.imageops.resample import block_sums, enlarged
from spc_cli.inpainting.canvas.context import Run

# Damage is judged over three cells of this side each way. More blurs the line between its kinds.
_CELL = 16
# Where hairlines cross, a disc fits by chance. So narrow discs count only if they cover this
# fraction of the damage nearby.
_LEAST_COVERED = 0.6
# Loss is scattered unless this fraction of the known pixels nearby has only known neighbours.
_LEAST_INTACT = 0.1
# The radius of the narrow disc, and how far beyond it a hole's corners and fringe are included.
_RADIUS, _FRINGE = 3, 3
# A hole this many pixels deep is solid even in scattered loss, if this much around it is known.
_DEEP, _LEAST_DENSITY = 18, 0.15
# With fewer known pixels than this there is too little to copy from.
_LEAST_KNOWN = 27**2


def solid_holes(seen: Array, wanted: Array, run: Run) -> list[tuple[Box, Array]]:
    """The bounds and mask of each solid hole among the `wanted` pixels."""
    if np.count_nonzero(seen) < _LEAST_KNOWN:
        return []
    clusters = []
    for cells, own in components(dilate(block_sums(wanted, _CELL) > 0)):
        around = refined(cells, (_CELL, _CELL))
        near = wanted[around] & enlarged(own, _CELL, wanted[around].shape)
        # Cells start anew at the damage, so that where it lies in the picture decides nothing.
        tight = bounds(near)
        window = with_margin(place := shifted(tight, origin(around)), 2 * _CELL)
        damage = np.zeros_like(seen[window])
        damage[within(place, window)] = near[tight]
        clusters.append(partial(_holes_in, window, seen[window], damage))
    return [*chain.from_iterable(run.spread(clusters, "planning"))]


def _holes_in(window: Box, known: Array, damage: Array) -> list[tuple[Box, Array]]:
    deep = ~dilate(known, _DEEP)
    deep = dilate(deep, _DEEP + _FRINGE) if deep.any() else deep
    return [
        (shifted(box, origin(window)), hole)
        for box, hole in components((_opened(~known) | deep) & damage & ~known)
        if not deep[box].any() or _is_bounded(known, damage, box, hole)
    ]


def _is_bounded(known: Array, damage: Array, box: Box, hole: Array) -> bool:
    """Whether a deep hole is more than a chance gap in scattered loss."""
    wider = with_margin(box, _CELL)
    around = np.zeros_like(known[wider])
    around[within(box, wider)] = hole
    around ^= dilate(around, _CELL)
    found, lost = (np.count_nonzero(around & each[wider]) for each in (known, damage))
    return bool(found > _LEAST_DENSITY * (found + lost))


def _opened(empty: Array) -> Array:
    """The `empty` pixels in and beside discs six pixels wide that are wholly empty."""
    known = ~empty
    beside = dilate(empty)
    narrow = ~_grown_by_half(_grown_by_cross(dilate(known)))
    if not narrow.any():
        return narrow
    wide = ~_grown_by_half(dilate(~narrow), (0, 1))
    covered = _nearby(dilate(narrow, _RADIUS) & empty) >= _LEAST_COVERED * _nearby(empty)
    intact = _nearby(~beside) > _LEAST_INTACT * _nearby(known)
    centres = wide | narrow & enlarged(covered, _CELL, empty.shape)
    centres &= enlarged(intact, _CELL, empty.shape)
    return empty & dilate(centres, _RADIUS + _FRINGE) if centres.any() else centres


def _nearby(mask: Array) -> Array:
    cells = np.pad(block_sums(mask, _CELL), 1)
    cells = cells[:-2] + cells[1:-1] + cells[2:]
    return cells[:, :-2] + cells[:, 1:-1] + cells[:, 2:]


def _grown_by_cross(mask: Array) -> Array:
    padded = np.pad(mask, 1)
    return mask | padded[:-2, 1:-1] | padded[2:, 1:-1] | padded[1:-1, :-2] | padded[1:-1, 2:]


def _grown_by_half(mask: Array, padding: tuple[int, int] = (1, 0)) -> Array:
    """Dilation by a square of two pixels: down and to the right, or back with `padding` (0, 1)."""
    padded = np.pad(mask, padding)
    rows = padded[1:] | padded[:-1]
    return rows[:, 1:] | rows[:, :-1]
