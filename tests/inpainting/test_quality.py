"""How good the fills are, against outside methods and against each other."""

import numpy as np
import pytest
from scipy.ndimage import distance_transform_edt, gaussian_filter
from skimage.restoration import inpaint_biharmonic

from spc_cli import inpaint, sdr


def biharmonic(image, missing):
    return 255 * inpaint_biharmonic(image / 255, missing, channel_axis=-1)


def nearest(data, missing):
    return data[tuple(distance_transform_edt(missing, return_indices=True)[1])]


def test_each_preset_improves_on_the_one_before(photograph, scattered, hole_psnr):
    image, missing = photograph("astronaut", 96), scattered((96, 96))
    fills = [inpaint(image, missing, preset=name).data for name in ("fast", "balanced", "best")]
    peer, fast, balanced, best = (
        hole_psnr(image, filled, missing) for filled in [biharmonic(image, missing), *fills]
    )
    assert max(peer, fast) + 0.5 < balanced
    assert balanced < best


def test_known_channels_predict_missing_ones(photograph, scattered, hole_psnr):
    image, missing = photograph(), scattered((64, 64, 3), 0.8)
    together = inpaint(image, missing).data
    apart = np.dstack([inpaint(image[..., c], missing[..., c]).data for c in range(3)])
    assert hole_psnr(image, together, missing) > hole_psnr(image, apart, missing) + 2


@pytest.mark.parametrize("preset", ["fast", "balanced"])
@pytest.mark.parametrize("options", [{"method": "tv"}, {"rho": 10}, {"rho": (0.1, 3, 0)}])
def test_method_and_rho_take_effect(preset, options, photograph, scattered, hole_psnr):
    image, missing = photograph(side=48), scattered((48, 48))
    default, changed = (inpaint(image, missing, preset=preset, **o).data for o in ({}, options))
    assert not np.array_equal(default, changed)
    assert hole_psnr(image, changed, missing) > hole_psnr(image, nearest(image, missing), missing)


@pytest.mark.parametrize(
    "hole",
    [np.s_[::3], np.s_[:, 40:52], np.s_[:20, :20], np.s_[-6:], np.s_[20:76, 20:76]],
    ids=["rows", "columns", "corner", "border", "wider than a tile"],
)
def test_holes_of_any_shape_follow_a_colour_gradient(hole):
    y, x = np.indices((96, 96))
    image = np.dstack([30 + 2 * x, 220 - 2 * y, 40 + x + y]).astype(np.uint8)
    missing = np.zeros((96, 96), bool)
    missing[hole] = True
    filled = inpaint(image, missing, texture=False).data.astype(float)
    # At the border a slope is levelled off, not continued.
    enclosed = not (missing[0].all() or missing[-1].all() or missing[0, 0])
    assert np.abs(filled - image)[missing].mean() < (3 if enclosed else 13)
    assert max(np.abs(np.diff(filled, axis=axis)).max() for axis in (0, 1)) <= 6  # no seam


def test_a_grey_picture_gets_no_colour(photograph, scattered):
    grey, missing = photograph("camera", 96), scattered((96, 96), 0.5)
    missing[30:66, 30:66] = True
    assert np.ptp(inpaint(np.dstack([grey] * 3), missing).data, axis=2).max() <= 2


def test_one_pixel_in_a_hundred_gives_a_sensible_picture(photograph, scattered, hole_psnr):
    image, missing = photograph(side=128), scattered((128, 128), 0.99)
    ours, peer = inpaint(image, missing).data, nearest(image, missing)
    assert hole_psnr(image, ours, missing) > hole_psnr(image, peer, missing) + 0.5


def test_a_repeating_pattern_is_continued_across_a_wide_hole(hole_psnr):
    rng = np.random.default_rng(0)
    rows, columns = rng.uniform(0.3, 1, (2, 128))
    plaid = (255 * np.outer(rows, columns)).astype(np.uint8)
    missing = np.zeros((128, 128), bool)
    missing[40:80, 50:90] = True
    ours, paper, local = (
        hole_psnr(
            plaid, inpaint(plaid, missing, preset=preset, texture=preset == "paper").data, missing
        )
        for preset in ("balanced", "paper", "fast")
    )
    assert ours > max(paper - 0.5, local + 10)


@pytest.mark.parametrize("shape", [(60, 75), (60, 75, 3)])
def test_stripes_finer_than_the_gaps_are_not_aliased(shape, scattered, hole_psnr):
    y, x = np.indices(shape)[:2]
    image, missing = (
        (128 + 70 * np.sin(1.9 * x + 0.8 * y + y * y / 600)).astype(np.uint8),
        scattered(shape[:2], 0.85),
    )
    assert hole_psnr(image, inpaint(image, missing, preset="fast").data, missing) < 20
    assert hole_psnr(image, inpaint(image, missing).data, missing) > 30


def test_a_volume_is_filled_along_its_depth(scattered):
    volume = gaussian_filter(np.random.default_rng(0).standard_normal((20, 24, 24)), 2)
    missing = scattered(volume.shape, 0.9)
    whole, slices = (inpaint(volume, missing, axes=axes, preset="fast") for axes in ("zyx", "nyx"))
    assert sdr(volume, whole.data) > sdr(volume, slices.data) + 4


def test_a_lost_frame_is_filled_from_its_neighbours(photograph, hole_psnr):
    still = photograph(side=24).astype(float)
    video = np.stack([still * (0.7 + 0.03 * frame) for frame in range(8)])
    missing = np.zeros(video.shape, bool)
    missing[4] = True
    assert hole_psnr(video, inpaint(video, missing, axes="tyxc").data, missing) > 35


def test_many_bands_are_one_low_rank_mode(photograph, scattered):
    spectra = np.random.default_rng(0).random((3, 20))
    cube, missing = photograph(side=48) @ spectra, scattered((48, 48, 20), 0.85)
    together, apart = (inpaint(cube, missing, axes=a, preset="fast").data for a in (None, "yxn"))
    assert sdr(cube, together) > sdr(cube, apart) + 8


def test_a_lost_item_of_an_unordered_axis_is_predicted_from_the_others():
    rng = np.random.default_rng(0)
    shapes, lights = rng.uniform(0.5, 1, (2, 5))
    tensor = np.einsum("i,j,k->ijk", shapes, lights, 2 + np.sin(np.arange(40) / 5))
    missing = np.zeros(tensor.shape, bool)
    missing[1, 2] = True
    assert sdr(tensor[1, 2], inpaint(tensor, missing, axes="nnx").data[1, 2]) > 20
