"""The pieces of the tiled presets, against plain ways to compute the same."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose
from scipy.ndimage import distance_transform_cdt

from spc_cli.inpainting.canvas.channels import ChannelPrior, Projection
from spc_cli.inpainting.canvas.chunks import split
from spc_cli.inpainting.canvas.holes import MAX_DEPTH, hole_depth, lattice, window_sums
from spc_cli.inpainting.canvas.resample import double, sample_doubled
from spc_cli.inpainting.canvas.stiffness import measure_stiffness
from spc_cli.inpainting.stages.matching import similar_patches
from spc_cli.inpainting.stages.shrinkage import noise_filters
from spc_cli.inpainting.validation.holdout import density_left, hold_back
from spc_cli.inpainting.validation.trial import best_share


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_depth_is_the_chessboard_distance(scattered):
    empty = scattered((60, 50), 0.995)
    assert np.array_equal(hole_depth(empty), np.minimum(distance_transform_cdt(empty), MAX_DEPTH))


@pytest.mark.parametrize("shift", range(5))
def test_a_lattice_covers_its_axis_and_sums_each_window(shift, rng):
    image = rng.integers(0, MAX_DEPTH, (23, 17), np.uint8)
    rows, columns = starts = [lattice(length, 6, 5, shift) for length in image.shape]
    assert (rows[0], rows[-1]) == (0, 23 - 6) and np.diff(rows).max() <= 5
    expected = sliding_window_view(image, (6, 6)).sum((2, 3))[np.ix_(rows, columns)]
    assert np.array_equal(window_sums(image, starts, (6, 6)), expected)


def test_chunks_are_bounded_and_lose_nothing(rng):
    points = rng.integers(0, 1000, (500, 2))
    chunks = split(points, most=40, widest=200)
    assert all(len(chunk) <= 40 and np.ptp(chunk, axis=0).max() <= 200 for chunk in chunks)
    assert sorted(np.concatenate(chunks).tolist()) == sorted(points.tolist())


def test_sampling_agrees_with_doubling(rng):
    coarse, where = rng.random((4, 5, 2)), np.nonzero(rng.random((7, 10)) < 0.5)
    assert_allclose(sample_doubled(coarse, where), double(coarse, (7, 10))[where], atol=1e-6)


def test_matching_finds_the_nearest_patches(rng):
    image = rng.random((1, 20, 20), np.float32)
    [group] = similar_patches(image, np.array([[9, 4]]), (4, 4), radius=20, count=6, nearness=0)
    patches = sliding_window_view(image[0], (4, 4))
    distances = ((patches - patches[9, 4]) ** 2).sum((2, 3))
    assert_allclose(distances[tuple(group.T)], np.sort(distances, None)[:6], rtol=1e-3)


def test_the_group_filter_takes_noise_and_leaves_structure(rng):
    structure = np.outer(rng.standard_normal(24), rng.standard_normal(64)) + 5
    stack = (structure + 0.02 * rng.standard_normal((24, 64))).astype(np.float32)
    cleaned = stack - noise_filters(stack[None], noise=0.25, area=64)[0] @ stack
    assert np.std(cleaned - structure) < 0.02 / 2


def test_the_projection_is_the_nearest_pixel_under_the_prior(rng):
    prior = ChannelPrior.of(rng.random((9, 9, 3)) @ rng.random((3, 3)), range(2), trust=1)
    pixel, target = rng.random((2, 1, 3), np.float32)
    moved = Projection(prior, target, np.array([[True, False, False]]))(pixel)
    covariance = np.linalg.inv(prior.precision)
    expected = pixel + covariance[0] / covariance[0, 0] * (target - pixel)[0, 0]
    assert_allclose(moved, expected, atol=1e-4)


def test_the_smoother_axis_is_stiffer(rng):
    video = rng.random((1, 12, 12, 1)) + 0.05 * rng.random((12, 12, 12, 1))
    time, rows, columns = measure_stiffness(video, np.ones(video.shape, bool))
    assert time > 10 * rows and rows == pytest.approx(columns, rel=0.4)


def test_held_back_values_are_known_whole_pixels(rng, scattered):
    missing = np.repeat(scattered((50, 50, 1)), 3, axis=2)
    held = hold_back(missing, rng)
    assert 0 < held.sum() < 0.15 * (~missing).sum()
    assert not (held & missing).any()
    assert np.array_equal(held.all(2), held.any(2))
    assert density_left(missing, held) == pytest.approx((~missing & ~held).sum() / (~missing).sum())


def test_held_back_values_take_the_shape_of_a_solid_hole(rng):
    missing = np.zeros((90, 90, 1), bool)
    missing[40:50, 40:50] = True
    held = hold_back(missing, rng)
    assert held.sum() == 100 and hole_depth(held[..., 0]).max() == 5
    assert density_left(missing, held) == 1


def test_the_best_blend_cancels_opposite_errors(rng):
    errors = rng.standard_normal(50)
    assert best_share(errors, -3 * errors) == pytest.approx(0.25)
    assert best_share(errors, 2 * errors) == 0
