"""The smoothness penalty of SPC (Yokota et al., 2016), as a quadratic form in one factor (B, I, R).

QV is quadratic variation. TV is total variation, by iteratively reweighted least squares.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import sqrt
from typing import Literal, NamedTuple

import numpy as np

from spc_cli.core.types import Array
from spc_cli.solver.differences import Differences
from spc_cli.solver.model import column_dots

Method = Literal["qv", "tv"]

# TV is reweighted by 1 / |step|. Steps of a unit vector below this count as this.
# Less keeps edges sharper, and makes the system stiffer.
_SMALLEST_STEP = 3e-3
# A random start is damped by this much per unit of roughness, or else raised by this level. More
# of either survives the first update better, and makes the components more alike.
_START_SMOOTHING, _START_LEVEL = 20, 2


class Roughness(NamedTuple):
    """What the other axes need to know of one factor's unit columns. Each is (B, R) or a scalar."""

    penalty: Array | float = 0.0  # the terms that involve this axis alone
    slope: Array | float = 0.0  # sqrt(rho) ||L u||^2, for the mixed second differences
    cost: Array | float = 1.0  # u' W u on the channel axis


class Quadratic(NamedTuple):
    """The penalty as a quadratic form in one factor, in the basis where it is simplest."""

    apply: Callable[[Array], Array]
    diagonal: Array
    to_basis: Callable[[Array], Array] = np.asarray
    from_basis: Callable[[Array], Array] = np.asarray


@dataclass(frozen=True)
class Smoothness:
    """Component r costs g_r^2 / 2 times

        u' W u  (ridge + sum_n rho_n ||L u_n||_p^p + curvature ||sum_n sqrt(rho_n) L_n' L_n z||^2)

    where z is the component at unit weight, and u its vector along axis 0. The middle term alone
    is the paper's. The last is a squared Laplacian, for QV only. W, if given, makes axis 0 the
    channel axis and prices each principal component of the channels: it is
    `channel_basis' diag(channel_costs) channel_basis`.
    """

    method: Method
    differences: Sequence[Differences]
    rho: Sequence[float]
    ridge: float = 0.0
    curvature: float = 0.0
    channel_basis: Array | None = None
    channel_costs: Array | None = None

    def measure(self, axis: int, factor: Array) -> Roughness:
        """The roughness of one factor with unit columns."""
        if axis == 0 and self.channel_basis is not None and self.channel_costs is not None:
            return Roughness(cost=self.channel_costs @ (self.channel_basis @ factor) ** 2)
        rho, differences = self.rho[axis], self.differences[axis]
        if rho == 0:
            return Roughness()
        if self.method == "tv" or self.curvature == 0:
            return Roughness(rho * differences.roughness(factor, 2 if self.method == "qv" else 1))
        energy = differences.to_spectrum(factor) ** 2
        first, second = differences.eigenvalues @ energy, differences.eigenvalues**2 @ energy
        # The square of the summed slopes, in `total`, brings the mixed terms and a first^2.
        return Roughness(rho * (first + self.curvature * (second - first**2)), sqrt(rho) * first)

    def total(self, measures: Sequence[Roughness]) -> Array | float:
        """The penalty of each component at unit weight, over the given axes."""
        penalty, slope, cost = _combine(measures)
        return cost * (self.ridge + penalty + self.curvature * slope**2)

    def quadratic(self, axis: int, factor: Array, others: Sequence[Roughness]) -> Quadratic:
        """The penalty as a function of one factor that carries the weights.

        It is exact for QV. For TV it is an upper bound that touches at `factor`.
        """
        rho, differences = self.rho[axis], self.differences[axis]
        ones = np.ones_like(factor[:, :1])
        level = ones * _per_column(self.total(others))
        if axis == 0 and self.channel_basis is not None and self.channel_costs is not None:
            basis, diagonal = self.channel_basis, self.channel_costs[:, None] * level
            return Quadratic(diagonal.__mul__, diagonal, basis.__matmul__, basis.T.__matmul__)
        if rho == 0:
            return Quadratic(level.__mul__, level)
        _, slope, cost = (_per_column(term) for term in _combine(others))
        if self.method == "tv":
            return _reweighted(differences, factor, level, ones * cost * rho)
        linear = ones * cost * (rho + 2 * self.curvature * sqrt(rho) * slope)
        terms = np.concatenate([level, linear, ones * cost * self.curvature * rho], axis=1)
        diagonal = differences.eigenvalues[:, None] ** np.arange(3, dtype=np.float32) @ terms
        return Quadratic(
            diagonal.__mul__, diagonal, differences.to_spectrum, differences.from_spectrum
        )

    def random_factors(self, rng: np.random.Generator, batch: int, rank: int) -> list[Array]:
        """Random unit columns: smooth along smooth axes, so that they survive the first update."""
        factors = []
        for rho, differences in zip(self.rho, self.differences, strict=True):
            eigenvalues = differences.eigenvalues[:, None]
            noise = rng.standard_normal((batch, len(eigenvalues), rank), np.float32)
            factor = (
                differences.from_spectrum(noise / (1 + _START_SMOOTHING * eigenvalues))
                if rho
                else _START_LEVEL + noise
            )
            factors.append(factor / np.sqrt(column_dots(factor, factor))[:, None])
        return factors


def _combine(measures: Sequence[Roughness]) -> Roughness:
    penalty, slope, cost = Roughness()
    for other in measures:
        penalty, slope, cost = penalty + other.penalty, slope + other.slope, cost * other.cost
    return Roughness(penalty, slope, cost)


def _per_column(term: Array | float) -> Array | float:
    return term[:, None] if isinstance(term, np.ndarray) else term


def _reweighted(differences: Differences, factor: Array, level: Array, rho: Array) -> Quadratic:
    """Bound ||f|| ||L f||_1 by (||f||^2 ||L u||_1 + sum (L f)^2 / |L u|) / 2, at unit column u."""
    half = rho.reshape(len(rho), *[1] * len(differences.grid), -1) / 2
    weights = [half / np.maximum(abs(step), _SMALLEST_STEP) for step in differences.apply(factor)]
    level = level + rho / 2 * differences.roughness(factor, 1)[:, None]

    def apply(columns: Array) -> Array:
        steps = zip(weights, differences.apply(columns), strict=True)
        return level * columns + differences.adjoint([weight * step for weight, step in steps])

    return Quadratic(apply, level + differences.adjoint(weights, sign=1))
