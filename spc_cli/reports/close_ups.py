"""How the comparison points to the repairs: outlines on its panels, and close-ups of small ones."""

import numpy as np
from scipy import ndimage

from spc_cli.core.types import Array, Box
from spc_cli.masks.extent import grow

_MOST = 6
_MOST_TRIED = 1000  # holes
_MOST_ZOOM = 4
_SURROUNDINGS = 2  # a window's side, in lengths of its hole
FILLED = (255, 0, 255)
IGNORED = (0, 160, 255)

# In pixels of the panel. A speck's ring stands off from it, or it would be a speck itself.
_LINE = 2
_SPECK = 4
_STAND_OFF = 3
_HATCH = 8
# Outlines that take up this fraction of what is known hide it, and no longer tell holes apart.
_CROWDED = 0.4


def close_ups(holes: Array, shown: int) -> list[Box]:
    """Square windows on the largest holes, each to be shown `shown` pixels wide."""
    areas, _ = ndimage.label(holes, np.ones((3, 3)))
    sizes, extents = np.bincount(areas[holes])[1:], ndimage.find_objects(areas)
    seen, windows = np.zeros(holes.shape, bool), list[Box]()
    for number in np.argsort(-sizes, kind="stable")[:_MOST_TRIED]:
        extent = extents[number]
        own = areas[extent] == number + 1
        if len(windows) == _MOST or seen[extent][own].all():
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
        windows.append(window)
    return windows


def to_panel(marked: Array, height: int, width: int) -> Array:
    """At that size, without losing a single marked pixel."""
    for axis, length in enumerate((height, width)):
        starts = np.arange(length) * marked.shape[axis] // length
        marked = np.logical_or.reduceat(marked, starts, axis)
    return marked


def outline(panel: Array, holes: Array) -> bool:
    """Draw a line around `holes`, unless they are too many. Returns whether it did."""
    areas, count = ndimage.label(holes, np.ones((3, 3)))
    is_speck = np.bincount(areas.ravel(), minlength=count + 1) <= _SPECK**2
    inside = holes | grow(holes & is_speck[areas], _STAND_OFF, "yx")
    # Where a hole meets the edge of the panel there is no room outside it.
    inside[:_LINE] = inside[-_LINE:] = inside[:, :_LINE] = inside[:, -_LINE:] = False
    line = (grow(inside, _LINE, "yx") | holes) & ~inside
    if np.count_nonzero((line | inside) & ~holes) >= _CROWDED * np.count_nonzero(~holes):
        return False
    panel[grow(line, 1, "yx") & ~inside] = 0  # so that it shows on its own colour too
    panel[line] = FILLED
    return True


def hatch(panel: Array, ignored: Array) -> None:
    diagonals = np.add.outer(*map(np.arange, ignored.shape))
    panel[ignored & (diagonals % _HATCH < _LINE)] = IGNORED
