"""Which holes are deep enough to be objects, and the regions in which those are rebuilt.

Masks have shape (height, width). A hole's depth is the greatest distance to its boundary.
"""

from math import ceil, sqrt
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from spc_cli.core.boxes import bounds, origin, refined, shape_of, shifted, with_margin
from spc_cli.core.types import Array, Box
from spc_cli.imageops.morphology import dilate
from spc_cli.inpainting.fillers.exemplar.solid import counts, enlarged

LEAST_OBJECT_DEPTH = 20
"""In pixels. A shallower hole has both its sides in view, and gains little from more effort."""
# Shapes are worked out on cells, of which this many span that depth.
_CELLS_PER_DEPTH = 4
_CELL = LEAST_OBJECT_DEPTH // _CELLS_PER_DEPTH
# What hangs on an object's body belongs to it, up to this many least depths away. So do longer
# limbs, unless they outweigh the body by this factor, as a net of scratches does.
_BODY_REACH, _MOST_LIMBS = 2, 2.0
# With less known in the cells this near, a wide hole is a chance gap in scattered loss.
_LEAST_DENSITY, _BOUNDARY = 0.15, 3
# A hole up to this wide is left to the tensor models if, in the intact rows around it and in the
# columns, so few components explain this fraction of the slopes.
_WIDEST_MODELLED, _RANK, _EXPLAINED, _LEAST_ROWS = 128, 3, 0.9, 24
# Sources need room: a depth counts only up to this fraction of the side of the known area.
_ROOM = 1 / 4.5
# In depths: how far a region reaches into the hole, half its greatest length, the overlap that the
# next region does again, and the halo from which it copies.
_PEEL, _HALF_LENGTH, _OVERLAP, _HALO = 2.2, 5.0, 0.5, 6.0
# The tips and limbs of an object are not rebuilt at less than this fraction of its depth.
_FINEST = 1 / 3


class HoleRegion(NamedTuple):
    box: Box
    hole: Array
    """What to fill in the box, unless another region has settled it by then."""
    kept: Array
    """What of that is final."""
    depth: float
    """The scale of the work, in pixels."""


def find_objects(values: Array, empty: Array, known: Array) -> Array:
    """The `empty` pixels of the holes that are deep enough."""
    density = counts(known, _CELL) / _CELL**2
    solid = _any(empty) & (density == 0)
    cores = solid & ~ndimage.maximum_filter(~solid, 2 * _CELLS_PER_DEPTH - 1, mode="constant")
    labels, _ = ndimage.label(solid, np.ones((3, 3)))
    bodies = dilate(cores, (_BODY_REACH + 1) * _CELLS_PER_DEPTH)
    chosen, boxes = np.zeros_like(solid), ndimage.find_objects(labels)
    for label in np.unique(labels[cores]):
        box = with_margin(boxes[label - 1], _BOUNDARY)
        own = labels[box] == label
        if own.sum() > (1 + _MOST_LIMBS) * (own & bodies[box]).sum():
            own &= bodies[box]
        around = density[box][dilate(own, _BOUNDARY) & ~own & (density[box] > 0)]
        if len(around) and around.mean() >= _LEAST_DENSITY:
            modelled = is_low_rank(values, known, refined(boxes[label - 1], (_CELL, _CELL)))
            chosen[box] |= own & (not modelled)
    return empty & enlarged(dilate(chosen, 2), _CELL, empty.shape)


def is_low_rank(values: Array, known: Array, hole: Box) -> bool:
    """Whether a few rows and columns explain the slopes around a hole, as in a plaid or a table.

    A tensor model then predicts it, which no copy can.
    """
    if max(shape_of(hole)) > _WIDEST_MODELLED:
        return False
    window = with_margin(hole, _WIDEST_MODELLED // 2)
    grey, unknown = values[window].mean(-1), ~known[window]
    for _ in range(2):
        grey, unknown = grey.T, unknown.T
        slopes = np.diff(grey[~unknown.any(1)])
        if min(slopes.shape) < _LEAST_ROWS:
            return False
        energies = np.linalg.eigvalsh(slopes @ slopes.T)
        if energies[-_RANK:].sum() < _EXPLAINED * energies.sum():
            return False
    return True


def plan_objects(objects: Array, known: Array) -> list[HoleRegion]:
    """Deepest first. A very deep hole is peeled from its boundary, and a very long one cut up.

    That bounds the time and memory of a region, in units of its depth.
    """
    if not objects.any():
        return []
    # Cells start at the holes, so that a hole's depth and effort do not depend on where it lies.
    top, first = (start % _CELL for start in origin(bounds(objects)))
    left, sources = _any(objects[top:, first:]), ~_any(~known[top:, first:])
    labels, _ = ndimage.label(dilate(left, 2))
    depths = _depths(sources)
    peaks = ndimage.maximum(depths * left, labels, np.arange(1, labels.max() + 1))
    boxes, regions = ndimage.find_objects(labels), []
    for index in np.argsort(np.negative(peaks), kind="stable"):
        around = with_margin(boxes[index], ceil(_HALO * peaks[index]))
        own = (labels[around] == index + 1) & left[around]
        for box, hole, kept, depth in _cut(own, sources[around]):
            pixels = refined(shifted(box, origin(around)), (_CELL, _CELL))
            pixels = shifted(pixels, (top, first))
            inside = objects[pixels]
            hole, kept = (inside & enlarged(each, _CELL, inside.shape) for each in (hole, kept))
            regions.append(HoleRegion(pixels, hole, kept, depth * _CELL))
    return regions


def _cut(left: Array, sources: Array) -> list[HoleRegion]:
    """The regions of one object, in cells. Each is added to `sources`."""
    regions: list[HoleRegion] = []
    room = _ROOM * sqrt(np.count_nonzero(sources))
    while left.any():
        depths = _depths(sources) * left
        floor = _FINEST * regions[0].depth if regions else 0
        depth = max(min(depths.max() - 0.5, room), floor, _CELLS_PER_DEPTH - 1)
        peel = left & (depths <= max(_PEEL * depth, depths[left].min()))
        centre = np.unravel_index(np.argmax(depths * peel), depths.shape)
        hole = np.zeros_like(left)
        near = with_margin(tuple(slice(at, at + 1) for at in centre), ceil(_HALF_LENGTH * depth))
        hole[near] = peel[near]
        kept = hole & ~dilate(left & ~hole, round(_OVERLAP * depth))
        kept = kept if 2 * kept.sum() >= hole.sum() else hole
        box = with_margin(bounds(hole), ceil(_HALO * depth))
        regions.append(HoleRegion(box, hole[box], kept[box], depth))
        left &= ~kept
        sources |= kept
    return regions


def _depths(sources: Array) -> Array:
    return ndimage.distance_transform_edt(~sources)


def _any(mask: Array) -> Array:
    return counts(mask, _CELL) > 0
