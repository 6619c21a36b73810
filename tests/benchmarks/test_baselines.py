import numpy as np
import pytest

from benchmarks.baselines.halrtc import halrtc
from benchmarks.baselines.ltvnn import ltvnn
from benchmarks.masks import make_mask
from spc_cli import Model, sdr


def planted(shape, rank):
    rng = np.random.default_rng(1)
    factors = [rng.standard_normal((length, rank)) for length in shape]
    return Model(np.ones(rank), factors).to_tensor()


@pytest.mark.parametrize("scale", [1e-3, 255])
def test_halrtc_recovers_a_low_rank_tensor_in_any_units(scale):
    truth = scale * planted((18, 20, 22), rank=2)
    missing = make_mask("entries50", truth.shape)
    filled = halrtc(np.where(missing, 1e9, truth), missing)
    assert sdr(truth[missing], filled[missing]) > 40
    assert np.array_equal(filled[~missing], truth[~missing])


def test_ltvnn_recovers_a_rough_low_rank_matrix_by_its_nuclear_norm():
    truth = planted((40, 50), rank=2)
    missing = make_mask("entries40", truth.shape)
    filled = ltvnn(np.where(missing, 1e9, truth), missing, gamma=0)
    assert sdr(truth[missing], filled[missing]) > 30


def test_ltvnn_recovers_lost_rows_by_its_smoothness():
    y, x, channel = np.indices((32, 40, 3))
    truth = 100 + 80 * np.sin(y / 8 + channel) * np.cos(x / 9)
    missing = y % 4 == 2
    filled = ltvnn(np.where(missing, 1e9, truth), missing)
    assert sdr(truth[missing], filled[missing]) > 35
