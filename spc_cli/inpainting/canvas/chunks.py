"""Work cut into chunks of bounded size, and the windows that join them again."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from spc_cli.core.types import Array, Box

# Under one part in this many of a full chunk, a second chunk costs more than it saves.
_SMALLEST_SHARED = 8


def split(
    corners: Array, most: int, widest: float = np.inf, *, shared: bool = False
) -> list[Array]:
    """Halve a set of points into compact chunks of at most `most`, no wider than `widest`.

    If `shared`, all but the smallest sets are halved at least once, to occupy a second core.
    """
    if not len(corners):
        return []
    if shared and len(corners) * _SMALLEST_SHARED > most:
        most = min(most, len(corners) - 1)
    extent = np.ptp(corners, axis=0)
    if len(corners) <= max(most, 1) and extent.max() <= widest:
        return [corners]
    ordered = corners[np.argsort(corners[:, extent.argmax()], kind="stable")]
    middle = len(ordered) // 2
    return split(ordered[:middle], most, widest) + split(ordered[middle:], most, widest)


def surround(corners: Array, size: Sequence[int], margin: Array | int, space: Sequence[int]) -> Box:
    """The box that holds these windows and a margin."""
    low = np.maximum(corners.min(0) - margin, 0)
    high = np.minimum(corners.max(0) + size + margin, space)
    return tuple(map(slice, low, high))


def taper(size: Sequence[int], power: float) -> Array:
    """A window that fades towards its edges, as a power of a sine, and never reaches zero."""
    lines = [np.sin(np.pi * (np.arange(length) + 0.5) / length) ** power for length in size]
    return reduce(np.multiply.outer, lines).astype(np.float32)


def ramp(length: int) -> Array:
    """The later tile's weight across an overlap. It and its mirror image add up to one.

    It is level at both ends, so that the join shows in neither the values nor their slope.
    """
    return np.sin(np.pi / 2 * (np.arange(length) + 0.5) / length) ** 2
