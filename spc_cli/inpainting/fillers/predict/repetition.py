"""Pictures that repeat over long distances, such as a facade, and so are of low rank.

Hold-out validation chooses between wide SPC models (Yokota et al., 2016) and the local stages.
"""

from collections.abc import Callable

import numpy as np

from spc_cli.core.types import Array
from spc_cli.inpainting.canvas.canvas import Canvas
from spc_cli.inpainting.canvas.context import Choice, Context
from spc_cli.inpainting.fillers.predict.efforts import WIDE_TRIAL, Effort, for_repeats
from spc_cli.inpainting.fillers.predict.interpolation import interpolate
from spc_cli.inpainting.fillers.predict.non_local import refine
from spc_cli.inpainting.fillers.predict.tiles import fit_tiles
from spc_cli.inpainting.validation.holdout import Trial, best_weight

# A smaller picture has no room for anything to repeat beyond the local stages' reach.
_LEAST_SIDE = 64
# Photographs that repeat have detail of an effective rank under 10, and most others over 20.
# A higher limit misses fewer of the first, and pays for more trials that lose.
_HIGHEST_RANK = 14
# Weights of the wide model in the best blend: from the first it is chosen, and from the second
# without a trial of the local stages. A lower second saves time, and errs more often.
_EVEN, _CLEAR_WIN = 0.5, 0.85
# The fraction of the time that the models take, beside their refinement.
_MODEL_TIME = 0.4
# The refinement's weight rises with the fraction of hole pixels that touch a known pixel.
# Across deep holes it adds nothing to the models.
_SHALLOW, _REFINED_WEIGHT = (0.2, 0.85), (0, 0.8)


def repeats(canvas: Canvas, local: Callable[[Canvas], object], context: Context) -> bool:
    """Whether one cheap wide model predicts held-back values better than the `local` stages.

    Interpolation stands in for those, being cheap, unless that leaves doubt.
    """
    run = context.run
    if min(canvas.space) < _LEAST_SIDE or run.monitor.should_stop():
        return False
    trial = Trial(canvas, [WIDE_TRIAL.side] * len(canvas.space), run.rng)
    if not trial.decisive or detail_rank(canvas.values[trial.box]) > _HIGHEST_RANK:
        return False
    window = Canvas(trial.values, trial.known, canvas.anisotropy)
    with run.monitor.part(0, 0):
        interpolate(window, run)
        baseline = trial.errors(window.values)
        fit_tiles(window, WIDE_TRIAL, context)
        errors = trial.errors(window.values)
        weight = best_weight(baseline, errors)
        # Across a wide hole interpolation is too easy to beat.
        if weight < _EVEN or (weight >= _CLEAR_WIN and not canvas.deep.any()):
            return weight >= _EVEN
        window.values *= window.known
        local(window)
    return best_weight(trial.errors(window.values), errors) >= _EVEN


def detail_rank(picture: Array) -> float:
    """About how many products of a column and a row its detail takes, along the simpler axis.

    It is (sum s^2)^2 / sum s^4 over the singular values s of the picture's steps. Their square
    roots are taken first, so that a few strong edges do not decide.
    """
    ranks = []
    for plane in (grey := picture.mean(-1, dtype=np.float64), grey.T):
        steps = plane[2:] - plane[:-2]
        steps = np.copysign(np.sqrt(np.abs(steps)), steps)
        gram = steps.T @ steps
        ranks.append(np.trace(gram) ** 2 / (np.vdot(gram, gram) or 1))
    return float(min(ranks))


def fit_wide_models(canvas: Canvas, local: Effort, context: Context) -> None:
    """Fit wide tiles, then blend them with a far-searching refinement of them."""
    effort, run = for_repeats(local), context.run
    canvas.anchored = canvas.known
    with run.monitor.part(0, _MODEL_TIME):
        fit_tiles(canvas, effort.tiles, context)
    shallow = (canvas.depth[canvas.wanted] <= 1).mean()
    if weight := np.float32(np.interp(shallow, _SHALLOW, _REFINED_WEIGHT)):
        modelled = canvas.fill
        with run.monitor.part(_MODEL_TIME, 1):
            refine(canvas, effort.scales, effort.rounds, run)
        canvas.fill = modelled + weight * (canvas.fill - modelled)
    context.choices.append(Choice("wide-model", "the picture repeats over long distances"))
