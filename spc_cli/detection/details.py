"""Tests for real details that stand out as much as outliers do: points of light, and print.

Both take (channels, height, width) arrays, and answer for the pixels at `y` and `x`. They serve
where damage is sparse, so that the neighbours of a suspect are inliers.
"""

from itertools import product

import numpy as np

from spc_cli.core.types import Array
from spc_cli.detection.neighbours import ACROSS, DOWN
from spc_cli.detection.windows import values_at

# Even the sharpest point spread function spills this fraction of a point's height into the two
# pixels on either side. Less spares sharper stars, and more hot pixels.
_SPILL = 0.2
# The spill must be this many times the background's unevenness, or texture would pass for it.
_ABOVE_BACKGROUND = 2
# A channel below this fraction of the point's height is too faint to show a spill.
_FAINT = 0.4
# Print has this much other ink within this radius, and this fraction of its background is exactly
# one value. Looser limits spare more full stops, and more damage beside text.
_LEAST_INK, _INK_RADIUS, _EVEN_FRACTION = 2, 6, 0.5
# Ink stands out by at least this fraction of the dot's own contrast. Less counts noise as ink.
_INK = 0.3


def is_point_of_light(picture: Array, usable: Array, y: Array, x: Array, bayer: bool) -> Array:
    """Stars, highlights and scanned dots spill both across and down. A faulty pixel does not.

    Only pixels an even number of steps apart are compared: in a colour mosaic they are alike.
    """

    def at(down: int, across: int) -> Array:
        return _at(picture, usable, y + down, x + across)

    background = np.sort([at(*corner) for corner in product((-2, 2), repeat=2)], axis=0)
    # NaN sorts last. At a border, the corners that are left stand in.
    own = at(0, 0) - np.where(
        np.isnan(background[2]), background[0], (background[1] + background[2]) / 2
    )
    own, unevenness = np.nan_to_num([own, np.fmax.reduce(background) - background[0]])
    least = np.maximum(_SPILL * abs(own), _ABOVE_BACKGROUND * unevenness)
    steps = [[(n * down, n * across) for n in (1, -1)] for down, across in (ACROSS, DOWN)]
    spills = np.nan_to_num([[at(i, j) - at(3 * i, 3 * j) for i, j in axis] for axis in steps])
    sides = np.sign(own) * spills
    light = ((sides.sum(1) > least) & (sides.min(1) > -least / 2)).all(0)
    if bayer:  # one colour has every second pixel, and in it even a star's flank looks like a fault
        light |= (abs(spills).sum(1) > _SPILL * abs(own)).all(0)
    strongest = np.take_along_axis(own, abs(own).argmax(0)[None], axis=0)
    light &= own * strongest > 0
    return (light | (abs(own) < _FAINT * abs(strongest))).all(0)


def is_print(picture: Array, usable: Array, y: Array, x: Array) -> Array:
    """A full stop on a screen is one pixel on a perfectly even background, but has ink nearby."""
    down, across = np.indices((2 * _INK_RADIUS + 1,) * 2).reshape(2, -1) - _INK_RADIUS
    window = _at(picture, usable, y[:, None] + down, x[:, None] + across)
    inside = np.count_nonzero(~np.isnan(window).any(0), axis=1)
    background = np.sort(window, axis=2)[:, np.arange(len(y)), inside // 2]
    contrast = abs(window - background[..., None]).sum(0)
    even = np.count_nonzero(contrast == 0, axis=1) >= _EVEN_FRACTION * inside
    ink = np.count_nonzero(contrast > _INK * contrast[:, len(down) // 2, None], axis=1) - 1
    return even & (ink >= _LEAST_INK)


def _at(picture: Array, usable: Array, y: Array, x: Array) -> Array:
    """NaN beyond the picture, and where it is not usable."""
    values, seen = values_at(picture, usable, y, x)
    return np.where(seen, values.astype(float), np.nan)
