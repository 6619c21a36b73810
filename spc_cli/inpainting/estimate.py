"""The error of a fill, predicted without ground truth."""

from collections.abc import Callable
from math import ceil, sqrt

import numpy as np

from spc_cli.inpainting.axes import CHANNEL
from spc_cli.inpainting.chunks import Run
from spc_cli.inpainting.holdout import hold_back
from spc_cli.solver.model import Array

# Squared errors have heavy tails, so it takes this many pixels to know their mean within 1 dB.
_ENOUGH_PIXELS = 3000
_MOST_FOLDS = 4


def predict_rmse(
    values: Array, missing: Array, axes: str, fill: Callable[[Array], Array], run: Run
) -> float | None:
    """Hide known values too, `fill` under that mask, and measure the error on them.

    None if nothing can be held back, or if time runs out first.
    """
    folds = []
    for _ in range(_MOST_FOLDS):
        held, pixels = _hold_back(missing, axes, run.rng)
        if pixels:
            folds.append(held)
            if len(folds) >= ceil(_ENOUGH_PIXELS / pixels):
                break
    errors = []
    for number, held in enumerate(folds):
        if run.monitor.should_stop():
            break
        with run.monitor.part(number / len(folds), (number + 1) / len(folds)):
            filled = fill(missing | held)
        if run.monitor.interrupted is None:
            errors.append(filled[held].astype(np.float64) - values[held])
    return _root_mean_square(np.concatenate(errors)) if errors else None


def _root_mean_square(errors: Array) -> float:
    largest = float(abs(errors).max()) or 1.0  # squares must not overflow or vanish
    return largest * sqrt(np.square(errors / largest).mean())


def _hold_back(missing: Array, axes: str, rng: np.random.Generator) -> tuple[Array, int]:
    """The mask in the data's layout, and how many pixels it touches."""
    if CHANNEL not in axes:
        held = hold_back(missing[..., None], rng)[..., 0]
        return held, int(np.count_nonzero(held))
    held = hold_back(np.moveaxis(missing, axes.index(CHANNEL), -1), rng)
    return np.moveaxis(held, -1, axes.index(CHANNEL)), int(np.count_nonzero(held.any(-1)))
