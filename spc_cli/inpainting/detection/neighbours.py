"""What surrounds each pixel of an array whose last two axes are rows and columns.

Rows are taken end to end, and the last is followed by the first. That is quicker than padding,
and spoils only a margin, which the callers drop.
"""

from collections.abc import Callable, Sequence

import numpy as np

from spc_cli.core.types import Array

Step = tuple[int, int]
Combine = Callable[[Array, Array], Array]

ACROSS, DOWN = (0, 1), (1, 0)
DIRECTIONS = (ACROSS, DOWN, (1, 1), (1, -1))


def shifted(values: Array, step: Step, times: int = 1) -> Array:
    """At each pixel, the value that lies `times` steps on."""
    rows = values.reshape(*values.shape[:-2], -1)
    cut = times * (step[0] * values.shape[-1] + step[1]) % rows.shape[-1]
    return np.concatenate((rows[..., cut:], rows[..., :cut]), axis=-1).reshape(values.shape)


def either_side(values: Array, step: Step, times: int = 1, combine: Combine = np.add) -> Array:
    return combine(shifted(values, step, times), shifted(values, step, -times))


def blurred(values: Array, taps: Sequence[float]) -> Array:
    """A weighted sum: 1 for the pixel itself, and `taps` for those ever further from it."""
    for step in (ACROSS, DOWN):
        total = values.copy()
        for distance, tap in enumerate(taps, 1):
            total += tap * either_side(values, step, distance)
        values = total
    return values


def around(values: Array, radius: int, combine: Combine) -> Array:
    """The greatest or least value in a square, without its centre. Radius 0 is the nearest four."""

    def along(line: Array, step: Step) -> Array:
        total = either_side(line, step, 1, combine)
        for distance in range(2, radius + 1):
            total = combine(total, either_side(line, step, distance, combine))
        return total

    beside = along(values, ACROSS)
    return combine(beside, along(combine(beside, values) if radius else values, DOWN))
