"""The stages in their order, from smooth to fine. A wide hole is solved at half the size first."""

from collections.abc import Callable
from functools import partial

import numpy as np

from spc_cli.core.progress import Step
from spc_cli.imageops.morphology import MAX_DEPTH, dilate
from spc_cli.imageops.resample import double, halve
from spc_cli.inpainting.canvas.canvas import Canvas
from spc_cli.inpainting.canvas.context import Context
from spc_cli.inpainting.fillers.predict.efforts import effort_for
from spc_cli.inpainting.fillers.predict.fourier_shrinkage import shrink_frequencies
from spc_cli.inpainting.fillers.predict.interpolation import interpolate
from spc_cli.inpainting.fillers.predict.non_local import refine
from spc_cli.inpainting.fillers.predict.repetition import fit_wide_models, repeats
from spc_cli.inpainting.fillers.predict.tiles import fit_tiles

# On the progress bar, where interpolation takes 1: the coarser levels, a sweep over the tiles, a
# step of Fourier shrinkage, and a round with one scale of patches.
_COARSE_COST, _SWEEP_COST, _STEP_COST, _ROUND_COST = 6, 0.2, 0.05, 3
# A wide hole is solved afresh up to this depth. Deeper joins the known values more smoothly, and
# keeps less of the coarse solution.
_FREE_DEPTH = 4
# In coarse pixels: covers what `_anchor_wide_holes` copies, and the interpolation's reach.
_COARSE_HALO = MAX_DEPTH // 2 + 2


def predict(preset: str, canvas: Canvas, context: Context, *, locally: bool = False) -> list[Step]:
    """Returns the history of the tiles. `locally`, no repetition over long distances is sought."""
    effort, run, is_wide = effort_for(preset, canvas), context.run, bool(canvas.deep.any())
    local = partial(predict, preset, context=context, locally=True)
    detail_costs = _STEP_COST * effort.steps, _ROUND_COST * len(effort.scales) * len(effort.rounds)
    coarse_part, smooth_part, tiles_part, detail_part = run.parts(
        [_COARSE_COST * is_wide, 1, _SWEEP_COST * effort.tiles.sweeps, sum(detail_costs)]
    )
    if is_wide:
        with coarse_part:
            _anchor_wide_holes(canvas, local)
    with smooth_part:
        interpolate(canvas, run)
    with tiles_part:
        history = fit_tiles(canvas, effort.tiles, context)
    with detail_part:
        frequencies_part, patches_part = run.parts(detail_costs)
        if effort.steps and not locally and repeats(canvas, local, context):
            fit_wide_models(canvas, effort, context)
            return history
        if effort.steps:
            with frequencies_part:
                shrink_frequencies(canvas, effort.steps, run)
        if effort.rounds:
            with patches_part:
                refine(canvas, effort.scales, effort.rounds, run)
    return history


def _anchor_wide_holes(canvas: Canvas, solve: Callable[[Canvas], object]) -> None:
    """`solve` at half the size, and hold the inside of wide holes to that solution.

    Missing values must be zero.
    """
    counts, values = halve(canvas.known), halve(canvas.values)
    values /= np.maximum(counts, 1)
    wanted = dilate(halve(canvas.deep[..., None])[..., 0] > 0, _COARSE_HALO)
    coarse = Canvas(values, counts > 0, canvas.anisotropy, wanted)
    del counts
    solve(coarse)
    inside = (canvas.channel_depth > _FREE_DEPTH) & dilate(canvas.deep, MAX_DEPTH)[..., None]
    arrays = canvas.values, coarse.values, np.broadcast_to(inside, canvas.values.shape)
    for plane, guess, where in zip(*(np.moveaxis(each, -1, 0) for each in arrays), strict=True):
        np.copyto(plane, double(guess, canvas.space), where=where)
    canvas.anchored = canvas.known | inside
