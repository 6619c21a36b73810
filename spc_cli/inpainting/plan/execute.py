"""Carries plans out: batch after batch, and the stacks of one batch side by side."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from spc_cli.core.boxes import box_of, common, origin, with_margin, within
from spc_cli.core.progress import Monitor, Step
from spc_cli.core.types import Array
from spc_cli.inpainting.canvas.context import Context, Run
from spc_cli.inpainting.fillers.exemplar.efforts import QUICK
from spc_cli.inpainting.fillers.exemplar.rebuilding import rebuild
from spc_cli.inpainting.fillers.plain import continue_boundary
from spc_cli.inpainting.finish.contrast import match_contrast
from spc_cli.inpainting.finish.palette import keep_palette
from spc_cli.inpainting.finish.seams import predict_seams
from spc_cli.inpainting.plan.picture import Picture
from spc_cli.inpainting.plan.planner import HolePlan
from spc_cli.inpainting.plan.stacks import Stack, stacked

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
    areas = np.cumsum([0, *(sum(each.piece.hole.sum() for each in batch) for batch in batches)])
    repairs: list[Repair] = []

    def fill(stack: list[HolePlan], threads: int = 0) -> list[Repair]:
        rng = np.random.default_rng([seed, *origin(stack[0].piece.box)])
        monitor = run.monitor if threads else Monitor(lambda _: run.monitor.should_stop())
        monitor.report(0, "rebuilding")  # a worker's own monitor learns here if time is up
        return _fill(picture, stack, replace(context, run=Run(rng, monitor, threads)))

    for number, batch in enumerate(batches):
        with run.monitor.part(*(areas[number : number + 2] / areas[-1]).tolist()):
            first, *others = stacks = stacked(batch)
            # Nothing is written until all have read, or timing would decide the result.
            done = (
                list(run.map(fill, stacks, "rebuilding")) if others else [fill(first, run.threads)]
            )
        for repair in (repair for stack in done for repair in stack):
            box, kept = repair.plan.piece.box, repair.plan.piece.kept
            changed = missing[box][kept]
            picture.values[box][kept] = np.where(changed, repair.values, picture.values[box][kept])
            picture.known[box] |= kept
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
    box = common(with_margin(piece.box, _SURROUNDINGS), box_of(picture.known.shape))
    scores, known, inner = picture.scores(box), picture.known[box], within(piece.box, box)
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
    near = [plane[known] for plane in np.moveaxis(picture.values[box], -1, 0)]
    return np.clip(values, [each.min() for each in near], [each.max() for each in near])
