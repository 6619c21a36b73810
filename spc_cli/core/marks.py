"""Boolean arrays that are broadcast along some axes, and so take little memory."""

import numpy as np

from spc_cli.core.types import Array


def either(first: Array, second: Array) -> Array:
    """`first | second`, read-only, and still broadcast along the axes where both are."""
    shape = np.broadcast_shapes(first.shape, second.shape)
    return np.broadcast_to(stored(first) | stored(second), shape)


def stored(marks: Array) -> Array:
    """With one entry along each axis that is broadcast."""
    return marks[tuple(slice(None) if stride else slice(1) for stride in marks.strides)]
