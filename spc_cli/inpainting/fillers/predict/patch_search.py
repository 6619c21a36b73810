"""Block matching: the k most similar patches within a search window (Dabov et al., 2007).

Features (channels, *space) and N corners give the corners of the matches, as (N, k, axes).
"""

from collections.abc import Sequence
from math import prod

import numpy as np
from numpy.lib.stride_tricks import as_strided, sliding_window_view

from spc_cli.core.types import Array
from spc_cli.imageops.morphology import along

# A larger patch is compared on a sparser grid of about this many samples per side. More
# see finer differences, in more time.
_SAMPLES_PER_SIDE = 8
_VALUES_IN_CACHE = 1 << 16
# Added to every distance, as a fraction of the patch's energy and outright. It outweighs rounding,
# so that the nearer of two equal patches wins.
_RELATIVE_SLACK, _SLACK = 1e-5, 1e-6


def similar_patches(
    features: Array,
    corners: Array,
    size: Sequence[int],
    *,
    radius: int,
    count: int,
    distance_penalty: float,
) -> Array:
    """The corners of up to `count` similar patches near each corner: (len(corners), K, axes).

    `features` is (channels, *space). Each group starts with its own patch, and the most similar
    follow. A patch's dissimilarity grows by the fraction `distance_penalty` for each pixel that it
    lies away.
    """
    positions = np.array(features.shape[1:]) - size + 1
    reach = np.minimum(radius, positions - 1)
    count = min(count, prod((reach + 1).tolist()))
    shifts = (2 * reach + 1).tolist()
    offsets = np.indices(shifts).reshape(len(size), -1).T - reach
    remoteness = (1 + distance_penalty * np.linalg.norm(offsets, axis=1)).astype(np.float32)
    samples = [_samples(side) for side in size]

    def around(image: Array, shape: Sequence[int], outside: float) -> Array:
        """A view of what lies within reach of each corner."""
        margins = [(0, 0), *((each, each) for each in reach)]
        padded = np.pad(image, margins, constant_values=outside)
        return sliding_window_view(padded, (len(image), *shape))[0]

    regions = around(features, (2 * reach + size).tolist(), 0)
    energies = around(_energies(features, samples, positions)[None], shifts, np.inf)
    centre, step = len(offsets) // 2, max(_VALUES_IN_CACHE // prod(2 * reach + size), 1)
    chosen = []
    for start in range(0, len(corners), step):
        at = tuple(corners[start : start + step].T)
        distances = np.ascontiguousarray(energies[at])
        flat = distances.reshape(len(distances), -1)
        flat += flat[:, centre, None] * np.float32(1 + _RELATIVE_SLACK) + np.float32(_SLACK)
        distances[:, 0] += _cross_terms(np.ascontiguousarray(regions[at]), samples, reach)
        flat *= remoteness
        flat[:, centre] = -np.inf
        closest = np.argpartition(flat, count - 1)[:, :count]
        order = np.take_along_axis(flat, closest, 1).argsort()
        chosen.append(np.take_along_axis(closest, order, 1))
    return corners[:, None] + offsets.take(np.concatenate(chosen), 0)


def _samples(side: int) -> range:
    step = -(-side // _SAMPLES_PER_SIDE)
    return range((step - 1) // 2, side, step)


def _energies(features: Array, samples: Sequence[range], positions: Array) -> Array:
    """The sum of the squared samples of the patch at every position."""
    energy = np.einsum("c...,c...->...", features, features)
    for axis, (taps, length) in enumerate(zip(samples, positions, strict=True)):
        energy = sum(energy[along(axis, slice(tap, tap + length))] for tap in taps)
    return np.asarray(energy)


def _cross_terms(regions: Array, samples: Sequence[range], reach: Array) -> Array:
    """-2 a.b, for the patch a in the middle of each region and every patch b in it.

    `regions` is (batch, channels, *space). Copying out every b would cost more than comparing
    it. So one matrix product sums over the channels and the first axes, and shifted copies of its
    result add up over the rest. A shift along any axis is a shift along the flattened region:
    those that wrap around a row are worked out too, and then passed over.
    """
    batch, item, strides = len(regions), regions.itemsize, np.array(regions.strides[2:])
    thinned = [slice(taps.start, None, taps.step) for taps in samples]
    sampled = regions[(slice(None), slice(None), *thinned)]
    counts, cut = [len(taps) for taps in samples], (len(samples) + 1) // 2
    shifts = [
        int(np.dot(taps, sampled.strides[2 + cut :])) // item for taps in np.ndindex(*counts[cut:])
    ]
    length = 2 * int(reach @ strides) // item + 1

    def shifted(axes: int, length: int) -> Array:
        """The flattened region from each sample along its first `axes` onwards."""
        shape = (*regions.shape[:2], *counts[:axes], length)
        return as_strided(sampled, shape, (*sampled.strides[: 2 + axes], item))

    own = -2 * shifted(len(counts), length)[..., length // 2].reshape(batch, -1, len(shifts))
    others = np.ascontiguousarray(shifted(cut, length + shifts[-1]))
    partial = own.mT @ others.reshape(batch, own.shape[1], -1)
    sums = np.zeros((batch, length), np.float32)
    for row, shift in enumerate(shifts):
        sums += partial[:, row, shift : shift + length]
    return as_strided(sums, (batch, *(2 * reach + 1)), (sums.strides[0], *strides))
