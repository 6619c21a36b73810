"""Filling planned regions of a canvas. `known` is a (height, width) mask that grows with each."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from spc_cli.core.progress import Monitor, Step
from spc_cli.core.types import Array
from spc_cli.imageops.filters import blur
from spc_cli.inpainting.canvas.canvas import Canvas
from spc_cli.inpainting.canvas.chunks import Run
from spc_cli.inpainting.fillers.exemplar.efforts import QUICK, Recipe
from spc_cli.inpainting.fillers.exemplar.isolated_edges import predict_isolated_edges
from spc_cli.inpainting.fillers.exemplar.rebuilding import rebuild
from spc_cli.inpainting.fillers.exemplar.regions import HoleRegion
from spc_cli.inpainting.fillers.predict.sequence import Context, Stage, run_stages
from spc_cli.inpainting.finish.seams import predict_seam

# An object's time goes with its area in squared depths, about 5 for a round hole. Beyond this
# total, the later and shallower regions get the least effort.
_CAREFUL_AREA = 32
# In depths: shading is what is coarser than this. Less errs less, and softens the copied edges.
_SHADING_SCALE = 0.25


class _Repair(NamedTuple):
    region: HoleRegion
    values: Array
    """Of the region's kept pixels."""
    history: list[Step]

    def write(self, canvas: Canvas, known: Array) -> None:
        canvas.values[self.region.box][self.region.kept] = self.values
        known[self.region.box] |= self.region.kept


def fill_strokes(
    canvas: Canvas, known: Array, batches: list[list[HoleRegion]], recipe: Recipe, context: Context
) -> list[Step]:
    """Each is too small to occupy several threads, so they run side by side, while time lasts."""
    run, history = context.run, list[Step]()

    def fill(task: tuple[HoleRegion, np.random.Generator]) -> _Repair | None:
        if run.monitor.should_stop():
            return None
        alone = Run(task[1], Monitor(lambda _: run.monitor.should_stop()), 0)
        return _repair(canvas, known, task[0], recipe, replace(context, run=alone))

    ends = np.cumsum([0, *map(len, batches)]) / max(sum(map(len, batches)), 1)
    for number, batch in enumerate(batches):
        tasks = list(zip(batch, run.rng.spawn(len(batch)), strict=True))
        with run.monitor.part(*ends[number : number + 2].tolist()):
            # Nothing is written until all have read, or timing would decide the result.
            for repair in filter(None, list(run.map(fill, tasks, "rebuilding"))):
                repair.write(canvas, known)
                history = history or repair.history
    return history


def fill_objects(
    canvas: Canvas, known: Array, regions: list[HoleRegion], recipe: Recipe, context: Context
) -> list[Step]:
    monitor, history = context.run.monitor, list[Step]()
    areas = np.cumsum([0, *(region.hole.sum() / region.depth**2 for region in regions)])
    for number, region in enumerate(regions):
        if areas[number] >= _CAREFUL_AREA or monitor.should_stop():
            recipe = recipe._replace(effort=QUICK)
        with monitor.part(*(areas[number : number + 2] / areas[-1]).tolist()):
            repair = _repair(canvas, known, region, recipe, context)
        repair.write(canvas, known)
        history = history or repair.history
    return history


def _repair(
    canvas: Canvas, known: Array, region: HoleRegion, recipe: Recipe, context: Context
) -> _Repair:
    run, history = context.run, list[Step]()

    def predict(stages: Sequence[Stage], values: Array, known: Array, hole: Array) -> Array:
        part = Canvas(values * known[..., None], known[..., None], canvas.anisotropy, hole)
        with run.monitor.part(0, 0):
            steps = run_stages(stages, part, context)
        history[:] = history or steps
        return part.values

    picture, known = canvas.values[region.box], known[region.box]
    hole, depth = region.hole & ~known, region.depth
    method = rebuild
    if recipe.effort.frames and not run.monitor.should_stop():
        # Its transforms take a fifth of a second to load, which a speck need not wait for.
        from spc_cli.inpainting.fillers.planar.straightening import rebuild_in_perspective

        method = rebuild_in_perspective
    fill = method(picture, known, hole, depth, recipe.effort, partial(predict, recipe.sketch), run)
    picture = picture.copy()
    picture[hole] = fill
    with run.monitor.part(1, 1):
        if recipe.shading:
            gaps = (predict(recipe.shading, picture, known, hole) - picture) * hole[..., None]
            picture[hole] += blur(gaps, _SHADING_SCALE * depth)[hole]
        predict_seam(picture, known, hole, context)
        if recipe.effort.predicts_edges:
            predict_isolated_edges(picture, known, hole, depth, recipe.sketch, context)
    return _Repair(region, picture[region.kept], history)
