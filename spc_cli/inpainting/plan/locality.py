"""Work follows the holes: a large picture with little damage is filled in windows around it.

The windows come from a recursive XY-cut (Nagy and Seth, 1984) of a coarse grid of the mask, and
so never overlap. `python -m benchmarks.large` checks the constants.
"""

from collections.abc import Iterator

import numpy as np

from spc_cli.core.boxes import box_of, common, refined, replaced, volume
from spc_cli.core.marks import stored
from spc_cli.core.types import Array, Box
from spc_cli.imageops.morphology import MAX_DEPTH, dilate, hole_depth
from spc_cli.imageops.resample import block_sums

# The side of a cell of the grid, in pixels. Smaller cells give tighter windows and a slower search.
_CELL = 16
# The halo, in depths of the deepest hole. Patches are sought this far, and more only costs time.
_HALO = 7
# A window takes about as long to set up as this many pixels take to convert and measure.
_WINDOW_COST = 1 << 16
# Windows must cost under this fraction of the picture, which otherwise is the better context.
_WORTHWHILE = 0.5
# A smaller picture is cheap as a whole.
_LEAST_PIXELS = 1 << 20


def hole_windows(missing: Array) -> list[Box]:
    """Disjoint boxes that hold every hole of a (rows, columns) mask, and its surroundings."""
    whole, cells = box_of(missing.shape), block_sums(missing, _CELL) > 0
    depth = int(hole_depth(cells).max())
    if depth >= MAX_DEPTH:
        return [whole]
    clusters = _xy_cut(dilate(cells, _HALO * depth), box_of(cells.shape))
    return [common(refined(cluster, (_CELL, _CELL)), whole) for cluster in clusters]


def worthwhile_windows(wanted: Array, unknown: Array) -> list[Box]:
    """Windows around the `wanted` pixels where that saves time, or else the whole picture."""
    whole, budget = [box_of(wanted.shape)], _WORTHWHILE * wanted.size
    if wanted.size < _LEAST_PIXELS:
        return whole
    windows = hole_windows(wanted)
    if sum(volume(window) + _WINDOW_COST for window in windows) > budget:
        return whole
    # Among ignored pixels, the nearest known ones may lie beyond the halo.
    return whole if any(stored(unknown[box]).all((0, 1)).any() for box in windows) else windows


def _xy_cut(cells: Array, box: Box) -> Iterator[Box]:
    """Split `box` at empty rows and columns, until it has none."""
    for axis in (0, 1):
        used = cells[box].any(1 - axis)
        if not used.all():
            edges = np.flatnonzero(np.diff(used, prepend=False, append=False)).reshape(-1, 2)
            for start, stop in (edges + box[axis].start).tolist():
                yield from _xy_cut(cells, replaced(box, axis, slice(start, stop)))
            return
    yield box
