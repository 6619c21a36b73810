"""The RMS error of a fill, estimated without ground truth by Monte Carlo cross-validation."""

from math import ceil, sqrt

import numpy as np

from spc_cli.core.axes import CHANNEL
from spc_cli.core.types import Array
from spc_cli.inpainting.canvas.context import Run
from spc_cli.inpainting.problem import Fill, Problem
from spc_cli.inpainting.validation.holdout import density_left, hold_back

# Squared errors have heavy tails, so it takes this many pixels to know their mean within 1 dB.
_ENOUGH_PIXELS = 3000
# Each fold costs one more fill.
_MOST_FOLDS = 4
# Holding values back makes the trial harder than the real problem. Squared error varies as the
# density of known values to minus this power: 0.7 to 1 on photographs and volumes.
_DENSITY_POWER = 0.8


def predict_rmse(problem: Problem, fill: Fill, run: Run) -> float | None:
    """Hide known values too, `fill` under that mask, and measure the error on them.

    None if nothing can be held back, or if time runs out first.
    """
    folds = []
    for _ in range(_MOST_FOLDS):
        held, pixels, density = _hold_back(problem, run.rng)
        if pixels:
            folds.append((held, density))
            if len(folds) >= ceil(_ENOUGH_PIXELS / pixels):
                break
    errors = []
    for held, density in run.each(folds):
        if run.monitor.should_stop():
            break
        error = fill(problem.hiding(held)).data[held].astype(np.float64) - problem.values[held]
        if run.monitor.interrupted is None:
            errors.append(error * density ** (_DENSITY_POWER / 2))
    if not errors:
        return None
    pooled = np.concatenate(errors)
    return float(np.hypot.reduce(pooled / sqrt(len(pooled))))  # squares might overflow or vanish


def _hold_back(problem: Problem, rng: np.random.Generator) -> tuple[Array, int, float]:
    """The mask in the data's layout, how many pixels it touches, and the density that it leaves."""
    channel, box = problem.axes.find(CHANNEL), problem.extent()

    def channels_last(array: Array) -> Array:
        return array[box][..., None] if channel < 0 else np.moveaxis(array[box], channel, -1)

    missing, known = channels_last(problem.missing), ~channels_last(problem.unknown)
    held, mask = hold_back(missing, known, rng), np.zeros(problem.values.shape, bool)
    channels_last(mask)[...] = held
    return mask, int(np.count_nonzero(held.any(-1))), density_left(missing, known, held)
