"""The block sweep and the paper's, on the one objective that they share."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from spc_cli.solver.block import BlockSweep, solve_factor
from spc_cli.solver.differences import Differences
from spc_cli.solver.hals import HalsSweep, descend
from spc_cli.solver.smoothness import Smoothness

RHO = {"qv": 0.5, "tv": 0.02}


def smoothness_for(method, shape):
    return Smoothness(method, [Differences((n,)) for n in shape], [RHO[method]] * len(shape))


def objective(solver, tensor, known, smoothness):
    weights, factors = model = solver.model()
    measures = [smoothness.measure(axis, factor[None]) for axis, factor in enumerate(factors)]
    penalty = (weights**2 * smoothness.total(measures)).sum() / 2
    return ((tensor - model.to_tensor())[known] ** 2).sum() / 2 + penalty


def block_sweep(tensors, known, smoothness):
    return BlockSweep(tensors, known, np.zeros_like(tensors), smoothness, np.random.default_rng(0))


@pytest.mark.parametrize("method", ["qv", "tv"])
def test_the_objective_never_rises_under_hals(method, planted):
    tensor, missing = planted((10, 9, 8))
    smoothness = smoothness_for(method, tensor.shape)
    solver = HalsSweep(tensor, ~missing, smoothness, np.random.default_rng(0))
    solver.grow(4)
    values = []
    for _ in range(40):
        solver.sweep()
        values.append(objective(solver, tensor, ~missing, smoothness))
    assert np.diff(values).max() <= 1e-9
    assert values[-1] < values[0] / 2


@pytest.mark.parametrize("method", ["qv", "tv"])
def test_both_sweeps_reach_a_like_objective(method, planted):
    tensor, missing = planted((12, 11, 10), share=0.5)
    smoothness = smoothness_for(method, tensor.shape)
    hals = HalsSweep(tensor, ~missing, smoothness, np.random.default_rng(0))
    block = block_sweep(tensor[None], ~missing[None], smoothness)
    reached = []
    for solver in (hals, block):
        for _ in range(3):  # from three random components at once, hals finds a poor minimum
            solver.grow(1)
            for _ in range(50):
                solver.sweep()
        reached.append(objective(solver, tensor, ~missing, smoothness))
    # Subgradient steps stop a little short of the minimum under TV.
    assert 0.9 * reached[0] < reached[1] < 1.01 * reached[0]


@pytest.mark.parametrize("axis", [0, 1, 2])
def test_a_block_update_agrees_with_a_dense_solve(axis, difference_matrix):
    """F G + F diag(c) + rho L'L F = P, written out with Kronecker products."""
    rng, grids, rho, rank = np.random.default_rng(0), [(4,), (6,), (2, 3)], [0, 0.5, 2], 3
    smoothness = Smoothness("qv", [Differences(grid) for grid in grids], rho)
    factors = [rng.standard_normal((np.prod(grid), rank)) for grid in grids]
    factors = [factor / np.linalg.norm(factor, axis=0) for factor in factors]
    matrices = [difference_matrix(grid) for grid in grids]
    others = [n for n in range(3) if n != axis]
    gram = np.prod([factors[n].T @ factors[n] for n in others], axis=0)
    costs = sum(rho[n] * ((matrices[n] @ factors[n]) ** 2).sum(0) for n in others)
    target = rng.standard_normal(factors[axis].shape)
    system = np.kron(np.eye(len(target)), gram + np.diag(costs))
    system += np.kron(rho[axis] * matrices[axis].T @ matrices[axis], np.eye(rank))

    measures = [smoothness.measure(n, factors[n][None]) for n in others]
    penalty = smoothness.quadratic(axis, factors[axis][None], measures)
    rotated = penalty.to_basis(target[None])
    solution = solve_factor(gram[None], penalty, rotated, np.zeros_like(rotated), steps=40)
    expected = np.linalg.solve(system, target.ravel())
    assert_allclose(penalty.from_basis(solution).ravel(), expected, atol=1e-4)


@pytest.mark.parametrize(("method", "power"), [("qv", 2), ("tv", 1)])
def test_a_hals_update_finds_the_least_cost_on_the_sphere(method, power, difference_matrix):
    y, g = np.sin(np.arange(8.0)) + 1, 2.0

    def cost(vector):
        u = vector / np.linalg.norm(vector)
        roughness = (abs(difference_matrix((8,)) @ u) ** power).sum()
        return g**2 * RHO[method] * roughness / 2 - g * u @ y

    start = np.eye(8)[0]
    found = descend(smoothness_for(method, [8]), 0, start, g, y)
    assert np.linalg.norm(found) == pytest.approx(1)
    assert cost(found) == pytest.approx(minimize(cost, start, method="Powell").fun, rel=1e-3)


def test_the_members_of_a_batch_do_not_affect_each_other(planted):
    tensor, missing = planted((8, 7, 6))
    known, estimates = np.stack([~missing] * 2), []
    for neighbour in (tensor, -5 * tensor[::-1]):
        batch = np.stack([tensor, neighbour])
        solver = block_sweep(batch, known, smoothness_for("qv", tensor.shape))
        solver.grow(3)
        for _ in range(10):
            solver.sweep()
        estimates.append(solver.estimate)
    assert np.array_equal(estimates[0][0], estimates[1][0])
    assert not np.allclose(estimates[0][1], estimates[1][1])
