"""Which of the missing values --inner-holes and --max-distance leave out.

Both look at space alone: each frame and each band stands by itself.
"""

import math
from collections.abc import Iterator
from types import EllipsisType

import numpy as np

from spc_cli.core.errors import OptionError
from spc_cli.core.types import Array

_SPACE = "zyx"


def touching_border(missing: Array, shape: tuple[int, ...], layout: str, wrap: str) -> Array:
    """The areas of `missing` that reach the border of data of that `shape`, through shared sides.

    An axis in `wrap` has no border: areas join across its ends.
    """
    from scipy import ndimage

    space = [axis for axis in _space(layout, "--inner-holes") if shape[axis] > 1]
    if len(space) == 3:
        # A flat mask that is laid on every slice would touch the first and the last.
        repeats = [axis for axis in space if (missing == missing.take([0], axis)).all()]
        across = min(repeats, key=lambda axis: _SPACE.index(layout[axis]), default=None)
        space = [axis for axis in space if axis != across]
    outer = np.zeros_like(missing)
    for index in _scenes(missing.shape, space):
        areas, count = ndimage.label(missing[index])
        ends = [(areas.take(0, axis), areas.take(-1, axis)) for axis in range(len(space))]
        seams = [pair for pair, axis in zip(ends, space, strict=True) if layout[axis] in wrap]
        touches = np.zeros(count + 1, bool)
        for (first, last), axis in zip(ends, space, strict=True):
            if layout[axis] not in wrap:
                touches[first] = touches[last] = True
        touches[0] = False
        _spread_across(seams, touches)
        outer[index] = touches[areas]
    return outer


def _spread_across(seams: list[tuple[Array, Array]], touches: Array) -> None:
    """Pass `touches` on between the areas that meet at a seam."""
    before = None
    while before != (count := np.count_nonzero(touches)):
        before = count
        for first, last in seams:
            joined = (first > 0) & (last > 0) & (touches[first] | touches[last])
            touches[first[joined]] = touches[last[joined]] = True


def beyond_reach(known: Array, distance: float, layout: str, wrap: str) -> Array:
    """Where the nearest known cell is more than `distance` cells away, in a straight line."""
    from scipy import ndimage

    space = _space(layout, "--max-distance")
    rims = [min(math.ceil(distance), known.shape[axis]) * (layout[axis] in wrap) for axis in space]
    inside = tuple(slice(rim, -rim or None) for rim in rims)
    far = np.ones_like(known)
    for index in _scenes(known.shape, space):
        if known[index].all():
            far[index] = False
        elif known[index].any():
            unknown = np.pad(~known[index], [(rim, rim) for rim in rims], mode="wrap")
            far[index] = ndimage.distance_transform_edt(unknown)[inside] > distance
    return far


def _space(layout: str, option: str) -> list[int]:
    if space := [axis for axis, letter in enumerate(layout) if letter in _SPACE]:
        return space
    raise OptionError(f"{option} needs an axis x, y or z, and the axes are {layout}; see --axes")


def _scenes(
    shape: tuple[int, ...], space: list[int]
) -> Iterator[tuple[int | slice | EllipsisType, ...]]:
    """An index for each frame and band."""
    for place in np.ndindex(*(1 if axis in space else n for axis, n in enumerate(shape))):
        yield *(slice(None) if axis in space else at for axis, at in enumerate(place)), ...
