"""Impulse detection in one tile, by iterated soft classification, as in the EM algorithm.

Each round predicts every pixel with the likely outliers filled in, and updates the posterior
probability that it is an inlier. A tile (channels, height, width) gives a mask of that shape.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from spc_cli.core.progress import Monitor
from spc_cli.core.types import Array
from spc_cli.detection.kriging import krige
from spc_cli.detection.levels import Levels
from spc_cli.detection.neighbour_support import neighbour_support
from spc_cli.detection.neighbours import channel_mean
from spc_cli.detection.posterior import PRIOR_WHOLE_FRACTION, Likelihoods
from spc_cli.detection.prediction import Prediction, predict
from spc_cli.detection.priors import RARE, SPARSE, Rates
from spc_cli.detection.sampling import sample
from spc_cli.detection.screening import suspects
from spc_cli.imageops.resample import push_pull

STAGE = "detecting"
# The most rounds: the first number, plus the second times the root of the rate of damage.
_LEAST_ROUNDS, _MORE_ROUNDS = 3, 30
# The rounds end when the mean probability moves by this fraction of the rate. Less is slower.
_CONVERGED = 0.01
# The fraction of each update that is applied. At 1, neighbours reject each other in turns.
_RELAXATION = 0.7
# Random values can be nearly right, and are worth some rounds with kriging, which is slower.
_KRIGED_ROUNDS, _KRIGED_RELAXATION = 4, 0.9
# Dense ones in grey are sampled instead. Time grows with the rounds; the burn-in is not averaged.
_SAMPLED_ROUNDS, _BURN_IN, _SAMPLED_RELAXATION = 8, 2, 0.4
# There a value is marked up to this inlier probability, as a soft observation keeps some of it.
_SAMPLED_THRESHOLD = 0.7
# The sampler cannot silence values beyond these, in spans.
_SAMPLED_LIMITS = -1, 2
# Kriging passes over pixels whose inlier probability is above this. Lower is quicker and cruder.
_CERTAIN = 0.998
# Filling an inlier costs as much as keeping an outlier, so the least expected error puts the
# threshold at a half. It is a little higher because the final fill is better than the one here.
_THRESHOLD = 0.55
# In the first fill an inlier weighs this much against the mean of a wider area. Less is smoother.
_INLIER_WEIGHT = 4


class Impulses(NamedTuple):
    mask: Array
    observations: Array | None = None
    """Where much stays in doubt: a soft observation per place, as a scaled value and a weight."""


class StoppedError(Exception):
    """The run was cancelled, or its time is up."""


def advance(monitor: Monitor, fraction: float) -> None:
    monitor.report(fraction, STAGE)
    if monitor.should_stop():
        raise StoppedError


def find_impulses(values: Array, levels: Levels, rates: Rates, monitor: Monitor) -> Impulses:
    """`values` is (channels, height, width), as `levels` scales it."""
    support = neighbour_support(values, levels, rates)
    model = Likelihoods(values, support, levels, rates)
    supported = support.by_channel > 0
    if sum(rates) <= SPARSE:
        supported |= model.usable & ~suspects(values)
    inlier = supported.astype(np.float32)
    counts = np.moveaxis(_INLIER_WEIGHT * inlier, 0, -1)
    fill = np.moveaxis(push_pull(counts * np.moveaxis(model.values, 0, -1), counts), -1, 0)
    whole_fraction = PRIOR_WHOLE_FRACTION
    for _ in range(round(_LEAST_ROUNDS + _MORE_ROUNDS * sqrt(sum(rates)))):
        advance(monitor, 0)
        prediction = predict(fill + inlier * (model.values - fill), inlier, levels.step)
        posterior, fill, whole_fraction = model.posterior(prediction, whole_fraction)
        change = posterior - inlier
        if abs(change).mean() < _CONVERGED * sum(rates):
            break
        inlier += _RELAXATION * change
    if rates.random > SPARSE and len(values) == 1:
        return _sampled(model, inlier, prediction, levels.step, monitor)
    if rates.random > RARE:
        for phase in range(_KRIGED_ROUNDS):
            prediction = _kriged(model, fill, inlier, levels.step, phase)
            posterior, fill, whole_fraction = model.posterior(prediction, whole_fraction)
            inlier += _KRIGED_RELAXATION * (posterior - inlier)
            advance(monitor, (phase + 1) / _KRIGED_ROUNDS)
        posterior = inlier
    else:
        advance(monitor, 1)
    return Impulses(model.usable & (posterior < _THRESHOLD))


def _sampled(
    model: Likelihoods, inlier: Array, prediction: Prediction, step: float, monitor: Monitor
) -> Impulses:
    """Estimate the patches' covariances and sample the outliers, in turn."""
    values, fill = model.values.clip(*_SAMPLED_LIMITS), prediction.values
    sums = np.zeros((2, *values.shape), np.float32)
    for phase in range(_SAMPLED_ROUNDS):
        picture, competing = fill + inlier * (values - fill), model.competing(prediction)
        posterior, prediction = sample(values, picture, inlier, competing, step, phase)
        relaxation = max(_SAMPLED_RELAXATION, 1 / (phase + 1))
        inlier = inlier + relaxation * (posterior - inlier)
        fill = fill + relaxation * (prediction.values - fill)
        if phase >= _BURN_IN:
            sums += posterior, prediction.values
        advance(monitor, (phase + 1) / _SAMPLED_ROUNDS)
    inlier, fill = sums / (_SAMPLED_ROUNDS - _BURN_IN)
    # For an outlier, this prediction and the solver's are equally good, and err differently.
    weight = inlier + (1 - inlier) / 2
    observed = (fill + inlier / weight * (values - fill)).clip(0, 1)
    return Impulses(model.usable & (inlier < _SAMPLED_THRESHOLD), np.stack([observed, weight]))


def _kriged(model: Likelihoods, fill: Array, inlier: Array, step: float, phase: int) -> Prediction:
    """The directional prediction, with a kriged brightness wherever there is doubt."""
    picture = fill + inlier * (model.values - fill)
    plain = predict(picture, inlier, step)
    wanted = np.asarray(((inlier < _CERTAIN) & model.usable).any(0))
    if not wanted.any():
        return plain
    known = inlier.max(0) > 0.5  # one inlying channel tells the brightness
    values, scales = krige(channel_mean(picture), known, wanted, step, phase)
    shift = np.nan_to_num(values - channel_mean(plain.values))
    scales = np.where(np.isnan(scales), plain.brightness_error, scales)
    return Prediction(plain.values + shift, scales, plain.colour_error)
