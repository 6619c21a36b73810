"""The error of a fill, predicted without ground truth."""

from collections.abc import Callable
from math import ceil, sqrt

import numpy as np

from spc_cli.core.axes import CHANNEL
from spc_cli.core.types import Array
from spc_cli.inpainting.canvas.chunks import Run
from spc_cli.inpainting.validation.holdout import density_left, hold_back

# Squared errors have heavy tails, so it takes this many pixels to know their mean within 1 dB.
_ENOUGH_PIXELS = 3000
_MOST_FOLDS = 4
# Holding values back makes the trial harder than the real problem. Squared error varies as the
# density of known values to minus this power: 0.7 to 1 on photographs and volumes.
_DENSITY_POWER = 0.8


def predict_rmse(
    values: Array, missing: Array, axes: str, fill: Callable[[Array], Array], run: Run
) -> float | None:
    """Hide known values too, `fill` under that mask, and measure the error on them.

    None if nothing can be held back, or if time runs out first.
    """
    folds = []
    for _ in range(_MOST_FOLDS):
        held, pixels, density = _hold_back(missing, axes, run.rng)
        if pixels:
            folds.append((held, density))
            if len(folds) >= ceil(_ENOUGH_PIXELS / pixels):
                break
    errors = []
    for number, (held, density) in enumerate(folds):
        if run.monitor.should_stop():
            break
        with run.monitor.part(number / len(folds), (number + 1) / len(folds)):
            filled = fill(missing | held)
        if run.monitor.interrupted is None:
            error = filled[held].astype(np.float64) - values[held]
            errors.append(error * density ** (_DENSITY_POWER / 2))
    return _root_mean_square(np.concatenate(errors)) if errors else None


def _root_mean_square(errors: Array) -> float:
    largest = float(abs(errors).max()) or 1.0  # squares must not overflow or vanish
    return largest * sqrt(np.square(errors / largest).mean())


def _hold_back(missing: Array, axes: str, rng: np.random.Generator) -> tuple[Array, int, float]:
    """The mask in the data's layout, how many pixels it touches, and the density that it leaves."""
    channel = axes.find(CHANNEL)
    missing = missing[..., None] if channel < 0 else np.moveaxis(missing, channel, -1)
    held = hold_back(missing, rng)
    mask = held[..., 0] if channel < 0 else np.moveaxis(held, -1, channel)
    return mask, int(np.count_nonzero(held.any(-1))), density_left(missing, held)
