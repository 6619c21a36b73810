"""Finding the patches that are most like a given one."""

from collections.abc import Sequence
from functools import reduce
from math import prod
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from spc_cli.core.types import Array

# A larger patch is compared on a sparser grid of about this many samples per side.
_SAMPLES_PER_SIDE = 8


def similar_patches(
    features: Array,
    corners: Array,
    size: Sequence[int],
    *,
    radius: int,
    count: int,
    nearness: float,
    handicap: Array | None = None,
) -> Array:
    """For each corner, the corners of up to `count` like patches nearby: (len(corners), K, axes).

    `features` is (channels, *space). Each group starts with its own patch, and the most alike
    follow. A patch's distance grows by the share `nearness` for each pixel that it lies away,
    and is multiplied by the `handicap` at its corner.
    """
    axes = len(size)
    windows: Any = sliding_window_view(features, size, tuple(range(1, axes + 1)))
    steps = [-(-side // _SAMPLES_PER_SIDE) for side in size]
    windows = windows[(..., *(slice((step - 1) // 2, None, step) for step in steps))]
    windows = np.moveaxis(windows, range(1, axes + 1), range(-axes, 0))
    positions = np.array(windows.shape[-axes:])
    count = min(count, prod(np.minimum(positions, radius + 1).tolist()))

    # Neighbouring patches share one set of candidates, and so one matrix product.
    cells = corners // max(radius * 3 // 2, 1)
    keys = np.ravel_multi_index(tuple(cells.T), tuple(cells.max(0) + 1))
    order = np.argsort(keys, kind="stable")
    groups = np.empty((len(corners), count, axes), np.intp)
    for members in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1):
        own = corners[members]
        low, high = (
            np.maximum(own.min(0) - radius, 0),
            np.minimum(own.max(0) + radius + 1, positions),
        )
        shape = (high - low).tolist()
        candidates = windows[(..., *map(slice, low, high))].reshape(-1, prod(shape))
        distances = _distances(candidates, own - low, shape, nearness)
        if handicap is not None:
            distances *= handicap[tuple(map(slice, low, high))].ravel()
        groups[members] = low + np.stack(np.unravel_index(_smallest(distances, count), shape), -1)
    return groups


def _distances(candidates: Array, own: Array, shape: list[int], nearness: float) -> Array:
    index = np.ravel_multi_index(tuple(own.T), shape)
    norms = np.einsum("ij,ij->j", candidates, candidates)
    distances = (-2 * candidates[:, index].T) @ candidates
    distances += norms
    # The small excess lets nearness decide between equal patches.
    distances += norms[index, None] * np.float32(1 + 1e-5) + np.float32(1e-6)
    np.abs(distances, out=distances)
    squares = [
        ((np.arange(length) - own[:, axis, None]) * nearness).astype(np.float32) ** 2
        for axis, length in enumerate(shape)
    ]
    away = reduce(lambda a, b: (a[:, :, None] + b[:, None]).reshape(len(own), -1), squares)
    np.sqrt(away, out=away)
    away += 1
    distances *= away
    distances[np.arange(len(own)), index] = 0
    return distances


def _smallest(distances: Array, count: int) -> Array:
    """The columns of the smallest values of each row, in order.

    Positive floats sort as integers do. With the column packed into the low bits, a plain
    partition does the work of `argpartition` several times faster.
    """
    low_bits = (1 << distances.shape[1].bit_length()) - 1
    packed = distances.view(np.int32)
    packed &= ~low_bits
    packed |= np.arange(distances.shape[1], dtype=np.int32)
    packed.partition(count - 1, axis=1)
    return np.sort(packed[:, :count], axis=1) & low_bits
