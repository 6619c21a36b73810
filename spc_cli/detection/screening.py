"""A rank-order test that clears nearly every pixel of a picture with little damage.

Values (channels, height, width) give a mask of suspects (1, height, width).
"""

import numpy as np

from spc_cli.core.types import Array
from spc_cli.detection.neighbours import DIRECTIONS, channel_mean, either_side

# A suspect lies beyond its neighbours by this fraction of their range, and this of the span.
# Less passes more pixels to the full model, which would clear them.
_OF_RANGE, _OF_SPAN = 0.75, 0.1
# The test runs on 16-bit integers, for speed: this many to the span, up to this many in all.
_UNITS, _MOST = 256, 8000


def suspects(values: Array) -> Array:
    """The pixels that stand out in brightness or colour, as (1, height, width).

    One neighbour may be as far off as the pixel itself, since faults often come in pairs.
    """
    planes = values * _UNITS
    if len(values) > 1:
        colours = planes[::2] - planes[1] if len(values) == 3 else planes[1:] - planes[0]
        opposed = np.concatenate([channel_mean(planes)[None], colours])
        # A pixel that lacks some channels has no brightness, so each must also stand alone.
        ragged = np.isnan(opposed[0]).sum() * len(values) > np.isnan(values).sum()
        planes = np.concatenate([opposed, planes]) if ragged else opposed
    return np.any([_stands_out(plane) for plane in planes], axis=0, keepdims=True)


def _stands_out(plane: Array) -> Array:
    plane, unusable = plane.clip(-_MOST, _MOST), np.isnan(plane)
    if unusable.any():
        lows, highs = (np.where(unusable, end, plane).astype(np.int16) for end in (_MOST, -_MOST))
    else:
        lows = highs = plane.astype(np.int16)
    high, low = _second(highs, np.maximum, np.minimum), _second(lows, np.minimum, np.maximum)
    excess = np.maximum(highs - high, low - lows)
    return excess - round(_OF_SPAN * _UNITS) > np.float32(_OF_RANGE) * abs(high - low)


def _second(values: Array, best: np.ufunc, worst: np.ufunc) -> Array:
    """The second greatest or least of the eight neighbours, by a sorting network."""
    a, b, c, d = (either_side(values, step, 1, best) for step in DIRECTIONS)
    second = best(worst(best(a, b), best(c, d)), best(worst(a, b), worst(c, d)))
    for step in DIRECTIONS:
        best(second, either_side(values, step, 1, worst), out=second)
    return second
