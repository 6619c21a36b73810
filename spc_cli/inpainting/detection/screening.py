"""A quick test that clears nearly every pixel of a picture with little damage."""

import numpy as np

from spc_cli.core.types import Array
from spc_cli.inpainting.detection.neighbours import DIRECTIONS, either_side

# A suspect lies beyond its neighbours by this share of their range, and this share of the span.
# Less passes more pixels to the full model, which would clear them.
_OF_RANGE, _OF_SPAN = 0.8, 0.04


def suspects(values: Array) -> Array:
    """The pixels that stand out in brightness or colour, as (1, height, width).

    One neighbour may be as wild as the pixel itself, since faults often come in pairs.
    """
    brightness = values.mean(0, keepdims=True)
    planes = values if len(values) == 1 else np.concatenate([brightness, values - brightness])
    if np.isnan(brightness).sum() * len(values) > np.isnan(values).sum():
        planes = np.concatenate([planes, values])
    high, low = _second(planes, np.fmax, np.fmin), _second(planes, np.fmin, np.fmax)
    excess = np.maximum(planes - high, low - planes)
    return (excess > _OF_RANGE * abs(high - low) + _OF_SPAN).any(0, keepdims=True)


def _second(values: Array, further: np.ufunc, nearer: np.ufunc) -> Array:
    """Of the further value along each of the four directions, the second furthest."""
    a, b, c, d = (either_side(values, step, 1, further) for step in DIRECTIONS)
    return further(nearer(further(a, b), further(c, d)), further(nearer(a, b), nearer(c, d)))
