"""The paper's three algorithms, through `complete`."""

import numpy as np
import pytest
import tensorly

from spc_cli import InpaintError, OptionError, Stop, complete, sdr

SOLVERS = ["block", "hals"]


@pytest.mark.parametrize("shape", [(60, 50), (20, 18, 16), (9, 8, 7, 6), (6, 6, 5, 5, 5)])
@pytest.mark.parametrize(("method", "rho"), [("qv", 0.003), ("tv", 0.001)])
def test_a_planted_tensor_is_recovered(shape, method, rho, planted):
    tensor, missing = planted(shape)
    result = complete(tensor * ~missing, missing, method=method, rho=rho, sdr=40)
    assert result.stop is Stop.TARGET
    assert sdr(tensor[missing], result.data[missing]) > 28


@pytest.mark.parametrize("solver", SOLVERS)
def test_growth_lands_near_the_target(solver, planted):
    tensor, missing = planted((12, 11, 10))
    result = complete(tensor, missing, sdr=18, solver=solver)
    fitted = result.model.to_tensor()
    assert 18 <= sdr(tensor[~missing], fitted[~missing]) < 20
    ranks = [step.rank for step in result.history]
    assert ranks[0] == 1 and ranks == sorted(ranks)
    error = np.mean((tensor - fitted)[~missing] ** 2)
    assert result.history[-1].error == pytest.approx(error, rel=1e-3)


def test_a_smaller_nu_waits_longer_before_growing(planted):
    tensor, missing = planted()
    patient, hasty = (complete(tensor, missing, nu=nu) for nu in (1e-4, 0.5))
    assert patient.iterations > hasty.iterations
    assert patient.rank <= hasty.rank


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_fixed_rank_stays_fixed(solver, planted):
    result = complete(*planted((10, 9, 8)), rank=2, solver=solver)
    assert result.stop is Stop.CONVERGED
    assert {step.rank for step in result.history} == {2}


def test_the_restarting_search_finds_the_planted_rank(planted):
    result = complete(*planted(share=0.3), rho=1e-3, sdr=40, restart=True)
    assert (result.stop, result.rank) == (Stop.TARGET, 3)


def test_smoothness_fills_a_slice_that_low_rank_cannot(planted):
    tensor, missing = planted(share=0)
    missing[9] = True
    smooth, rough = (complete(tensor, missing, rho=rho).data for rho in ((0.1, 0, 0), (0, 0.1, 0)))
    assert sdr(tensor[9], smooth[9]) > max(sdr(tensor[9], rough[9]) + 10, 18)


def test_a_grid_is_smoothed_in_both_directions(planted):
    images, missing = planted((12, 10, 8), share=0)
    missing[5] = True  # a whole row of each image: ten neighbours in a row, once flattened
    tensor, missing = images.reshape(120, 8), missing.reshape(120, 8)
    flat, grid = (
        complete(tensor, missing, rho=(0.1, 0), grid=grid).data for grid in (None, {0: (12, 10)})
    )
    assert sdr(tensor[missing], grid[missing]) > sdr(tensor[missing], flat[missing]) + 6


def test_tensorly_accepts_the_model(planted):
    tensor, missing = planted()
    result = complete(tensor, missing)
    rebuilt = tensorly.cp_to_tensor(result.model)
    np.testing.assert_allclose(rebuilt[missing], result.data[missing], atol=1e-5)
    for factor in result.model.factors:
        np.testing.assert_allclose(np.linalg.norm(factor, axis=0), 1, atol=1e-5)


@pytest.mark.parametrize("solver", SOLVERS)
def test_only_known_values_and_the_seed_decide_the_result(solver, planted):
    tensor, missing = planted((8, 7, 6))
    first, garbage, reseeded = (
        complete(data, missing, solver=solver, sdr=15, seed=seed).data
        for data, seed in [(tensor, 3), (np.where(missing, 1e30, tensor), 3), (tensor, 4)]
    )
    assert np.array_equal(first, garbage)
    assert not np.array_equal(first, reseeded)
    assert np.array_equal(first[~missing], tensor[~missing])


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("value", [0, 7.5, -1e-30])
@pytest.mark.parametrize("shape", [(1, 2), (2, 2), (6, 5, 3)])
def test_a_constant_is_filled_exactly(shape, value, solver):
    missing = np.arange(np.prod(shape)).reshape(shape) % 4 == 1
    result = complete(np.where(missing, np.nan, value), solver=solver)
    assert np.array_equal(result.data, np.full(shape, value))


@pytest.mark.parametrize(
    ("options", "stop"),
    [
        ({"sdr": 400, "rho": 0}, Stop.STALLED),
        ({"sdr": 400, "max_rank": 6}, Stop.MAX_RANK),
        ({"sdr": 400, "max_rank": 3, "solver": "hals"}, Stop.MAX_RANK),
        ({"sdr": 400, "max_rank": 3, "restart": True}, Stop.MAX_RANK),
        ({"sdr": 400, "time_limit": 1e-9}, Stop.TIME_LIMIT),
        ({"sdr": 400, "callback": lambda progress: True}, Stop.CANCELLED),
    ],
)
def test_an_unreachable_target_ends_with_a_reason(options, stop):
    rng = np.random.default_rng(0)
    result = complete(rng.random((8, 7)), rng.random((8, 7)) < 0.3, **options)
    assert result.stop is stop
    assert np.isfinite(result.data).all()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"rho": (1, 1)}, "2 values but the data has 3 axes"),
        ({"rho": -1}, "at least 0"),
        ({"rank": 2, "sdr": 20}, "no use for sdr"),
        ({"rank": 0}, "at least 1"),
        ({"grid": {0: (3, 3)}}, "does not fit axis 0"),
        ({"method": "l1"}, "choose one of qv, tv"),
    ],
)
def test_wrong_options_are_named(options, words, planted):
    with pytest.raises(OptionError, match=words):
        complete(*planted(), **options)


def test_values_that_would_overflow_the_weights_are_refused():
    with pytest.raises(InpaintError, match="mark them as missing"):
        complete([[1.7e308, 1], [np.nan, 1e308]])
