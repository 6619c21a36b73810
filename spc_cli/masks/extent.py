"""How far the missing values extend under --grow, --inner-holes and --max-distance.

All look at space alone: each frame and each band stands by itself.
"""

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from spc_cli.core import boxes
from spc_cli.core.errors import OptionError
from spc_cli.core.types import Array, Box
from spc_cli.imageops.morphology import dilate
from spc_cli.media import Media

SPACE = "zyx"


class Flags(Protocol):
    """A boolean array, in memory or on disk."""

    @property
    def shape(self) -> tuple[int, ...]: ...
    def __getitem__(self, box: Box, /) -> Array: ...
    def __setitem__(self, box: Box, values: Array, /) -> None: ...


def grow(marked: Array, pixels: int, layout: str, along: str = SPACE, wrap: str = "") -> Array:
    """Also mark all within `pixels` steps on the axes in `along`. Those in `wrap` are periodic."""
    axes = [axis for axis, letter in enumerate(layout) if letter in along]
    return dilate(marked, pixels, axes, [axis for axis in axes if layout[axis] in wrap])


def mark_outer_areas(missing: Flags, outer: Flags, whole: Media, tile: Sequence[int]) -> None:
    """Set `outer` where an area of `missing` reaches the border of `whole`, through shared sides.

    It is a flood fill, a tile at a time: a tile that changes wakes its neighbours. An axis in
    `whole.wrap` has no border, and areas join across its ends.
    """
    shape, layout = missing.shape, whole.layout
    holed = {boxes.origin(box): box for box in boxes.tiles(boxes.box_of(shape), tile)}
    space = [axis for axis in _space(layout, "--inner-holes") if whole.data.shape[axis] > 1]
    if len(space) == len(SPACE):
        # A flat mask that is laid on every slice would touch the first and the last.
        for axis in sorted(space, key=lambda axis: SPACE.index(layout[axis])):
            pairs = ((box, boxes.replaced(box, axis, slice(0, 1))) for box in holed.values())
            if all((missing[box] == missing[first]).all() for box, first in pairs):
                space.remove(axis)
                break
    periodic = [axis for axis in space if layout[axis] in whole.wrap]
    holed = {corner: box for corner, box in holed.items() if missing[box].any()}
    waiting = dict(holed)
    while waiting:
        _, box = waiting.popitem()
        window = boxes.with_halo(box, [n in space for n in range(len(shape))], shape, periodic)
        holes, seeds = (boxes.read_periodic(f.__getitem__, window, shape) for f in (missing, outer))
        seeds = seeds.copy()
        for axis in set(space) - set(periodic):
            for end, at_border in (0, box[axis].start == 0), (-1, box[axis].stop == shape[axis]):
                if at_border:
                    np.moveaxis(seeds, axis, 0)[end] = np.moveaxis(holes, axis, 0)[end]
        reached = _connected(holes, seeds, space)[boxes.within(box, window)]
        if (reached != outer[box]).any():
            outer[box] = reached
            for axis in space:
                for beside in (box[axis].start - 1, box[axis].stop):
                    at = beside % shape[axis] // tile[axis] * tile[axis]
                    corner = boxes.origin(boxes.replaced(box, axis, slice(at, at)))
                    if corner in holed and (axis in periodic or 0 <= beside < shape[axis]):
                        waiting[corner] = holed[corner]


def _connected(holes: Array, seeds: Array, axes: list[int]) -> Array:
    """The holes that are joined to a seed along these axes."""
    from scipy import ndimage

    if not seeds.any() or np.array_equal(holes, seeds):
        return seeds
    sides = np.zeros((3,) * holes.ndim, bool)
    for axis in axes:
        sides[boxes.replaced((slice(1, 2),) * holes.ndim, axis, slice(None))] = True
    # Labelling goes line by line along the last axis, and is slow if that is a short one.
    order = np.argsort(holes.shape, kind="stable")
    areas, count = ndimage.label(holes.transpose(order).copy(), sides.transpose(order))
    areas = areas.transpose(np.argsort(order))
    touches = np.zeros(count + 1, bool)
    touches[areas[seeds]] = True
    return touches[areas]


def beyond_reach(known: Array, distance: float, layout: str, wrap: str) -> Array:
    """Where the nearest known cell is more than `distance` cells away, in a straight line."""
    from scipy import ndimage

    space = _space(layout, "--max-distance")
    pads = [min(math.ceil(distance), known.shape[n]) if layout[n] in wrap else 0 for n in space]
    inside = tuple(slice(pad, -pad or None) for pad in pads)
    far = np.ones_like(known)
    for place in np.ndindex(*(1 if axis in space else n for axis, n in enumerate(known.shape))):
        scene = (*(slice(None) if axis in space else at for axis, at in enumerate(place)), ...)
        if known[scene].all():
            far[scene] = False
        elif known[scene].any():
            unknown = np.pad(~known[scene], [(pad, pad) for pad in pads], mode="wrap")
            far[scene] = ndimage.distance_transform_edt(unknown)[inside] > distance
    return far


def _space(layout: str, option: str) -> list[int]:
    if space := [axis for axis, letter in enumerate(layout) if letter in SPACE]:
        return space
    raise OptionError(f"{option} needs an axis x, y or z, and the axes are {layout}; see --axes")
