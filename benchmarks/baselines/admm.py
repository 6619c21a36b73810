"""What HaLRTC and LTVNN share: ADMM on a sum of convex terms, with the known values held."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Proximal = Callable[[Array, float], Array]
"""Of a term f: (V, step) -> the Y that minimises step f(Y) + ||Y - V||^2 / 2."""


def minimise(tensor: Array, missing: Array, terms: Sequence[Proximal], steps: Array) -> Array:
    """Minimise sum_i f_i(Y_i) subject to Y_i = X, and X = `tensor` where it is known.

    There is one iteration for each of `steps`, the inverse of the Lagrangian's penalty. The terms
    see the tensor scaled to a root mean square of one, so their settings hold in any units.
    """
    known = tensor[~missing].astype(np.float64)
    scale = float(np.sqrt(np.mean(known**2))) or 1.0
    estimate = (np.where(missing, known.mean(), tensor) / scale).astype(np.float32)
    multipliers = [np.zeros_like(estimate) for _ in terms]
    for step in steps.tolist():
        pairs = list(zip(terms, multipliers, strict=True))
        copies = [term(estimate + step * multiplier, step) for term, multiplier in pairs]
        estimate = np.where(missing, (sum(copies) - step * sum(multipliers)) / len(terms), estimate)
        for multiplier, copy in zip(multipliers, copies, strict=True):
            multiplier += (estimate - copy) / step
    return np.where(missing, estimate * scale, tensor)


def nuclear_norm(axis: int, weight: float) -> Proximal:
    """`weight` times the nuclear norm of the unfolding along `axis`."""

    def shrink_singular_values(tensor: Array, step: float) -> Array:
        moved = np.moveaxis(tensor, axis, 0)
        matrix = moved.reshape(len(moved), -1).astype(np.float64)
        tall = len(matrix) > matrix.shape[1]
        wide = matrix.T if tall else matrix
        # Several times quicker than an SVD, so that the baselines' times are fair.
        squares, vectors = np.linalg.eigh(wide @ wide.T)
        kept = squares > (weight * step) ** 2
        vectors, gains = vectors[:, kept], 1 - weight * step / np.sqrt(squares[kept])
        shrunk = (vectors * gains) @ (vectors.T @ wide)
        folded = (shrunk.T if tall else shrunk).reshape(moved.shape)
        return np.moveaxis(folded, 0, axis).astype(tensor.dtype)

    return shrink_singular_values
