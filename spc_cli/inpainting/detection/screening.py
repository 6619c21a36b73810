"""A quick test that clears nearly every pixel of a picture with little damage."""

import numpy as np

from spc_cli.core.types import Array
from spc_cli.inpainting.detection.neighbours import DIRECTIONS, channel_mean, either_side

# A suspect lies beyond its neighbours by this share of their range, and this share of the span.
# Less passes more pixels to the full model, which would clear them.
_OF_RANGE, _OF_SPAN = 0.8, 0.06


def suspects(values: Array) -> Array:
    """The pixels that stand out in brightness or colour, as (1, height, width).

    One neighbour may be as wild as the pixel itself, since faults often come in pairs.
    """
    planes, unusable = values, np.isnan(values)
    # Where a pixel lacks only some channels, it has no brightness, and each channel stands alone.
    if len(values) > 1 and (unusable == unusable[0]).all():
        brightness = channel_mean(values)[None]
        planes = np.concatenate([brightness, values - brightness])
    return np.any([_stands_out(plane) for plane in planes], axis=0, keepdims=True)


def _stands_out(plane: Array) -> Array:
    highs = [either_side(plane, step, 1, np.fmax) for step in DIRECTIONS]
    lows = [either_side(plane, step, 1, np.fmin) for step in DIRECTIONS]
    high, low = _second(highs, lows, np.fmax, np.fmin), _second(lows, highs, np.fmin, np.fmax)
    return np.maximum(plane - high, low - plane) > _OF_RANGE * abs(high - low) + _OF_SPAN


def _second(winners: list[Array], losers: list[Array], best: np.ufunc, worst: np.ufunc) -> Array:
    """The runner-up among eight values, from the winners and the losers of four pairs."""
    a, b, c, d = winners
    second = best(worst(best(a, b), best(c, d)), best(worst(a, b), worst(c, d)))
    for loser in losers:
        best(second, loser, out=second)
    return second
