"""Carries plans out: batch after batch, and the stacks of one batch side by side."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np

from spc_cli.core.boxes import origin, within
from spc_cli.core.offload import dismiss_spares
from spc_cli.core.progress import Step
from spc_cli.core.types import Array
from spc_cli.inpainting.canvas.context import Context, Run
from spc_cli.inpainting.canvas.units import in_units
from spc_cli.inpainting.fillers.exemplar.efforts import QUICK
from spc_cli.inpainting.fillers.exemplar.rebuilding import rebuild
from spc_cli.inpainting.fillers.plain import continue_boundary
from spc_cli.inpainting.finish.contrast import match_contrast
from spc_cli.inpainting.finish.palette import keep_palette
from spc_cli.inpainting.finish.seams import predict_seams
from spc_cli.inpainting.plan.picture import Picture
from spc_cli.inpainting.plan.planner import HolePlan
from spc_cli.inpainting.plan.stacks import Stack, reach, stacked

# In pixels: the surroundings that give a fill its grain, its palette and the limits of its values.
_SURROUNDINGS = 48


class Repair(NamedTuple):
    plan: HolePlan
    filler: str
    """The plan's own, unless planes of perspective were found."""
    values: Array
    """(pixels, channels) of what the piece keeps."""
    history: list[Step]


def execute(
    picture: Picture, plans: Sequence[HolePlan], missing: Array, context: Context
) -> list[Repair]:
    """Fill the picture in place. Of a pixel, only the channels that are `missing` change."""
    run, seed = context.run, int(context.run.rng.integers(1 << 62))
    ordered = sorted(plans, key=lambda plan: plan.batch)
    batches = [list(group) for _, group in groupby(ordered, lambda plan: plan.batch)]
    repairs: list[Repair] = []

    def task(stack: list[HolePlan], own: Run) -> Callable[[], list[Repair]]:
        rng = np.random.default_rng([seed, *origin(stack[0].piece.box)])
        seen = picture.excerpt((each.piece.box for each in stack), max(reach(stack), _SURROUNDINGS))
        return partial(_fill, seen, stack, replace(context, run=Run(rng, own.monitor, own.threads)))

    parts = run.parts([sum(int(each.piece.hole.sum()) for each in batch) for batch in batches])
    for batch, part in zip(batches, parts, strict=True):
        stacks = stacked(batch)
        tasks = [task(stack, run.beside() if stacks[1:] else run) for stack in stacks]
        if any(each.piece.is_object and each.effort for each in batch):
            dismiss_spares()  # objects come last, and their large arrays suit threads
        # Nothing is written until all have read, or timing would decide the result.
        with part:
            done = run.spread(tasks, "rebuilding") if tasks[1:] else [tasks[0]()]
        run.monitor.should_stop()  # another process cannot say that its time ran out
        for repair in (repair for stack in done for repair in stack):
            box, kept = repair.plan.piece.box, repair.plan.piece.kept
            values, known = picture.at(box)
            values[kept] = np.where(missing[box][kept], repair.values, values[kept])
            known |= kept
            repairs.append(repair._replace(values=np.empty(0)))
    return repairs


def _fill(picture: Picture, plans: list[HolePlan], context: Context) -> list[Repair]:
    filler, history, copies = str(plans[0].filler), list[Step](), list[Array | None]([None])
    if effort := plans[0].effort:
        stack, depth, monitor = Stack(picture, plans), plans[0].piece.depth, context.run.monitor
        if effort.rectifications and monitor.should_stop():
            effort = QUICK
        if effort.rectifications:
            # It needs SciPy, which a stroke should not wait for.
            from spc_cli.inpainting.fillers.planar.straightening import rebuild_in_perspective

            history, is_planar = rebuild_in_perspective(stack.windows, depth, effort, context)
            filler = "perspective" if is_planar else filler
        else:
            history = rebuild(stack.windows, depth, effort, context)
        history = in_units(history, picture.scale)
        match_contrast(stack.windows, depth, effort.contrast)
        if effort.seam_steps:
            predict_seams(stack.windows, effort.seam_steps, monitor)
        copies = [stack.fill_of(number) for number in range(len(plans))]
        del stack
    return [
        Repair(plan, filler, _finished(picture, plan, copy, context.run.rng), history)
        for plan, copy in zip(plans, copies, strict=True)
    ]


def _finished(
    picture: Picture, plan: HolePlan, copy: Array | None, rng: np.random.Generator
) -> Array:
    piece = plan.piece
    box = picture.around(piece.box, _SURROUNDINGS)
    scores, (stored, known), inner = picture.scores(box), picture.at(box), within(piece.box, box)
    hole = np.zeros_like(known)
    hole[inner] = piece.hole & ~known[inner]
    if copy is not None:
        np.copyto(scores[:, *inner], copy, where=hole[inner])
    if plan.model is not None:
        continue_boundary(scores, known, hole, box, plan.model, rng, is_copied=copy is not None)
    if copy is not None:
        keep_palette(scores, known, hole)
    values = picture.stored(scores[:, *inner][:, piece.kept])
    if not known.any():
        return values
    near = [plane[known] for plane in np.moveaxis(stored, -1, 0)]
    return np.clip(values, [each.min() for each in near], [each.max() for each in near])
