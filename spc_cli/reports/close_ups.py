"""Where the comparison looks closer, since a small repair is lost in the whole picture."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from scipy import ndimage

from spc_cli.core.types import Array, Box

_MOST = 6
_MOST_TRIED = 1000  # holes
_MOST_ZOOM = 4
_SURROUNDINGS = 2  # a window's side, in lengths of its hole


def close_ups(holes: Array, shown: int) -> list[Box]:
    """Square windows on the largest holes, each to be shown `shown` pixels wide."""
    return list(islice(_windows(holes, shown), _MOST))


def _windows(holes: Array, shown: int) -> Iterator[Box]:
    areas, _ = ndimage.label(holes, np.ones((3, 3)))
    sizes, extents = np.bincount(areas[holes])[1:], ndimage.find_objects(areas)
    seen = np.zeros(holes.shape, bool)
    for number in np.argsort(-sizes, kind="stable")[:_MOST_TRIED]:
        extent = extents[number]
        own = areas[extent] == number + 1
        if seen[extent][own].all():
            continue
        # A stretch of a wire at full size tells more than all of it from afar.
        length = max(own.shape)
        thickness = sizes[number] // length
        side = min(_SURROUNDINGS * length, max(shown, 2 * _SURROUNDINGS * thickness))
        side = min(max(side, shown // _MOST_ZOOM), *holes.shape)
        if side > max(holes.shape) // _MOST_ZOOM:  # the whole picture shows it about as well
            continue
        points = np.argwhere(own)
        middle = points[np.square(points - points.mean(0)).sum(1).argmin()]
        corner = middle + [cut.start for cut in extent] - side // 2
        window = tuple(slice(at, at + side) for at in corner.clip(0, np.array(holes.shape) - side))
        seen[window] = True
        yield window
