"""The model's products and the penalty, against dense matrices."""

from functools import reduce

import numpy as np
import pytest
from numpy.testing import assert_allclose

from spc_cli.solver.differences import Differences
from spc_cli.solver.model import Model, contract_others, expand
from spc_cli.solver.smoothness import Smoothness


def unit_factors(shape, rank, seed=0):
    rng = np.random.default_rng(seed)
    factors = [rng.standard_normal((1, length, rank)) for length in shape]
    return [factor / np.linalg.norm(factor, axis=1, keepdims=True) for factor in factors]


def objective(smoothness, weights, factors):
    """The penalty of each model in a batch."""
    measures = [smoothness.measure(axis, factor) for axis, factor in enumerate(factors)]
    return (weights**2 * smoothness.total(measures)).sum(-1) / 2


def test_a_model_is_a_sum_of_outer_products():
    weights, factors = np.array([[2.0, -1.0]]), unit_factors((3, 4, 5, 2), 2)
    expected = np.einsum("br,bir,bjr,bkr,blr->bijkl", weights, *factors)
    assert_allclose(expand(weights, factors), expected, atol=1e-12)


def test_contracting_every_axis_but_one():
    first, middle, last = factors = unit_factors((3, 4, 5), 2)
    partial = np.random.default_rng(0).random((1, 3, 4, 5, 2))
    result = contract_others(partial.reshape(1, 60, 2), factors, keep=1)
    assert result.shape == middle.shape
    assert_allclose(result, np.einsum("bijkr,bir,bkr->bjr", partial, first, last))


@pytest.mark.parametrize("grid", [(1,), (7,), (3, 4), (1100,), (30, 40)])
def test_differences_and_their_eigenbasis(grid, difference_matrix):
    differences, matrix = Differences(grid), difference_matrix(grid)
    [factor] = unit_factors([np.prod(grid)], 2)
    expected = matrix.T @ (matrix @ factor)
    assert_allclose(differences.adjoint(differences.apply(factor)), expected, atol=1e-12)
    spectrum = differences.eigenvalues[:, None] * differences.to_spectrum(factor)
    assert_allclose(differences.from_spectrum(spectrum), expected, atol=1e-5)


@pytest.mark.parametrize(("method", "power"), [("qv", 2), ("tv", 1)])
def test_the_penalty_is_the_papers(method, power, difference_matrix):
    grids, rho, weights = [(3,), (5,), (2, 3)], [0, 0.5, 2], np.array([[3.0, 0.5]])
    factors = unit_factors((3, 5, 6), 2)
    roughness = sum(
        weight * (abs(difference_matrix(grid) @ factor[0]) ** power).sum(0)
        for weight, grid, factor in zip(rho, grids, factors, strict=True)
    )
    smoothness = Smoothness(method, [Differences(grid) for grid in grids], rho)
    assert_allclose(objective(smoothness, weights, factors), weights**2 @ roughness / 2)


def test_curvature_is_the_squared_laplacian_of_a_component(difference_matrix):
    factors = unit_factors((5, 6), 1)
    component = Model(np.ones(1), [factor[0] for factor in factors]).to_tensor()
    rows, columns = (difference_matrix((n,)).T @ difference_matrix((n,)) for n in (5, 6))
    laplacian = 2 * rows @ component + 3 * component @ columns
    plain, curved = (
        Smoothness("qv", [Differences((5,)), Differences((6,))], [4, 9], curvature=curvature)
        for curvature in (0, 0.7)
    )
    added = reduce(np.subtract, (objective(s, np.ones((1, 1)), factors) for s in (curved, plain)))
    assert_allclose(added, 0.7 * (laplacian**2).sum() / 2, rtol=1e-5)


@pytest.mark.parametrize("axis", [0, 1, 2])
@pytest.mark.parametrize("method", ["qv", "tv"])
def test_the_quadratic_touches_the_penalty_and_is_never_below_it(method, axis):
    shape = (3, 5, 6)
    basis = np.linalg.qr(np.random.default_rng(0).random((3, 3)))[0]
    smoothness = Smoothness(
        method,
        [Differences((length,)) for length in shape],
        [0, 0.5, 2],
        ridge=0.1,
        curvature=3 * (method == "qv"),
        channel_basis=basis,
        channel_costs=np.array([1.0, 4, 9]),
    )
    factors, weights = unit_factors(shape, 2), np.array([[3.0, 0.5]])
    others = [smoothness.measure(n, factor) for n, factor in enumerate(factors) if n != axis]
    quadratic = smoothness.quadratic(axis, factors[axis], others)

    def excess(factor):
        point = quadratic.to_basis(factor * weights)
        moved = [*factors[:axis], factor, *factors[axis + 1 :]]
        return np.vdot(point, quadratic.apply(point)) / 2 / objective(smoothness, weights, moved)[0]

    assert excess(factors[axis]) == pytest.approx(1, abs=5e-3)
    elsewhere = excess(unit_factors(shape, 2, seed=5)[axis])
    assert elsewhere == pytest.approx(1, abs=1e-4) if method == "qv" else elsewhere > 0.9999
