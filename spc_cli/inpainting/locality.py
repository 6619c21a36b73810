"""Work follows the holes: a large picture with little damage is filled in windows around it.

The windows come from a recursive XY-cut (Nagy and Seth, 1984) of a coarse grid of the mask, and
so never overlap. `python -m benchmarks.large` checks the constants.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from spc_cli.core.axes import CHANNEL
from spc_cli.core.boxes import box_of, common, refined, replaced, volume
from spc_cli.core.marks import pooled, stored
from spc_cli.core.progress import Monitor, Step
from spc_cli.core.types import Array, Box
from spc_cli.imageops.morphology import MAX_DEPTH, dilate, hole_depth
from spc_cli.inpainting.problem import Fill, Problem
from spc_cli.solver.result import Result

# The side of a cell of the grid, in pixels. Smaller cells give tighter windows and a slower search.
_CELL = 16
# The halo, in depths of the deepest hole. Patches are sought this far, and more only costs time.
_HALO = 7
# A window takes about as long to set up as this many pixels take to convert and measure.
_WINDOW_COST = 1 << 18
# Windows must cost under this fraction of the picture, which otherwise is the better context.
_WORTHWHILE = 0.5


def hole_windows(missing: Array) -> list[Box]:
    """Disjoint boxes that hold every hole of a (rows, columns) mask, and its surroundings."""
    whole = box_of(missing.shape)
    cells = pooled(np.logical_or, missing, (_CELL, _CELL))
    depth = int(hole_depth(cells).max())
    if depth >= MAX_DEPTH:
        return [whole]
    clusters = _xy_cut(dilate(cells, _HALO * depth), box_of(cells.shape))
    return [common(refined(cluster, (_CELL, _CELL)), whole) for cluster in clusters]


def fill_locally(fill: Fill, monitor: Monitor, problem: Problem) -> Result:
    """Fill a picture window by window where that saves time, and all else as a whole."""
    windows = _worthwhile_windows(problem)
    if not windows:
        return fill(problem)
    filled, history = problem.values.copy(), list[Step]()
    ends = np.cumsum([0, *map(volume, windows)]) / sum(map(volume, windows))
    for number, window in enumerate(windows):
        with monitor.part(*ends[number : number + 2].tolist()):
            result = fill(problem.part(window))
        filled[window] = result.data
        history += result.history
    return replace(result, data=filled, history=tuple(history))


def _worthwhile_windows(problem: Problem) -> list[Box]:
    shape = problem.values.shape[:2]
    budget = _WORTHWHILE * np.prod(shape)
    if problem.axes.removesuffix(CHANNEL) != "yx" or budget < 2 * _WINDOW_COST:
        return []
    planes = stored(problem.with_channels().missing)
    missing = planes[..., 0]
    for channel in range(1, planes.shape[-1]):
        missing = missing | planes[..., channel]
    windows = hole_windows(np.broadcast_to(missing, shape))
    if sum(volume(window) + _WINDOW_COST for window in windows) > budget:
        return []
    # Among ignored pixels, the nearest known ones may lie beyond the halo.
    parts = (problem.part(window).unknown for window in windows)
    return [] if any(unknown.all((0, 1)).any() for unknown in parts) else windows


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
