"""The regions in which shallow solid holes are rebuilt: brush strokes, words and specks.

Holes are grouped on a grid of cells and bisected, so that time and memory follow their area even
where one wire crosses a whole photograph. Masks have shape (height, width).
"""

from collections.abc import Iterator
from itertools import count
from math import ceil

import numpy as np
from scipy import ndimage

from spc_cli.core.boxes import origin, refined, shape_of, with_margin
from spc_cli.core.types import Array, Box
from spc_cli.imageops.morphology import dilate
from spc_cli.inpainting.fillers.exemplar.regions import LEAST_OBJECT_DEPTH, HoleRegion, is_low_rank
from spc_cli.inpainting.fillers.exemplar.solid import counts, enlarged

_CELL = 4
# Holes up to twice this many cells apart are one group, which shares the cost of a set-up.
_GROUPING = 2
# Added to a depth, in pixels, so that even the thinnest hole's patches see both of its sides.
_EXTRA_DEPTH = 2
# In depths: the greatest length of a region, which its time grows with the square of, and the halo
# from which it copies.
_LENGTH, _HALO = 16, 4.5
# The cells beyond a cut that are filled too, and again by the next region. They hide the cut.
_OVERLAP = 2


def plan_strokes(values: Array, strokes: Array, known: Array) -> list[list[HoleRegion]]:
    """Batches of regions. Those of one batch do not touch, so they can be filled at once."""
    cells = counts(strokes, _CELL) > 0
    labels = ndimage.label(dilate(cells, _GROUPING))[0] * cells
    batch_of = np.full(cells.shape, -1, np.int16)
    batches: dict[int, list[HoleRegion]] = {}
    for label, box in enumerate(ndimage.find_objects(labels), 1):
        if is_low_rank(values, known, refined(box, (_CELL, _CELL))):
            continue
        group = np.argwhere(labels[box] == label) + origin(box)
        for own, region in _regions(group, strokes):
            taken = np.unique(batch_of[with_margin(_bounds(own), 2 * _OVERLAP)])
            batch = batch_of[tuple(own.T)] = next(n for n in count() if n not in taken)
            batches.setdefault(batch, []).append(region)
    return list(batches.values())


def _regions(cells: Array, strokes: Array) -> Iterator[tuple[Array, HoleRegion]]:
    """Halve a group of (N, 2) cells until each half is short for its depth."""
    extent = (np.ptp(cells, axis=0) + 1) * _CELL
    # No stroke is deep enough for more, so the distance transform is spared.
    if extent.max() <= _LENGTH * (LEAST_OBJECT_DEPTH + _EXTRA_DEPTH):
        box, own = _window(cells, _OVERLAP)
        inside = strokes[box]
        depths = ndimage.distance_transform_edt(inside) if not inside.all() else inside * np.inf
        deepest = depths[enlarged(own, _CELL, inside.shape)].max()
        depth = min(float(deepest), LEAST_OBJECT_DEPTH) + _EXTRA_DEPTH
        if extent.max() <= _LENGTH * depth:
            box, own = _window(cells, ceil(_HALO * depth / _CELL))
            inside = strokes[box]
            hole, kept = (
                inside & enlarged(each, _CELL, inside.shape)
                for each in (dilate(own, _OVERLAP), own)
            )
            yield cells, HoleRegion(box, hole, kept, depth)
            return
    for half in np.array_split(cells[np.argsort(cells[:, extent.argmax()], kind="stable")], 2):
        yield from _regions(half, strokes)


def _window(cells: Array, halo: int) -> tuple[Box, Array]:
    """The pixels up to `halo` cells around these, and a mask of the cells in that box."""
    box = with_margin(_bounds(cells), halo)
    own = np.zeros(shape_of(box), bool)
    own[tuple((cells - origin(box)).T)] = True
    return refined(box, (_CELL, _CELL)), own


def _bounds(cells: Array) -> Box:
    return tuple(map(slice, cells.min(0).tolist(), (cells.max(0) + 1).tolist()))
