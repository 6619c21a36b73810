import math
import tracemalloc

import numpy as np
import pytest
from skimage.metrics import peak_signal_noise_ratio, structural_similarity

from spc_cli import InpaintError, OptionError, psnr, sdr, ssim
from spc_cli.reports.metrics import default_data_range


def pair(shape, noise=20):
    rng = np.random.default_rng(0)
    truth = 128 + 100 * np.sin(np.indices(shape).sum(axis=0) / 9) + rng.normal(0, 5, shape)
    noisy = truth + rng.normal(0, noise, shape)
    return truth.clip(0, 255).astype(np.uint8), noisy.clip(0, 255).astype(np.uint8)


def wang(truth, guess, **keywords):
    return structural_similarity(
        truth, guess, gaussian_weights=True, use_sample_covariance=False, **keywords
    )


@pytest.mark.parametrize("shape", [(11, 11), (74, 75), (150, 203, 3), (45, 20, 50), (300,)])
def test_scores_agree_with_scikit_image(shape):
    truth, guess = pair(shape)
    channel_axis = 2 if shape[-1] == 3 else None
    assert ssim(truth, guess) == pytest.approx(
        wang(truth, guess, channel_axis=channel_axis), abs=1e-5
    )
    assert psnr(truth, guess) == pytest.approx(peak_signal_noise_ratio(truth, guess), abs=1e-9)


def test_a_scratch_on_the_edge_of_a_block_counts_in_the_next_one_too():
    truth, _ = pair((200, 200))
    guess = truth.copy()
    guess[60:70, 128] = 0
    assert 1 - ssim(truth, guess) == pytest.approx(1 - wang(truth, guess), rel=1e-3)


def test_one_pair_scores_the_same_in_every_type():
    truth, guess = pair((40, 50, 3))
    for convert in (lambda x: x.astype(np.uint16) * 257, lambda x: (x / 255).astype(np.float32)):
        for score in (psnr, ssim, sdr):
            assert score(convert(truth), convert(guess)) == pytest.approx(
                score(truth, guess), abs=1e-5
            )


@pytest.mark.parametrize(("offset", "scale"), [(300, 0.01), (1e6, 0.01), (0, 1e-8), (0, 1e30)])
def test_ssim_keeps_its_digits_at_any_offset_and_scale(offset, scale):
    truth, guess = pair((40, 50))
    # scikit-image itself loses digits far from zero, where the luminance term is 1 anyway.
    near = min(offset / scale, 1e5)
    expected = wang(truth + float(near), guess + float(near), data_range=float(np.ptp(truth)))
    assert ssim(truth * scale + offset, guess * scale + offset) == pytest.approx(expected, abs=1e-5)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("marker", [-9999, 1e9, -3.4e38])
def test_a_marker_in_the_estimate_spoils_only_the_windows_that_hold_it(marker):
    truth = np.random.default_rng(0).random((30, 30))
    guess = truth.copy()
    guess[0, 15] = marker
    assert 1 - 2 * 11 / 400 < ssim(truth, guess) < 1 - 5 / 400


def test_frames_are_scored_one_by_one():
    truth, guess = pair((3, 30, 40, 3))
    expected = np.mean([wang(a, b, channel_axis=2) for a, b in zip(truth, guess, strict=True)])
    assert ssim(truth, guess) == pytest.approx(expected, abs=1e-5)
    moved = [np.moveaxis(array, 3, 0) for array in (truth, guess)]
    assert ssim(*moved, axes="ctyx") == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("shape", [(5, 5), (1, 1), (1, 500), (2, 6, 3)])
def test_a_small_image_gets_a_smaller_window(shape):
    luminance = (2 * 100 * 50 + 2.55**2) / (100**2 + 50**2 + 2.55**2)
    assert ssim(np.full(shape, 100, np.uint8), np.full(shape, 50, np.uint8)) == pytest.approx(
        luminance
    )


def test_psnr_of_a_one_percent_hole_is_20_db_lower():
    truth = np.full((100, 100, 3), 100, np.uint8)
    hole = np.zeros((100, 100), bool)
    hole[:10, :10] = True
    guess = np.where(hole[..., None], 151, truth)
    assert psnr(truth, guess, where=hole) == pytest.approx(20 * math.log10(5))
    assert psnr(truth, guess) == pytest.approx(20 * math.log10(5) + 20)
    assert sdr(truth, guess) == pytest.approx(20 * math.log10(100 / 51) + 20)


def test_values_without_a_truth_are_left_out():
    truth, guess = (x / 255 for x in pair((40, 90)))
    expected = [score(truth[:, :70], guess[:, :70]) for score in (psnr, ssim, sdr)]
    truth[:, 70:] = np.nan
    truth[0, 80] = np.inf
    assert [score(truth, guess) for score in (psnr, ssim, sdr)] == pytest.approx(expected, abs=1e-5)
    assert math.isnan(psnr(truth, guess, where=np.isnan(truth)))


def test_equal_arrays():
    truth, _ = pair((20, 20))
    assert (psnr(truth, truth), ssim(truth, truth), sdr(truth, truth)) == (math.inf, 1, math.inf)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (np.array([3, 9], np.uint8), 255),
        (np.array([3, 9], ">u2"), 65535),
        (np.array([0.2, 0.6, np.nan]), 1),
        (np.array([1e-6, 3e-6]), 2e-6),
        (np.array([298.0, 302.0]), 4),
        (np.array([-30000, 30000], np.int16), 60000),
        (np.array([7.0, 7.0]), 7),
    ],
)
def test_default_data_range(values, expected):
    assert default_data_range(values) == pytest.approx(expected)


def test_bad_arguments_are_named():
    with pytest.raises(InpaintError, match=r"\(2, 3\).*\(3, 2\)"):
        psnr(np.ones((2, 3)), np.ones((3, 2)))
    with pytest.raises(OptionError, match="data range"):
        ssim(np.ones((2, 3)), np.ones((2, 3)), data_range=0)


def test_memory_stays_below_the_size_of_the_image():
    truth = np.random.default_rng(0).integers(0, 256, (1200, 1200, 3), np.uint8)
    guess = truth.copy()
    guess[::600] = 0
    tracemalloc.start()
    for score in (psnr, ssim, sdr):
        score(truth, guess)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < truth.nbytes
