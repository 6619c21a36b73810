"""The first guess at what a hole hides, on a coarse level: SPC, with each window as one tile."""

import numpy as np

from spc_cli.core.progress import Step
from spc_cli.core.types import Array
from spc_cli.inpainting.canvas.context import Context
from spc_cli.inpainting.fillers.exemplar.level import Level
from spc_cli.inpainting.fillers.predict.fourier_shrinkage import shrink_stack
from spc_cli.inpainting.fillers.predict.interpolation import thin_plate
from spc_cli.inpainting.fillers.predict.tiles import TileModel, fit_batch
from spc_cli.inpainting.fillers.windows import around_holes

# A pixel on the boundary counts as known from this certainty on.
_KNOWN = 0.04
# The surroundings that the model sees, in pixels of the level.
_MARGIN = 8
# Steps of the thin-plate spline that starts it, for each pixel of depth.
_STEPS_PER_DEPTH = 3
_MODEL = TileModel(side=0, stride=0, rank=16, sweeps=6)
# The model and the spline err differently, so some of the spline is kept.
_MODEL_WEIGHT = 0.6
# Of the Fourier shrinkage that then continues stripes and edges: in its first and last step.
_THRESHOLDS = (0.5, 0.07)


def sketch(
    level: Level, fill: Array, depth: float, steps: int, context: Context
) -> tuple[Array, list[Step]]:
    """`fill` with better colours, and the history of the model."""
    fill, monitor = fill.copy(), context.run.monitor
    inner, colours = around_holes(level.hole, _MARGIN), np.s_[:, : level.colours]
    known = (level.certainty > _KNOWN)[inner]
    guess = np.where(known, level.observed[colours][inner], fill[colours][inner])
    planes = guess.reshape(-1, *guess.shape[2:], 1)
    held = np.broadcast_to(known, guess.shape).reshape(planes.shape)
    thin_plate(planes, held, np.array([0, 1, 1]), round(_STEPS_PER_DEPTH * depth), monitor)
    history = []
    if fit := fit_batch(guess, known, _MODEL, context, context.run.rng):
        guess += np.float32(_MODEL_WEIGHT) * (fit[0] - guess) * ~known
        count = int(known.sum()) * level.colours
        history = [Step(float(error) / count, _MODEL.rank) for error in fit[1]]
    fill[colours][inner] = guess
    unknown, thresholds = level.certainty[:, 0] <= _KNOWN, np.geomspace(*_THRESHOLDS, steps)
    fill[:, 0] += shrink_stack(fill[:, 0], unknown, level.hole[:, 0], thresholds, monitor)
    return fill, history
