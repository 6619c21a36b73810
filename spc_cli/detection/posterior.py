"""The posterior of a mixture model: is a pixel an inlier, an outlier, or one in some channels?

Inliers follow Student's t around their prediction, and outliers are uniform or at an extreme.
Arrays are (channels, height, width).
"""

from itertools import combinations
from math import gamma, pi, prod, sqrt
from typing import NamedTuple

import numpy as np

from spc_cli.core.types import Array
from spc_cli.detection.levels import Levels
from spc_cli.detection.neighbour_support import TOLERANCE, NeighbourSupport, excess_nearby
from spc_cli.detection.neighbours import channel_mean
from spc_cli.detection.prediction import Prediction
from spc_cli.detection.priors import RARE, Rates

# Of the inliers' Student's t. Fewer degrees of freedom spare more highlights, and more damage.
_DEGREES_OF_FREEDOM = 4
# The probability that an inlier repeats a value from nearby, whatever was predicted. More spares
# print and stipple, and clusters of damage.
_REPEATS = 0.01
# An unpredicted detail changes the colour too, by about this fraction of its brightness. Among
# random noise that allowance would hide outliers, so there only clipped pixels get it.
_TINT = 0.04
# A clipped value stands for all that lie beyond it: near the prediction, about this many scales.
_CLIPPED_WIDTH = 2.2
# Most pictures are not clipped, so an extreme value's outlier likelihood is raised by this times
# the rate of such damage. More finds salt on bright ground, and takes small highlights for it.
_LONE_EXTREME = 60
# It is lowered by this times the fraction of neighbours that are clipped too, which spares a sky.
_CLIPPED_NEARBY = 100
PRIOR_WHOLE_FRACTION = 0.5
"""The fraction of the damage that is assumed to take whole pixels, until there is evidence."""
# That prior weighs as much as this many damaged pixels. Fewer let a handful of them decide.
_PRIOR_PIXELS = 10
# Below this outlier probability, the correction of a fill would be all rounding error.
_LEAST_DOUBT = 1e-4
_TINY = 1e-35


class Posterior(NamedTuple):
    inlier: Array
    """The probability that each value is an inlier."""
    fill: Array
    """What each value would be if it is not: the prediction, corrected by the inlying channels."""
    whole_fraction: float
    """The fraction of the damage that takes whole pixels."""


