"""Linear filters along the last two axes of float32 arrays, so that one call serves a whole stack.

Each is a product with a banded matrix per axis. That needs no SciPy, which takes a third of a
second to load, and it releases the interpreter lock.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from math import ceil, floor

import numpy as np

from spc_cli.core.types import Array

_Kernel = Callable[[Array, float], Array]
_Band = tuple[slice, slice, Array]

_SIGMAS_KEPT = 2.5
# A wider blur, in pixels, is made at a reduced size.
_WIDEST_DIRECT_BLUR = 10.0
# The rows of a matrix that are multiplied at once. More multiply more zeros, in fewer calls.
_ROWS_AT_ONCE = 64
# A membrane over no more pixels per side than this is taken as flat.
_FLAT_SIDE = 3


def blur(planes: Array, sigma: float) -> Array:
    """A Gaussian blur."""
    shape = planes.shape[-2:]
    if sigma <= _WIDEST_DIRECT_BLUR:
        return _filtered(planes, shape, _gaussian, sigma, _SIGMAS_KEPT * sigma)
    factor = sigma / 3
    return resampled(blur(reduced(planes, factor), 3), shape, 1 / factor)


def known_blur(planes: Array, known: Array, sigma: float) -> Array:
    """Normalised convolution: a blur that only the known pixels enter."""
    return blur(planes * known, sigma) / (blur(known, sigma) + np.float32(1e-6))


def reduced(planes: Array, factor: float) -> Array:
    """Means over squares of this side, which need not be whole."""
    shape = [ceil(length / factor) for length in planes.shape[-2:]]
    return _filtered(planes, shape, _box, factor, factor / 2 + 1, factor)


def resampled(
    planes: Array, shape: Sequence[int], step: float, corner: Sequence[float] = (0, 0)
) -> Array:
    """Linear interpolation on pixels `step` times as wide, the first with its corner there."""
    return _filtered(planes, shape, _tent, 1, 1, step, corner)


def membrane(values: Array, held: Array, sweeps: int = 2) -> Array:
    """Harmonic interpolation of `values`, each held as firmly as `held` says, from 0 to 1.

    Smoothing sweeps from coarse to fine, which is close enough to the harmonic solution.
    """
    anchors, free = values * held, 1 - held
    if max(values.shape[-2:]) <= _FLAT_SIDE:
        weight = held.sum((-2, -1), keepdims=True) + np.float32(1e-9)
        return anchors + free * (anchors.sum((-2, -1), keepdims=True) / weight)
    counts = reduced(held, 2)
    means = reduced(anchors, 2) / np.maximum(counts, 1e-9)
    surface = resampled(membrane(means, np.minimum(4 * counts, 1), sweeps), values.shape[-2:], 0.5)
    for sweep in range(sweeps + 1):
        surface = blur(surface, 0.85) if sweep else surface
        surface *= free
        surface += anchors
    return surface


def _gaussian(offsets: Array, sigma: float) -> Array:
    # Weights that underflow would slow the products down.
    return np.exp(-0.5 * np.square(offsets / sigma)) * (abs(offsets) <= _SIGMAS_KEPT * sigma + 0.5)


def _box(offsets: Array, side: float) -> Array:
    return np.clip(side / 2 + 0.5 - abs(offsets), 0, 1)


def _tent(offsets: Array, radius: float) -> Array:
    return np.maximum(radius - abs(offsets), 0)


def _filtered(
    planes: Array,
    shape: Sequence[int],
    kernel: _Kernel,
    width: float,
    reach: float,
    step: float = 1,
    corner: Sequence[float] = (0, 0),
) -> Array:
    down, across = (
        _bands(kernel, width, reach, length, count, step, first)
        for length, count, first in zip(planes.shape[-2:], shape, corner, strict=True)
    )
    planes = planes.astype(np.float32, copy=False)
    rows = np.empty((*planes.shape[:-2], shape[0], planes.shape[-1]), np.float32)
    for written, read, matrix in down:
        np.matmul(matrix, planes[..., read, :], out=rows[..., written, :])
    rows = rows.reshape(-1, rows.shape[-1])
    result = np.empty((len(rows), shape[1]), np.float32)
    for written, read, matrix in across:
        np.matmul(rows[:, read], matrix.T, out=result[:, written])
    return result.reshape(*planes.shape[:-2], *shape)


@lru_cache(1024)
def _bands(
    kernel: _Kernel, width: float, reach: float, length: int, count: int, step: float, first: float
) -> list[_Band]:
    """The blocks of a matrix from `length` pixels to `count`, whose rows sum to one."""
    centres = np.clip(first + (np.arange(count) + 0.5) * step - 0.5, 0, length - 1)
    at_once, bands = ceil(_ROWS_AT_ONCE / max(step, 1)), []
    for start in range(0, count, at_once):
        part = centres[start : start + at_once]
        low, high = max(floor(part[0] - reach), 0), min(ceil(part[-1] + reach) + 1, length)
        matrix = kernel(np.arange(low, high) - part[:, None], width)
        matrix = (matrix / matrix.sum(1, keepdims=True)).astype(np.float32)
        bands.append((slice(start, start + at_once), slice(low, high), matrix))
    return bands
