"""Joining the fills of pieces that overlap."""

import numpy as np

from spc_cli.core.types import Array
from spc_cli.inpainting.arrays import to_dtype


def ramp(length: int) -> Array:
    """The later piece's weight across an overlap. It and its mirror image add up to one.

    It is level at both ends, so that the join shows in neither the values nor their slope.
    """
    return np.sin(np.pi / 2 * (np.arange(length) + 0.5) / length) ** 2


def cross_fade(earlier: Array, later: Array, axis: int = 0, *, blend: bool = True) -> Array:
    """Two fills of one overlap, going from `earlier` to `later` along `axis`.

    Values on which they agree stay exact. Without `blend`, each is taken from the nearer piece.
    """
    weight = ramp(earlier.shape[axis]).reshape(-1, *[1] * (earlier.ndim - 1 - axis % earlier.ndim))
    joined = np.where(weight < 0.5, earlier, later)
    if blend:
        differ = (earlier != later) & np.isfinite(earlier) & np.isfinite(later)
        share = np.broadcast_to(weight, joined.shape)[differ]
        joined[differ] = to_dtype(
            earlier[differ] * (1 - share) + later[differ] * share, joined.dtype
        )
    return joined
