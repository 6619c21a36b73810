"""Anisotropy weights: how alike neighbours are along each axis."""

import numpy as np

from spc_cli.core.types import Array
from spc_cli.imageops.morphology import along

# An axis with fewer pairs of known neighbours gets the mean weight, since its own would be noise.
_LEAST_PAIRS = 100
# More values cost time, and no longer change the weights.
_MOST_VALUES = 1 << 22
# Weights beyond this factor would leave one axis with no smoothing at all.
_LIMIT = 10.0
# Between the mean step (1) and its square (2), which noise and a few edges would dominate.
_POWER = 1.5


def measure_anisotropy(values: Array, known: Array) -> Array:
    """One weight per axis of space, with a geometric mean of one. Channels are last.

    A still video is far smoother in time than across a frame, and thick slices are rougher in
    depth. The two axes of a picture are taken to be alike.
    """
    axes = values.ndim - 1
    roughness = np.ones(axes)
    if axes < 3:
        return roughness.astype(np.float32)
    # Large data is judged on its middle.
    fraction = min((_MOST_VALUES / values.size) ** (1 / axes), 1)
    margins = [int(length * (1 - fraction) / 2) for length in values.shape[:-1]]
    box = tuple(slice(margin, -margin or None) for margin in margins)
    values, known = values[box], np.broadcast_to(known, values.shape)[box]
    for axis in range(axes):
        behind, ahead = along(axis, slice(None, -1)), along(axis, slice(1, None))
        pairs = known[behind] & known[ahead]
        steps = values[ahead][pairs] - values[behind][pairs]
        roughness[axis] = np.abs(steps).mean() + 1e-6 if len(steps) >= _LEAST_PAIRS else np.nan
    if np.isnan(roughness).all():
        return np.ones(axes, np.float32)
    logs = np.nan_to_num(_POWER * (np.nanmean(np.log(roughness)) - np.log(roughness)))
    return np.clip(np.exp(logs), 1 / _LIMIT, _LIMIT).astype(np.float32)
