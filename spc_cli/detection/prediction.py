"""Edge-directed interpolation of each pixel from its neighbours, with the scale of its error.

Neither uses the pixel itself, so an outlier cannot support itself. A picture (channels, height,
width) gives predictions of that shape, and scales of (height, width).
"""

from functools import reduce
from typing import NamedTuple

import numpy as np

from spc_cli.core.types import Array
from spc_cli.detection.neighbours import (
    ACROSS,
    DIRECTIONS,
    DOWN,
    Offset,
    blurred,
    channel_mean,
    either_side,
)

# Along a direction, the curvature at a pixel is taken as these fractions of the curvature further
# out, and of that on the parallel lines beside it. More follows fine detail, and also the noise.
_OWN_CURVATURE, _CURVATURE_BESIDE, _CURVATURE_BESIDE_DIAGONAL = 0.1, 0.25, 0.6
# The weights of errors one and two pixels away. Wider is steadier, but blurs the direction.
_TAPS = (0.7, 0.4)
# The weight of the error at an outlier, and between two. It keeps an estimate in dense noise.
_LEAST_WEIGHT, _LEAST_FLANK_WEIGHT = 0.03, 0.5
# The scale of the blend's error sums the directions' errors: by their weights, more so beside
# outliers, and a little of each in case the direction is wrong. Less finds more damage, and
# rejects more fine detail.
_GAIN, _GAIN_UNSURE, _GAIN_ANY_DIRECTION = 0.6, 0.9, 0.02
# Added to every error, in quantisation steps, so that flat areas tolerate rounding.
_ROUNDING = 0.4


class Prediction(NamedTuple):
    values: Array
    brightness_error: Array
    """The scale of the error that the channels share."""
    colour_error: Array
    """The scale of each channel's error beyond that."""


def predict(picture: Array, inlier: Array, step: float) -> Prediction:
    """Blend interpolations along four directions, by how well each does nearby.

    `picture` is (channels, height, width), with its damage filled. `inlier` is a probability.
    """
    inlier = channel_mean(inlier)
    estimates, errors = [], []
    for direction in DIRECTIONS:
        between = either_side(picture, direction) / 2
        curvature = picture - between
        estimate = between + _OWN_CURVATURE * (between - either_side(picture, direction, 2) / 2)
        estimates.append(estimate + _curvature_beside(curvature, direction))
        error = _nearby_mean(_brightness_and_colour(curvature), inlier, direction)
        errors.append(error + _ROUNDING * step)
    weights = np.square(np.square([step / error.sum(0) for error in errors]))
    weights /= weights.sum(0)
    values = reduce(np.add, map(np.multiply, weights, estimates))
    lost = 1 - (either_side(inlier, ACROSS) + either_side(inlier, DOWN)) / 4
    gains = weights * (_GAIN + _GAIN_UNSURE * lost) + _GAIN_ANY_DIRECTION
    scales = reduce(np.add, map(np.multiply, gains, errors))
    return Prediction(values, scales[0], scales[-1])


def _curvature_beside(curvature: Array, direction: Offset) -> Array:
    if direction in (ACROSS, DOWN):
        return either_side(curvature, direction[::-1]) * (_CURVATURE_BESIDE / 2)
    nearest = either_side(curvature, ACROSS) + either_side(curvature, DOWN)
    return nearest * (_CURVATURE_BESIDE_DIAGONAL / 4)


def _brightness_and_colour(errors: Array) -> Array:
    if len(errors) == 1:
        return abs(errors)
    shared = channel_mean(errors)
    return np.stack([abs(shared), channel_mean(abs(errors - shared))])


def _nearby_mean(errors: Array, inlier: Array, direction: Offset) -> Array:
    """Without the three errors along `direction` in which the pixel itself has a part."""
    weight = (inlier + _LEAST_WEIGHT) * (either_side(inlier, direction) + _LEAST_FLANK_WEIGHT)
    terms = np.concatenate([errors * weight, weight[None]])
    sums = blurred(terms, _TAPS) - terms
    sums -= _TAPS[0] ** sum(map(abs, direction)) * either_side(terms, direction)
    return abs(sums[:-1]) / np.maximum(sums[-1], _LEAST_WEIGHT)
