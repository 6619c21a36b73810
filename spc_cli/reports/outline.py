"""Marking on a panel of the comparison what was filled, and what was ignored."""

import numpy as np
from scipy import ndimage

from spc_cli.core.types import Array
from spc_cli.masks.extent import grow

FILLED = (255, 0, 255)
IGNORED = (0, 160, 255)

# In pixels of the panel. A speck's ring stands off from it, or it would be a speck itself.
_LINE = 2
_SPECK = 4
_STAND_OFF = 3
_HATCH = 8
# Outlines that take up this fraction of what is known hide it, and no longer tell holes apart.
_CROWDED = 0.4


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
