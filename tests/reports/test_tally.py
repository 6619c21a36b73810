"""Scores that are added up window by window equal those of the whole arrays."""

import itertools

import numpy as np
import pytest

from spc_cli.reports import metrics
from spc_cli.reports.tally import HALO, Tally


def damaged_pair(shape):
    rng = np.random.default_rng(0)
    truth = rng.normal(100, 20, shape).cumsum(-2).astype(np.float32)
    missing, ignored = np.zeros((2, *shape), bool)
    missing[..., 20:45, 30:50], ignored[..., 40:, :12] = True, True
    truth[..., 5, 60] = np.nan
    return truth, truth + missing * rng.normal(0, 90, shape).astype(np.float32), missing, ignored


@pytest.mark.parametrize("side", [9, 32, 100])
@pytest.mark.parametrize(("shape", "axes"), [((70, 90), "yx"), ((2, 70, 90), "tyx")])
def test_windows_add_up_to_the_whole(shape, axes, side):
    truth, filled, missing, ignored = damaged_pair(shape)
    tally = Tally(shape, axes, 5000)
    for corner in itertools.product(range(0, 70, side), range(0, 90, side)):
        window = (..., *(slice(max(at - HALO, 0), at + side + HALO) for at in corner))
        core = [slice(min(at, HALO), min(at, HALO) + side) for at in corner]
        core = (*[slice(None)] * (len(shape) - 2), *core)
        tally.cover(truth[window], ignored[window], core)
        if missing[window].any():
            tally.compare(truth[window], filled[window], missing[window], ignored[window], core)

    scores, whole = tally.scores(), {"data_range": 5000, "where": ~ignored}
    assert scores.psnr == pytest.approx(metrics.psnr(truth, filled, **whole))
    assert scores.psnr_missing == pytest.approx(
        metrics.psnr(truth, filled, data_range=5000, where=missing)
    )
    assert scores.ssim == pytest.approx(metrics.ssim(truth, filled, axes=axes, **whole))
    assert scores.sdr == pytest.approx(metrics.sdr(truth, filled, where=~ignored))
    assert scores.ssim < 0.995


def test_values_that_are_left_out_score_as_if_cropped_away():
    truth, filled, _, _ = damaged_pair((70, 90))
    kept = np.broadcast_to(np.arange(90) < 55, truth.shape)
    spoilt = np.where(kept, filled, np.nan)
    cropped = truth[:, :55], filled[:, :55]
    assert metrics.sdr(truth, spoilt, where=kept) == pytest.approx(metrics.sdr(*cropped))
    assert metrics.ssim(truth, spoilt, data_range=5000, where=kept) == pytest.approx(
        metrics.ssim(*cropped, data_range=5000)
    )


def test_holes_without_truth_have_no_scores():
    truth, filled, missing, _ = damaged_pair((70, 90))
    truth[missing] = np.nan
    tally = Tally(truth.shape, "yx", 100)
    tally.cover(truth)
    tally.compare(truth, filled, missing)
    assert tally.scores(estimated_rmse=10) == (100, None, None, None, None, 20)