class Likelihoods:
    """The part of the evidence that stays the same from round to round."""

    def __init__(
        self, values: Array, support: NeighbourSupport, levels: Levels, rates: Rates
    ) -> None:
        self.usable = ~np.isnan(values)
        self.values = np.where(self.usable, values, 0)
        self._rate = sum(rates)
        self._repeats = support.in_all * (_REPEATS / (2 * TOLERANCE) ** len(values))
        # Random values are uniform over the span, and ever more thinly beyond it.
        uniform = 1 / np.maximum(1, abs(2 * self.values - 1))
        self._uniform, self._random_rate, self._step = uniform, rates.random, levels.step
        self._extreme = np.isin(values, np.array(levels.extremes, np.float32))
        tinted = self._extreme.any(0) | (rates.random <= RARE)
        self._tint = np.where(tinted, np.float32(_TINT), 0)
        self._stuck = np.zeros_like(values)
        for extreme, rate in zip(levels.extremes, (rates.dead, rates.hot), strict=True):
            if (stuck := values == extreme).any():
                clipped = _CLIPPED_NEARBY * excess_nearby(stuck, rate)
                self._stuck += stuck * (rate * (1 + _LONE_EXTREME * rate) / (1 + clipped))

    def posterior(self, prediction: Prediction, whole_fraction: float) -> Posterior:
        errors = (self.values - prediction.values) * self.usable
        channels = range(len(errors))
        whole, single = self._outlier_densities(errors, prediction)
        if len(errors) == 1:
            likelihood = _density(errors, prediction, self._tint) + self._repeats
            joint = (1 - self._rate) * likelihood * self.usable
            return Posterior(joint / (joint + whole), prediction.values, 1)

        whole_rate = self._rate * whole_fraction
        single_rate = (self._rate - whole_rate) / (1 - whole_rate)
        whole *= whole_fraction
        single = np.where(self.usable, single * (single_rate / self._rate), 1)
        total = whole + (1 - whole_rate) * single.prod(0)
        inlier, correction = np.zeros_like(errors), np.zeros_like(errors)
        for count in range(1, len(errors) + 1):
            for kept in map(list, combinations(channels, count)):
                lost = [channel for channel in channels if channel not in kept]
                joint = _density(errors[kept], prediction, self._tint, alone=bool(lost))
                joint *= prod(single[lost]) if lost else 1
                joint += 0 if lost else self._repeats
                joint *= self.usable[kept].all(0)
                joint *= (1 - whole_rate) * (1 - single_rate) ** count
                total += joint
                for channel in kept:
                    inlier[channel] += joint
                for channel in lost:
                    correction[channel] += joint * _shared_error(errors[kept], prediction)
        complete = self.usable.all(0)
        damaged = channel_mean(1 - inlier / total)[complete].sum() + _PRIOR_PIXELS
        whole_fraction = float(
            ((whole / total)[complete].sum() + _PRIOR_PIXELS * PRIOR_WHOLE_FRACTION) / damaged
        )
        correction /= np.maximum(total - inlier, _LEAST_DOUBT * total)
        return Posterior(inlier / total, prediction.values + correction, whole_fraction)

    def competing(self, prediction: Prediction) -> tuple[Array, Array]:
        """The likelihoods that compete with a grey prediction: of an outlier, and of a repeat."""
        damage, _ = self._outlier_densities(self.values - prediction.values, prediction)
        return np.where(self.usable, damage / (1 - self._rate), np.inf), self._repeats

    def _outlier_densities(self, errors: Array, prediction: Prediction) -> tuple[Array, Array]:
        """Prior times likelihood: of each pixel as an outlier, and of each channel as one.

        An extreme has a probability, not a density. It is spread over the width that, times the
        inlier density, gives the probability that the picture itself is clipped there.
        """
        shared = channel_mean(errors)
        width = _CLIPPED_WIDTH * prediction.brightness_error + abs(shared) / _DEGREES_OF_FREEDOM
        widths = (
            _CLIPPED_WIDTH * prediction.colour_error + abs(errors - shared) / _DEGREES_OF_FREEDOM
        )
        volume = width * channel_mean(widths) ** (len(errors) - 1)
        # Many true values are clipped to an extreme, but only one random value lands on it.
        uniform = self._uniform * np.where(self._extreme, np.minimum(self._step / width, 1), 1)
        whole = self._random_rate * uniform.prod(0) + self._stuck.min(0) / volume
        single = self._random_rate * uniform + self._stuck / widths
        return whole * self.usable.all(0) + _TINY, single


def _density(errors: Array, prediction: Prediction, tint: Array, alone: bool = False) -> Array:
    """Of the errors of inlying channels. If they are `alone`, their mean has a colour error too."""
    count, shared = len(errors), channel_mean(errors)
    variance = prediction.brightness_error**2
    if alone:
        variance += prediction.colour_error**2 / count
    density = student(shared**2, variance, 1)
    if count > 1:
        colour = np.square(errors - shared).sum(0)
        variance = prediction.colour_error**2 + (tint * shared) ** 2
        density *= student(colour, variance, count - 1) / sqrt(count)
    return density


def student(
    square: Array, variance: Array, dimensions: int, freedom: int = _DEGREES_OF_FREEDOM
) -> Array:
    """The density of Student's t, at an error whose squared length is `square`."""
    power = (freedom + dimensions) / 2
    peak = gamma(power) / gamma(freedom / 2) / (freedom * pi) ** (dimensions / 2)
    tails = np.log(1 + square / (freedom * variance))
    return peak * np.exp(-power * tails - dimensions / 2 * np.log(variance))


def _shared_error(errors: Array, prediction: Prediction) -> Array:
    """The part of these channels' errors that the other channels are likely to have too."""
    variance = prediction.brightness_error**2
    return errors.sum(0) * variance / (len(errors) * variance + prediction.colour_error**2)
