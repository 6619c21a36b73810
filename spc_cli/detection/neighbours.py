"""What surrounds each pixel of an array whose last two axes are rows and columns.

The rows are joined in a ring. That is quicker than padding, and spoils only a halo, which the
callers add and then drop.
"""

from collections.abc import Sequence

import numpy as np

from spc_cli.core.types import Array

Offset = tuple[int, int]

ACROSS, DOWN = (0, 1), (1, 0)
DIRECTIONS = (ACROSS, DOWN, (1, 1), (1, -1))


def shifted(values: Array, step: Offset, times: int = 1) -> Array:
    """At each pixel, the value that lies `times` steps on."""
    return np.roll(values, -times * _stride(values, step))


def either_side(values: Array, step: Offset, times: int = 1, combine: np.ufunc = np.add) -> Array:
    """The two values that lie `times` steps away, combined."""
    flat, reach = values.reshape(*values.shape[:-2], -1), times * _stride(values, step)
    both = np.empty_like(flat)
    combine(flat[..., : -2 * reach], flat[..., 2 * reach :], out=both[..., reach:-reach])
    both[..., :reach] = combine(flat[..., reach : 2 * reach], flat[..., -reach:])
    both[..., -reach:] = combine(flat[..., :reach], flat[..., -2 * reach : -reach])
    return both.reshape(values.shape)


def _stride(values: Array, step: Offset) -> int:
    return int(step[0] * values.shape[-1] + step[1])


def blurred(values: Array, taps: Sequence[float]) -> Array:
    """A weighted sum: 1 for the pixel itself, and `taps` for those ever further from it."""
    for step in (ACROSS, DOWN):
        total = values.copy()
        for distance, tap in enumerate(taps, 1):
            total += tap * either_side(values, step, distance)
        values = total
    return values


def around(values: Array, radius: int, combine: np.ufunc) -> Array:
    """The greatest or least value in a square, without its centre. Radius 0 is the nearest four."""

    def along(line: Array, step: Offset) -> Array:
        total = either_side(line, step, 1, combine)
        for distance in range(2, radius + 1):
            total = combine(total, either_side(line, step, distance, combine))
        return total

    beside = along(values, ACROSS)
    return combine(beside, along(combine(beside, values) if radius else values, DOWN))


def channel_mean(channels: Array) -> Array:
    """Several times as quick as `mean` on float32."""
    return channels.sum(0) / len(channels)
