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
# An inverse may be this far out. Tighter gains nothing, and each step costs two products.
_TOLERANCE = 0.1


def noise_filters(stacks: Array, noise: float, area: int) -> Array:
    """For each group (K, values), the K x K matrix that extracts its noise.

    With G the Gram matrix about the group's mean, W = (I + G / lambda)^-1 is the Wiener filter's
    complement. (W + W^2) / 2 spares strong components more. Busy groups get a larger lambda.
    """
    count = stacks.shape[1]
    centring = np.eye(count, dtype=np.float32) - np.float32(1 / count)
    # Centring one side before the product keeps the offset out of float32 sums.
    gram = centring @ stacks @ stacks.mT @ centring
    variance = np.abs(_diagonals(gram).sum(1)) / (count * area)
    busy = (variance / _USUAL_VARIANCE + _FLOOR) ** _POWER
    gram /= (noise**2 * count * area / _VALUES_PER_NOISE * busy)[:, None, None]
    wiener = damped_inverse(gram, _TOLERANCE)
    filters = wiener @ wiener
    filters += wiener
    return filters @ (centring / 2)


def damped_inverse(grams: Array, tolerance: float) -> Array:
    """(I + G)^-1 for a batch of positive semidefinite G, to a relative `tolerance`.

    Newton-Schulz steps with Chebyshev's scaling: if the eigenvalues of A X lie between l and h,
    X (l + h - A X) brings them between l h and (l + h)^2 / 4, a range about a quarter as wide.
    On small matrices a few such products take a fraction of LAPACK's time.
    """
    condition = 1 + float(np.sqrt(np.einsum("bij,bij->b", grams, grams).max()))
    # With l + h = 4, h stays near 4 and nothing overflows.
    scale = 4 / (1 + condition)
    negated = grams * np.float32(-scale)
    _diagonals(negated)[:] -= scale
    inverse = negated.copy()
    _diagonals(inverse)[:] += 4
    low, high = scale * scale * condition, 4.0
    while high - low > tolerance * (high + low):
        correction = negated @ inverse
        _diagonals(correction)[:] += low + high
        inverse = inverse @ correction
        low, high = low * high, (low + high) ** 2 / 4
    inverse *= np.float32(2 * scale / (low + high))
    return inverse


def _diagonals(matrices: Array) -> Array:
    """A view that can be written to."""
    return np.einsum("bii->bi", matrices)
