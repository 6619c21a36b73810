"""One picture: thin damage is predicted, and then the plans for solid holes are carried out.

The planner and the fillers are imported only for a solid hole, to keep other runs quick to start.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from spc_cli.core.boxes import volume
from spc_cli.core.marks import across_channels, stored
from spc_cli.core.progress import Step
from spc_cli.core.types import Array
from spc_cli.inpainting.canvas.context import Context
from spc_cli.inpainting.plan.locality import worthwhile_windows
from spc_cli.inpainting.plan.solid import solid_holes
from spc_cli.inpainting.problem import Problem

if TYPE_CHECKING:
    from spc_cli.inpainting.plan.execute import Repair

Predict = Callable[[Array, Problem], list[Step]]
"""Writes the missing values of a problem into the array."""


def fill_picture(
    output: Array, problem: Problem, predict: Predict, preset: str | None, context: Context
) -> tuple[list[Step], list["Repair"]]:
    """Both are (height, width, channels). Without a `preset` for solid holes, all is predicted."""
    seen = ~across_channels(np.logical_and, problem.unknown)
    wanted = across_channels(np.logical_or, problem.missing).copy()
    monitor, thin, total = context.run.monitor, problem, np.count_nonzero(wanted)
    with monitor.part(0, 0):
        holes = solid_holes(seen, wanted, context.run) if preset else []
    for box, hole in holes:
        wanted[box] &= ~hole
    share, history = float(np.count_nonzero(wanted) / total), list[Step]()
    if share:
        if holes:
            missing = stored(problem.missing) & wanted[..., None]
            masks = missing, stored(problem.unknown) & ~missing
            missing, ignored = (np.broadcast_to(each, output.shape) for each in masks)
            thin = Problem(problem.values, missing, ignored, problem.axes)
        windows = worthwhile_windows(wanted, thin.unknown)
        for window, part in zip(windows, context.run.parts([*map(volume, windows)]), strict=True):
            with monitor.part(0, share), part:
                history += predict(output[window], thin.part(window))
    if not (holes and preset):
        return history, []
    from spc_cli.inpainting.plan.execute import execute
    from spc_cli.inpainting.plan.picture import Picture
    from spc_cli.inpainting.plan.planner import plan

    wanted |= ~across_channels(np.logical_or, problem.unknown)
    picture = Picture(output, known=wanted)
    del seen
    with monitor.part(share, share):
        plans = plan(picture, holes, preset, context.run)
    with monitor.part(share, 1):
        repairs = execute(picture, plans, problem.missing, context)
    return history or next((each.history for each in repairs if each.history), []), repairs
