"""Regression kriging: a low-rank trend, plus its residuals interpolated into the gaps.

The trend averages smooth PARAFAC models from different random starts, in up to two layouts. One
has a factor for every axis. The other flattens rows and columns into one, so that a component is a
whole map, as an empirical orthogonal function is (Beckers and Rixen, 2003). Arrays are z-scores of
the shape (*unordered axes, *space, channels).
"""

from math import ceil

import numpy as np

from spc_cli.core.axes import SMOOTH, UNORDERED
from spc_cli.core.progress import Step
from spc_cli.core.types import Array
from spc_cli.imageops.morphology import along
from spc_cli.inpainting.canvas.canvas import measure_anisotropy
from spc_cli.inpainting.canvas.context import Context
from spc_cli.inpainting.canvas.units import in_units
from spc_cli.inpainting.fillers.global_model.fitting import GlobalModel
from spc_cli.inpainting.fillers.predict.interpolation import thin_plate
from spc_cli.inpainting.validation.holdout import rounded_weight

# A slice with fewer known values keeps the tensor's mean and scale, since its own would be noise.
_LEAST_VALUES = 16
# The scale of a constant slice, in z-scores. It is about the least that float32 resolves.
_LEAST_SCALE = 1e-6
# Of conjugate gradients. More carry a residual further into a gap, where it says ever less.
_RESIDUAL_STEPS = 30


class Predictor:
    """Validated on the `held` values, which are among the `known`. If there are none, on all."""

    def __init__(self, scores: Array, known: Array, held: Array, context: Context) -> None:
        axes, rho, run = context.axes, context.rho, context.run
        self._known, self._run = known, run
        self._smooth = [letter in SMOOTH for letter in axes]
        training, held = known & ~held, held if held.any() else known
        self._mean, self._scale = _slice_moments(scores, known, axes)
        self._scores = (scores - self._mean) / self._scale * known
        rho = [w and w * _autocorrelation(self._scores, known, n) for n, w in enumerate(rho)]
        self._models = [
            GlobalModel(self._scores, context.options.method, *layout, run.monitor)
            for layout in _layouts(scores.shape, axes, rho)
        ]
        fits = [each.validate(training, held, run.rng) for each in run.each(self._models)]
        flat_weight = self._best_weight(fits[0], fits[-1], held)
        self._weights = (1 - flat_weight, flat_weight)[: len(fits)]
        trend = fits[0] + flat_weight * (fits[-1] - fits[0])
        del fits
        residuals = self._interpolated(trend, training)
        self._residual_weight = self._best_weight(trend, trend + residuals, held)
        self.trial = (trend + self._residual_weight * residuals) * self._scale + self._mean
        """The prediction that was made without the held values."""

    def predict(self, models: float) -> tuple[Array, list[Step]]:
        """From all the known values, by about this many `models`. Out of time, by fewer."""
        starts = [
            (model, rng, weight / ceil(models * weight))
            for model, weight in zip(self._models, self._weights, strict=True)
            for rng in self._run.rng.spawn(ceil(models * weight))
        ]
        fits = self._run.map(lambda start: start[0].refit(self._known, start[1]), starts, "fitting")
        trend, total, history = np.zeros_like(self.trial), 0.0, self._models[-1].history
        for fit, (*_, weight) in zip(fits, starts, strict=True):
            if fit is not None:
                prediction, history = fit
                trend, total = trend + weight * prediction, total + weight
        history = in_units(history, self._scale)
        if not total:
            return self.trial, history
        trend /= total
        trend += self._residual_weight * self._interpolated(trend, self._known)
        return trend * self._scale + self._mean, history

    def _best_weight(self, first: Array, second: Array, held: Array) -> float:
        """Of the `second` prediction in a blend with the `first`."""
        errors = (((each - self._scores) * self._scale)[held] for each in (first, second))
        return rounded_weight(*errors)

    def _interpolated(self, trend: Array, known: Array) -> Array:
        """The trend's residuals, continued along the smooth axes."""
        residuals = ((self._scores - trend) * known)[..., None]
        weights = measure_anisotropy(residuals, known[..., None]) * self._smooth
        if weights.any():
            weights /= weights.max()
            thin_plate(residuals, known[..., None], weights, _RESIDUAL_STEPS, self._run.monitor)
        return residuals[..., 0]


def _layouts(
    shape: tuple[int, ...], axes: str, rho: list[float]
) -> list[tuple[list[float], list[tuple[int, ...]]]]:
    """The rho and the grid of each of a model's axes, in each layout."""
    grids: list[tuple[int, ...]] = [(length,) for length in shape]
    at = max(axes.find("yx"), axes.find("xy"))
    if at < 0:
        return [(rho, grids)]
    flat_rho = [*rho[:at], min(rho[at : at + 2]), *rho[at + 2 :]]
    return [(rho, grids), (flat_rho, [*grids[:at], shape[at : at + 2], *grids[at + 2 :]])]


def _autocorrelation(scores: Array, known: Array, axis: int) -> float:
    """Of known neighbours about their fibre's mean, from 0 to 1. If low, smoothing only biases."""
    counts = np.maximum(known.sum(axis, np.float32, keepdims=True), 1)
    scores = scores - known * scores.sum(axis, keepdims=True) / counts
    behind, ahead = along(axis, slice(-1)), along(axis, slice(1, None))
    first, second = scores[behind] * known[ahead], scores[ahead] * known[behind]
    energy = float(np.vdot(first, first) + np.vdot(second, second))
    return max(2 * float(np.vdot(first, second)) / energy, 0) if energy else 1.0


def _slice_moments(scores: Array, known: Array, axes: str) -> tuple[Array, Array]:
    """The means and scales of the slices across the unordered axis on which they differ most.

    Otherwise one busy station would set the penalty for all, and take most of the components.
    """
    moments, best = (np.zeros((), np.float32), np.ones((), np.float32)), 0.0
    for axis in (n for n, letter in enumerate(axes) if letter == UNORDERED):
        others = tuple(other for other in range(scores.ndim) if other != axis)
        counts = known.sum(others, np.float32, keepdims=True)
        enough, divisor = counts >= _LEAST_VALUES, np.maximum(counts, 1)
        means = np.where(enough, scores.sum(others, keepdims=True) / divisor, 0)
        squares = np.square(scores - means * known).sum(others, keepdims=True)
        scales = np.where(enough, np.sqrt(squares / divisor) + _LEAST_SCALE, 1)
        if (log_likelihood := -float(np.vdot(counts, np.log(scales)))) > best:
            moments, best = (means, scales), log_likelihood
    return moments
