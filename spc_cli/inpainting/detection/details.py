"""Details that stand out as much as damage does, and what gives them away.

Both tests take (channels, height, width) arrays, and answer for the pixels at `y` and `x`. They
serve where damage is sparse, so that the neighbours of a suspect can be believed.
"""

from itertools import product

import numpy as np

from spc_cli.core.types import Array
from spc_cli.inpainting.detection.windows import values_at

# Even the sharpest lens spills this share of a point's height into the adjacent pixels.
_SPILL = 0.1
# The spill must be this many times the unevenness of the ground, or texture would pass for it.
_ABOVE_GROUND = 2
# Print has other ink within this radius, on a ground of which this share is exactly one value.
_INK_RADIUS, _LEAST_INK, _GROUND = 6, 2, 0.5
# Ink stands out by at least this share of the dot's own contrast.
_INK = 0.3


def is_point_of_light(picture: Array, usable: Array, y: Array, x: Array) -> Array:
    """Stars, highlights and scanned dots spill both across and down. A faulty pixel does not.

    Heights are taken from pixels two steps away, which in a colour mosaic are of the same colour.
    """

    def height(down: int, across: int) -> tuple[Array, Array]:
        corners = [(down + i, across + j) for i, j in product((-2, 2), repeat=2)]
        ground = np.sort([_at(picture, usable, y + i, x + j) for i, j in corners], axis=0)
        # NaN sorts last. At a border, the corners that are left stand in.
        low, high = np.where(np.isnan(ground[2]), ground[:2], ground[1:3])
        high = np.fmax(low, high)
        return _at(picture, usable, y + down, x + across) - (low + high) / 2, high - low

    own = np.nan_to_num(height(0, 0)[0])

    def spills(down: int, across: int) -> Array:
        spill, unevenness = height(down, across)
        return spill * np.sign(own) > np.maximum(_SPILL * abs(own), _ABOVE_GROUND * unevenness)

    light = (spills(0, 1) | spills(0, -1)) & (spills(1, 0) | spills(-1, 0))
    return light[abs(own).argmax(0), np.arange(len(y))]


def is_print(picture: Array, usable: Array, y: Array, x: Array) -> Array:
    """A full stop on a screen is one pixel on a perfectly even ground, but has ink nearby."""
    down, across = np.indices((2 * _INK_RADIUS + 1,) * 2).reshape(2, -1) - _INK_RADIUS
    window = _at(picture, usable, y[:, None] + down, x[:, None] + across)
    inside = np.count_nonzero(~np.isnan(window).any(0), axis=1)
    ground = np.sort(window, axis=2)[:, np.arange(len(y)), inside // 2]
    contrast = abs(window - ground[..., None]).sum(0)
    even = np.count_nonzero(contrast == 0, axis=1) >= _GROUND * inside
    ink = np.count_nonzero(contrast > _INK * contrast[:, len(down) // 2, None], axis=1) - 1
    return even & (ink >= _LEAST_INK)


def _at(picture: Array, usable: Array, y: Array, x: Array) -> Array:
    """NaN beyond the picture, and where it is not usable."""
    values, seen = values_at(picture, usable, y, x)
    return np.where(seen, values.astype(float), np.nan)
