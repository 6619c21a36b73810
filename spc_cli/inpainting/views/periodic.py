"""Periodic axes, such as longitude, for any fill that takes an array to end at its borders."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from spc_cli.core.progress import Monitor
from spc_cli.core.types import Array
from spc_cli.imageops.morphology import along
from spc_cli.inpainting.canvas.context import Run
from spc_cli.inpainting.problem import Fill, Problem
from spc_cli.solver.result import Result

# The two ends are joined over this fraction of the axis, and at least this width. A wider band
# hides the seam better, and fills more holes twice.
_OVERLAP, _LEAST_OVERLAP = 1 / 8, 32
# A hole with this many whole lines between it and the cut learns little from the other side.
_CLEAR = 8
# The fraction of the progress bar that the seams take.
_SEAM_TIME = 0.3


def fill_periodic(fill: Fill, wrap: str, run: Run, problem: Problem) -> Result:
    """Cut each periodic axis open as far from its holes as can be, and fill that.

    Holes near the cut have then not seen the other side. So a band along the cut is filled once
    more, with the ends joined. With two such axes that leaves the place where the bands cross.
    """
    shape, monitor = problem.values.shape, run.monitor
    cuts, seamed = {}, []
    for axis in map(problem.axes.index, wrap):
        others = tuple(other for other in range(len(shape)) if other != axis)
        cuts[axis], clearance = _best_cut(problem.missing.sum(others))
        if clearance < min(_CLEAR, overlap(shape[axis])):
            seamed.append(axis)
    problem = problem.map(lambda array: _rolled(array, cuts, -1))
    with monitor.part(0, 1 - _SEAM_TIME if seamed else 1):
        result = fill(problem)
    filled = result.data

    seams = [axes for count in range(len(seamed)) for axes in combinations(seamed, count + 1)]
    with monitor.part(1 - _SEAM_TIME, 1):
        for axes in run.each(seams):
            if not monitor.should_stop():
                filled = _with_seam_filled(fill, replace(problem, values=filled), axes, monitor)
    return replace(result, data=_rolled(filled, cuts, 1), stop=monitor.interrupted or result.stop)


def overlap(length: int) -> int:
    """How far the joint reaches on either side of the cut."""
    return min(max(int(length * _OVERLAP), _LEAST_OVERLAP), length // 4)


def _best_cut(damage: Array) -> tuple[int, int]:
    """Where to start the axis, and how many whole lines then lie at either end."""
    damaged = np.flatnonzero(damage)
    gaps = np.diff(damaged, append=damaged[0] + len(damage)) - 1
    clearance = int(gaps.max()) // 2
    if clearance:
        return int(damaged[gaps.argmax()]) + 1 + clearance, clearance
    return int((damage + np.roll(damage, 1)).argmin()), 0


def _rolled(array: Array, steps: dict[int, int], sign: int) -> Array:
    return np.roll(array, [sign * step for step in steps.values()], tuple(steps))


def _with_seam_filled(
    fill: Fill, problem: Problem, axes: tuple[int, ...], monitor: Monitor
) -> Array:
    """The values, with the holes that are near the ends of all these axes filled anew."""
    shape = problem.values.shape
    halves = {axis: shape[axis] // 2 for axis in axes}
    rolled = problem.map(lambda array: _rolled(array, halves, 1))
    for axis, middle in halves.items():
        halo = overlap(shape[axis])
        rolled.missing[along(axis, slice(middle - halo))] = False
        rolled.missing[along(axis, slice(middle + halo, None))] = False
    if not rolled.missing.any():
        return problem.values
    refilled = fill(rolled).data
    return problem.values if monitor.interrupted else _rolled(refilled, halves, -1)
