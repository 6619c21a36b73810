"""Data of more than 8 bits, without texture: smooth fields, summits and faint skies."""

import numpy as np
import pytest
from scipy import sparse
from scipy.ndimage import gaussian_filter, maximum_filter
from scipy.sparse.linalg import spsolve

from spc_cli import inpaint
from spc_cli.core.progress import Monitor
from spc_cli.inpainting.fillers.surfaces.surfaces import Surface, relax

Y, X = np.mgrid[:64, :64]
VOID = np.hypot(Y - 32, X - 30) < 12
BUMP = np.exp(-((Y - 32) ** 2 + (X - 30) ** 2) / 900)


def rms(errors):
    return np.sqrt(np.mean(np.square(errors, dtype=float)))


def solved_directly(values, missing, power, anisotropy=(1, 1)):
    steps = [sparse.diags([-1.0, 1.0], [0, 1], (n - 1, n)) for n in values.shape]
    down, across = (
        weight * (each.T @ each) for weight, each in zip(anisotropy, steps, strict=True)
    )
    laplacian = sparse.kronsum(across, down).tocsr()
    rows = (laplacian if power == 1 else laplacian @ laplacian)[missing.ravel()]
    return spsolve(rows[:, missing.ravel()], -rows @ (values * ~missing).ravel())


@pytest.mark.parametrize("surface", Surface)
@pytest.mark.parametrize("anisotropy", [(1, 1), (0.2, 5)])
def test_surfaces_converge_in_a_wide_void(surface, anisotropy):
    field = 20 * gaussian_filter(np.random.default_rng(0).standard_normal((91, 101)), 6)
    void = np.pad(np.ones((70, 80), bool), ((10, 11), (0, 21)))
    known, weights = ~void[..., None], np.float32(anisotropy)
    found = relax(surface, np.float32(field[..., None]), known, weights, Monitor())[void, 0]
    assert rms(found - solved_directly(field, void, surface, anisotropy)) < 0.01 * field.std()


@pytest.mark.parametrize(("preset", "height"), [("balanced", 200), ("fast", -200)])
def test_a_summit_or_pit_passes_the_known_range(preset, height):
    ground = 700 + height * BUMP
    assert abs(ground[32, 30] - ground[~VOID]).min() > 25
    assert rms((inpaint(ground, VOID, preset=preset).data - ground)[VOID]) < 3


def test_the_type_and_physical_limits_still_hold():
    pit = 200 - 230 * BUMP
    assert inpaint(np.clip(pit + 25, 0, None).astype("u2"), VOID, preset="fast").data.max() < 300
    assert inpaint(np.maximum(pit - pit[~VOID].min(), 0), VOID, preset="fast").data.min() == 0
    coast = 50 + np.maximum(X - 30 + 8 * np.sin(Y / 6), 0) ** 1.5
    assert inpaint(coast, VOID, preset="fast").data.min() == 50


def test_a_picture_stays_within_the_known_range():
    picture = (20 + 200 * BUMP).astype("u1")
    assert inpaint(picture, VOID, preset="fast").data[VOID].max() <= picture[~VOID].max()


def test_a_smooth_field_does_as_well_as_biharmonic(scattered):
    field = gaussian_filter(np.random.default_rng(1).standard_normal(Y.shape), 4)
    missing = scattered(Y.shape, 0.6)
    error = rms((inpaint(field, missing).data - field)[missing])
    assert error < 1.1 * rms(solved_directly(field, missing, 2) - field[missing])


def test_a_smooth_field_that_repeats_does_far_better():
    y, x = np.mgrid[:96, :96]
    field, void = np.sin(x / 4) * np.cos(y / 5), np.pad(VOID, 16)
    error = rms((inpaint(field, void).data - field)[void])
    assert error < 0.5 * rms(solved_directly(field, void, 2) - field[void])


def test_each_void_is_judged_by_its_own_surroundings():
    rough = 300 + 40 * np.random.default_rng(0).standard_normal(Y.shape)
    ground, voids = np.hstack([200 + 200 * BUMP, rough]), np.hstack([VOID, VOID])
    hill, plain = np.hsplit(inpaint(ground, voids, preset="fast").data, 2)
    assert hill.max() > 390
    assert rms(plain[VOID] - 300) < 20


@pytest.mark.parametrize("brightness", [3e3, 1e6])
def test_a_faint_sky_stays_faint_beside_stars(brightness):
    rng = np.random.default_rng(2)
    centres = rng.integers(4, 60, (4, 2))
    stars = sum(brightness * np.exp(-((Y - y) ** 2 + (X - x) ** 2) / 4) for y, x in centres)
    dead = (Y == 20) | (rng.random(Y.shape) < 0.03)
    filled = inpaint(50 + rng.normal(0, 2, Y.shape) + stars, dead).data
    assert rms(filled[dead & (maximum_filter(stars, 5) < 1)] - 50) < 2


def test_texture_is_on_only_for_what_is_plainly_a_picture(photograph):
    colour = photograph(side=64)
    for data, texture in [(colour[..., 0].astype("u2"), False), (colour.astype("f4"), True)]:
        plain = inpaint(data, VOID, preset="fast").data
        assert np.array_equal(plain, inpaint(data, VOID, preset="fast", texture=texture).data)


def test_out_of_time_every_void_is_still_filled():
    ground = 700 + 200 * BUMP
    result = inpaint(np.where(VOID, np.nan, ground), time_limit=1e-9)
    assert result.stop == "time_limit"
    assert abs(result.data - ground).max() < 100


def test_a_warm_day_borrows_the_pattern_of_the_others_and_not_their_level():
    pattern = gaussian_filter(np.random.default_rng(0).standard_normal((32, 32)), 1)
    days = pattern + np.array([0, 3, -2, 5, 1, -3])[:, None, None]
    cloud = np.zeros(days.shape, bool)
    cloud[3, 10:22, 10:22] = True
    filled = inpaint(days, cloud, axes="tyx").data
    assert rms((filled - days)[cloud]) < 0.9 * pattern.std()
