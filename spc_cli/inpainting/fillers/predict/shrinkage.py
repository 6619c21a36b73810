"""Wiener-like shrinkage of singular values, without a singular value decomposition.

Groups of patches (groups, K, values) give filters (groups, K, K).
"""

import numpy as np

from spc_cli.core.types import Array

# A group's lambda is noise^2 for every so many of its values, if it has the usual variance, and
# follows a power of its variance above a floor. Power 0 would smooth flat groups and leave busy
# ones as they are; 1 would treat all alike.
_VALUES_PER_NOISE = 27.5
_USUAL_VARIANCE = 0.05
_FLOOR = 0.01
_POWER = 0.6


def noise_filters(stacks: Array, noise: float, area: int) -> Array:
    """For each group (K, values), the K x K matrix that extracts its noise.

    With G the Gram matrix about the group's mean, W = (I + G / lambda)^-1 is the Wiener filter's
    complement. (W + W^2) / 2 spares strong components more. Busy groups get a larger lambda.
    """
    count = stacks.shape[1]
    centring = np.eye(count, dtype=np.float32) - np.float32(1 / count)
    # Centring one side before the product keeps the offset out of float32 sums.
    gram = centring @ stacks @ stacks.mT @ centring
    variance = np.abs(np.einsum("bii->b", gram)) / (count * area)
    busy = (variance / _USUAL_VARIANCE + _FLOOR) ** _POWER
    gram /= (noise**2 * count * area / _VALUES_PER_NOISE * busy)[:, None, None]
    wiener = np.linalg.inv(gram + np.eye(count, dtype=np.float32))
    filters = wiener @ wiener
    filters += wiener
    return filters @ (centring / 2)
