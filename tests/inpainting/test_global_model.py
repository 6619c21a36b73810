"""One model of a whole tensor, beside the local stages."""

import itertools

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from spc_cli import Stop, inpaint
from spc_cli.core.progress import Step
from spc_cli.inpainting.fillers.global_model.combination import Combination
from spc_cli.inpainting.fillers.global_model.fitting import GlobalModel
from spc_cli.inpainting.validation.holdout import hold_back

NOISE = 0.01


def series(shape=(30, 16, 16)):
    """Three rough maps whose amounts change at random from date to date, under clouds."""
    rng = np.random.default_rng(0)
    dates, rows, columns = (rng.standard_normal((length, 3)) for length in shape)
    truth = np.einsum("tr,yr,xr->tyx", dates, rows, columns) + rng.normal(0, NOISE, shape)
    clouds = gaussian_filter(rng.standard_normal(shape), (0, 2, 2))
    return truth, clouds > np.quantile(clouds, 0.7)


def counts(seed=0):
    """Stations of very different sizes, by days, by times of day; and lost days."""
    rng = np.random.default_rng(seed)
    peaks = np.exp(-(((np.arange(24)[:, None] - [7, 12, 18]) / 2.5) ** 2))
    stations = rng.uniform(0.1, 1, (20, 3)) * np.geomspace(30, 3000, 20)[:, None]
    rates = np.einsum("sr,dr,tr->sdt", stations, rng.uniform(0.3, 1, (14, 3)), peaks)
    lost = np.broadcast_to(rng.random((20, 14, 1)) < 0.3, rates.shape)
    return rng.poisson(rates).astype(np.uint16), lost, rates


def rms(errors):
    return np.sqrt(np.mean(np.square(errors)))


def locally(monkeypatch, *arguments, **options):
    with monkeypatch.context() as patch:
        patch.setattr(Combination, "_worth_trying", lambda *_: False)
        return inpaint(*arguments, **options).data


@pytest.mark.parametrize("seed", [0, 1])
def test_lost_days_are_predicted_almost_to_the_counting_noise(seed):
    truth, lost, rates = counts(seed)
    filled = inpaint(truth * ~lost, lost, axes="nnt").data
    assert np.array_equal(filled[~lost], truth[~lost])
    assert rms((filled - rates)[lost]) < 2 * rms((truth - rates)[lost])


def test_a_series_of_few_modes_is_recovered_beside_ignored_land():
    truth, clouds = series()
    land = np.zeros(truth.shape, bool)
    land[:, 5:8, 5:8] = True
    filled = inpaint(np.where(land, 1e9, truth * ~clouds), clouds, ignore=land, axes="tyx").data
    assert (filled[land] == 1e9).all()
    assert rms((filled - truth)[clouds & ~land]) < 0.05 * truth.std()


def test_a_lost_date_stays_with_the_local_stages_while_the_clouds_go_to_the_model(monkeypatch):
    truth, missing = series()
    missing[12] = True
    filled = inpaint(truth, missing, axes="tyx").data
    local = locally(monkeypatch, truth, missing, axes="tyx")
    assert rms((filled - truth)[12]) < 1.1 * rms((local - truth)[12])
    missing[12] = False
    assert rms((filled - truth)[missing]) < 0.5 * rms((local - truth)[missing])


def test_a_volume_of_high_rank_is_filled_as_well_as_by_the_local_stages(monkeypatch, scattered):
    volume = gaussian_filter(np.random.default_rng(0).standard_normal((20, 20, 20)), 1.5)
    missing = scattered(volume.shape)
    local = locally(monkeypatch, volume, missing, axes="zyx")
    assert rms(inpaint(volume, missing, axes="zyx").data - volume) <= 1.03 * rms(local - volume)


def test_the_columns_of_a_table_may_have_any_units(scattered):
    rng = np.random.default_rng(0)
    plain = rng.standard_normal((200, 2)) @ rng.standard_normal((2, 10))
    units, missing = np.geomspace(1, 1e4, 10), scattered(plain.shape, 0.15)
    filled = inpaint((plain + 5) * units, missing, axes="nn").data / units - 5
    errors = np.sqrt(np.square(filled - plain).sum(0) / missing.sum(0))
    assert (errors < 0.1 * plain.std(0)).all()


def test_a_start_that_meets_a_poor_optimum_stays_out_of_the_average(monkeypatch):
    truth, missing = series()
    climb, starts = GlobalModel._climb, itertools.count()

    def spoiled(model, known, schedule, rng):
        is_poor = known.sum() == (~missing).sum() and next(starts) == 0
        for prediction, steps in climb(model, known, schedule, rng):
            yield (-prediction, [Step(4.0, steps[-1].rank)]) if is_poor else (prediction, steps)

    monkeypatch.setattr(GlobalModel, "_climb", spoiled)
    filled = inpaint(truth, missing, axes="tyx", threads=1).data
    assert next(starts) > 1
    assert rms((filled - truth)[missing]) < 0.05 * truth.std()


def test_threads_do_not_change_the_result():
    truth, lost, _ = counts()
    one, two = (inpaint(truth[:6], lost[:6], axes="nnt", threads=n).data for n in (1, 2))
    assert np.array_equal(one, two)


@pytest.mark.parametrize("fraction", [0, 0.2, 0.31])
def test_a_cancelled_run_still_fills_lost_items_and_gaps(fraction):
    truth, lost, _ = counts()
    missing = lost[:6, :6].copy()
    missing[..., 10:13] = True
    damaged = np.where(missing, np.nan, truth[:6, :6])
    result = inpaint(damaged, axes="nnt", callback=lambda progress: progress.fraction >= fraction)
    assert result.stop == Stop.CANCELLED
    assert np.isfinite(result.data).all()


def test_a_spent_time_limit_leaves_one_sweep():
    truth, lost, _ = counts()
    result = inpaint(np.where(lost, np.nan, truth), axes="nnt", time_limit=1e-9)
    assert (result.stop, result.iterations) == (Stop.TIME_LIMIT, 1)
    assert np.isfinite(result.data).all()


def test_lost_fibres_are_held_back_whole_even_among_other_gaps():
    rng = np.random.default_rng(0)
    missing = (rng.random((40, 20, 1, 1)) < 0.3) | (rng.random((40, 20, 100, 1)) < 0.02)
    held = hold_back(missing, ~missing, rng, whole_gaps=True)
    assert not (held & missing).any()
    assert 0.08 < held.sum() / (~missing).sum() < 0.25
    assert (held & (held | missing).all(2, keepdims=True)).sum() > 0.9 * held.sum()
