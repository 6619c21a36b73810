"""The parts of the presets, against plain ways to compute the same."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose
from scipy.ndimage import distance_transform_cdt, maximum_filter

from spc_cli.imageops.morphology import MAX_DEPTH, dilate, hole_depth, lattice, window_sums
from spc_cli.imageops.resample import double, halve
from spc_cli.inpainting.canvas.canvas import measure_anisotropy
from spc_cli.inpainting.canvas.channels import ChannelPrior, Projection
from spc_cli.inpainting.canvas.chunks import split
from spc_cli.inpainting.fillers.predict.groups import noise_filters
from spc_cli.inpainting.fillers.predict.patch_search import similar_patches
from spc_cli.inpainting.fillers.predict.repetition import detail_rank
from spc_cli.inpainting.fillers.predict.scatter import Scatter
from spc_cli.inpainting.validation.holdout import best_weight, density_left, hold_back


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("steps", [0, 1, 2, 5, 12, 40])
@pytest.mark.parametrize("periodic", [(), (0,), (0, 2)])
def test_dilation_is_the_maximum_over_a_square(steps, periodic, rng):
    mask = rng.random((9, 30, 31)) < 0.003
    modes = ["wrap" if axis in periodic else "constant" for axis in (0, 2)]
    expected = maximum_filter(mask, 2 * steps + 1, mode=modes, axes=(0, 2))
    assert np.array_equal(dilate(mask, steps, (0, 2), periodic), expected)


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


def test_doubling_gives_back_a_ramp_that_was_halved():
    ramp = np.add.outer(np.arange(8.0), 3 * np.arange(10.0))[..., None]
    assert_allclose(double(halve(ramp) / 4, (8, 10))[1:-1, 1:-1], ramp[1:-1, 1:-1], atol=1e-5)


@pytest.mark.parametrize(
    ("shape", "size"), [((1, 90), (7,)), ((2, 20, 23), (4, 5)), ((2, 4, 11, 12), (4, 3, 2))]
)
def test_matching_finds_the_nearest_patches_within_reach(shape, size, rng):
    image = rng.random(shape, np.float32)
    patches = sliding_window_view(image, (len(image), *size))[0]
    places = np.argwhere(np.ones(patches.shape[: len(size)]))
    patches, own = patches.reshape(len(places), -1), [0, len(places) // 3, len(places) - 1]
    groups = similar_patches(image, places[own], size, radius=6, count=6, distance_penalty=0.1)
    for index, group in zip(own, groups, strict=True):
        offsets = places - places[index]
        distances = ((patches - patches[index]) ** 2).sum(1)
        distances *= 1 + 0.1 * np.linalg.norm(offsets, axis=1)
        distances[abs(offsets).max(1) > 6] = np.inf
        assert np.array_equal(group, places[distances.argsort()[:6]])


@pytest.mark.parametrize("channels", [1, 3, 9])
def test_scattering_sums_the_weighted_pixels_of_each_target(channels, rng):
    targets = rng.choice([-1, 2, 3, 5], 50)
    weights, pixels = rng.random(50, np.float32), rng.random((50, channels), np.float32)
    totals = np.ones((7, channels), np.float32)
    Scatter(targets, weights, channels).add(pixels, totals)
    assert_allclose(totals, 1 + (np.arange(7)[:, None] == targets) * weights @ pixels, rtol=1e-5)


def test_the_rank_of_detail_tells_a_plaid_from_a_photograph(rng, photograph):
    plaid = np.outer(*rng.random((2, 200)))[..., None]
    assert detail_rank(plaid) == pytest.approx(1)
    assert detail_rank(photograph(side=200)) > 20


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
    time, rows, columns = measure_anisotropy(video, np.ones(video.shape, bool))
    assert time > 10 * rows and rows == pytest.approx(columns, rel=0.4)


def test_held_back_values_are_known_whole_pixels(rng, scattered):
    missing = np.repeat(scattered((50, 50, 1)), 3, axis=2)
    held = hold_back(missing, ~missing, rng)
    assert 0 < held.sum() < 0.15 * (~missing).sum()
    assert not (held & missing).any()
    assert np.array_equal(held.all(2), held.any(2))
    assert density_left(missing, ~missing, held) == pytest.approx(
        (~missing & ~held).sum() / (~missing).sum()
    )


def test_held_back_values_take_the_shape_of_a_solid_hole(rng):
    missing = np.zeros((90, 90, 1), bool)
    missing[40:50, 40:50] = True
    held = hold_back(missing, ~missing, rng)
    assert held.sum() == 100 and hole_depth(held[..., 0]).max() == 5
    assert density_left(missing, ~missing, held) == 1


def test_the_best_blend_cancels_opposite_errors(rng):
    errors = rng.standard_normal(50)
    assert best_weight(errors, -3 * errors) == pytest.approx(0.25)
    assert best_weight(errors, 2 * errors) == 0
