"""STDC: simultaneous tensor decomposition and completion.

Chen, Hsu and Liao, "Simultaneous Tensor Decomposition and Completion Using Factor Priors",
IEEE TPAMI 36(3), 2014.
"""

from collections.abc import Collection, Mapping

import numpy as np
from scipy.linalg import eigh, toeplitz

from benchmarks.baselines.admm import Array

# The authors' settings for images. Tau is the first threshold on the factors' singular values.
_TAU, _KAPPA, _PENALTY_GROWTH = 0.1, 10**0.2, 1.1
# Omega is this over the square of the known share. That gives the authors' 0.1 with 60% missing,
# and 1.5 with 90%, where on Lena 0.1, 0.4 and 1.5 score 19.5, 24.5 and 24.8 dB.
_OMEGA_IF_ALL_KNOWN = 0.015
_ITERATIONS = 30  # on Lena, 40 lose 0.3 dB with 90% missing, and 50 gain 0.2 dB with 60%
_FAINTEST = 1e-6  # fainter edges change nothing, and denormal numbers are slow


def stdc(
    tensor: Array,
    missing: Array,
    smooth: Collection[int],
    unordered: Collection[int] = (),
    omega: float | None = None,
    iterations: int = _ITERATIONS,
) -> Array:
    """Minimise sum_n (||U_n||_* + delta_n tr(U_n' L_n U_n)) + gamma ||G||^2, where the Tucker
    model G x {U_n} equals the known values. The solver is an inexact augmented Lagrangian.

    A `smooth` axis gets a factor U_n whose graph L_n joins near rows, an `unordered` one gets a
    factor with no prior, and any other gets none.
    Kappa sets delta and `omega` sets gamma, in a way that holds in any units.
    """
    known = np.where(missing, 0, tensor).astype(np.float64)
    scale = float(np.linalg.norm(known))
    if not scale:
        return known
    if omega is None:
        omega = _OMEGA_IF_ALL_KNOWN / (1 - float(missing.mean())) ** 2
    estimate = (known / scale).astype(np.float32)
    core, multiplier = estimate, np.zeros_like(estimate)
    factors = {n: np.eye(tensor.shape[n], dtype=np.float32) for n in sorted({*smooth, *unordered})}
    rows = _unfold(estimate, 0)
    penalty, gamma = 1 / (_TAU * _largest_eigenvalue(rows @ rows.T)), omega / _TAU
    stiffness = _KAPPA**2 / _TAU
    priors = {axis: stiffness * _laplacian(tensor.shape[axis]) for axis in smooth}
    for _ in range(iterations):
        target = estimate + multiplier / penalty
        for axis, factor in factors.items():
            # One proximal gradient step on this factor.
            others = _unfold(_multiply(core, {n: u for n, u in factors.items() if n != axis}), axis)
            gram = others @ others.T
            gradient = penalty * (factor @ gram - _unfold(target, axis) @ others.T)
            curvature = penalty * _largest_eigenvalue(gram)
            if axis in priors:
                gradient += priors[axis] @ factor
                curvature += stiffness
            step = 1 / max(curvature, _FAINTEST)
            factors[axis], rotation = _shrink(factor - step * gradient, step)
            if not rotation.size:  # the penalties have shrunk the model to zero
                return known
            core = _multiply(core, {axis: rotation.T})
        core = _ridge_core(target, factors, 2 * gamma / penalty)
        model = _multiply(core, factors)
        estimate = np.where(missing, model - multiplier / penalty, estimate)
        multiplier += penalty * (estimate - model)
        penalty *= _PENALTY_GROWTH
    return np.where(missing, estimate * scale, tensor)


def _laplacian(length: int) -> Array:
    """Of the graph that joins two rows with the weight exp(-their distance), at a norm of one."""
    weights = toeplitz(np.exp(-np.arange(length)))
    weights[weights < _FAINTEST] = 0
    laplacian = np.diag(weights.sum(1)) - weights
    return (laplacian / (_largest_eigenvalue(laplacian) or 1.0)).astype(np.float32)


def _shrink(factor: Array, threshold: float) -> tuple[Array, Array]:
    """Lower the singular values. Returns the result times its right singular vectors, and those.

    The objective is blind to that rotation, and a direction once lost never returns, so the
    factors can stay thin and keep orthogonal columns.
    """
    squares, vectors = eigh(factor.T @ factor, driver="evd")
    kept = squares > threshold**2
    rotation = vectors[:, kept]
    return factor @ rotation * (1 - threshold / np.sqrt(squares[kept])), rotation


def _ridge_core(target: Array, factors: Mapping[int, Array], ridge: float) -> Array:
    """The G that minimises ||target - G x {U_n}||^2 + ridge ||G||^2, for orthogonal columns."""
    squares = np.ones((1,) * target.ndim, target.dtype)
    for axis, factor in factors.items():
        along = [-1 if n == axis else 1 for n in range(target.ndim)]
        squares = squares * np.square(factor).sum(0).reshape(along)
    return _multiply(target, {n: u.T for n, u in factors.items()}) / (squares + ridge)


def _multiply(tensor: Array, matrices: Mapping[int, Array]) -> Array:
    for axis, matrix in matrices.items():
        tensor = np.moveaxis(np.tensordot(matrix, tensor, (1, axis)), 0, axis)
    return tensor


def _unfold(tensor: Array, axis: int) -> Array:
    return np.moveaxis(tensor, axis, 0).reshape(tensor.shape[axis], -1)


def _largest_eigenvalue(symmetric: Array) -> float:
    last = len(symmetric) - 1
    return float(eigh(symmetric, eigvals_only=True, subset_by_index=(last, last))[0])
