"""A fill has as much detail as its boundary shows."""

from io import BytesIO

import numpy as np
import pytest
from PIL import Image
from scipy.ndimage import binary_erosion, gaussian_filter

from benchmarks import everyday
from spc_cli import inpaint


def errors(kind, seed, **options):
    """In the hole, after a slight blur that forgives other grain."""
    truth, hole = everyday.KINDS[kind](np.random.default_rng(seed))
    filled = inpaint(truth * ~hole[..., None], hole, **options).data
    return abs(gaussian_filter(filled - truth.astype(float), (1, 1, 0))).max(-1), hole


@pytest.mark.parametrize("preset", ["fast", "balanced"])
@pytest.mark.parametrize("seed", [3, 4])
def test_words_on_a_scan_become_paper_though_their_boxes_clip_letters(seed, preset):
    error, hole = errors("page", seed, preset=preset)
    assert (error[binary_erosion(hole, iterations=6)] > 15).mean() < 0.005


@pytest.mark.parametrize("quality", [45, 75])
def test_words_on_a_scan_become_paper_though_the_other_letters_ring(quality):
    page, hole = everyday.page(np.random.default_rng(3))
    Image.fromarray(page).save(file := BytesIO(), "JPEG", quality=quality)
    filled = inpaint(np.array(Image.open(file)) * ~hole[..., None], hole).data
    error = abs(gaussian_filter(filled - page.astype(float), (1, 1, 0))).max(-1)
    assert (error[binary_erosion(hole, iterations=6)] > 15).mean() < 0.005


@pytest.mark.parametrize("seed", [3, 4])
def test_the_paper_stays_clean_where_a_hole_crosses_into_a_photograph(seed):
    error, hole = errors("illustrated-page", seed)
    hole[:, 205:] = False
    assert (error[binary_erosion(hole, iterations=3)] > 15).mean() < 0.02


@pytest.mark.parametrize("kind", ["gradient", "table"])
def test_graphics_go_on_exactly(kind):
    error, hole = errors(kind, 3)
    assert np.percentile(error[binary_erosion(hole, iterations=2)], 95) < 3


def test_a_slanting_rule_goes_through_a_box_among_letters():
    rng, (y, x) = np.random.default_rng(0), np.indices((120, 240))
    rule = np.exp(-np.square(y - 52 - 0.06 * x))
    letters = (
        (abs(y - 60) > 24) & (y % 16 < 9) & (gaussian_filter(rng.normal(size=y.shape), 1) > 0.1)
    )
    scene, hole = (
        np.uint8(235 - 200 * np.maximum(rule, letters)),
        (abs(y - 60) < 22) & (abs(x - 120) < 70),
    )
    assert abs(inpaint(scene * ~hole, hole).data - scene.astype(int)).max() < 50


@pytest.mark.parametrize("width", [3, 8])
def test_parallel_cables_cross_a_tall_hole_each_to_its_own_end(width):
    y, x = np.indices((520, 420))
    aside = np.min([abs(x - 0.3 * y - start) for start in (100, 118, 160)], 0)
    scene = np.uint8(200 + y / 20 - 170 * np.clip(width / 2 + 0.5 - aside, 0, 1))
    hole = (abs(y - 260) < 190) & (abs(x - 210) < 120)
    filled = inpaint(scene * ~hole, hole, preset="fast").data
    cables, sky = (hole & each for each in (aside < 0.7, aside > width / 2 + 2.5))
    assert (filled[cables] < 130).mean() > 0.95
    assert (filled[sky] < 170).mean() < 0.005


def test_a_sky_leaves_no_seam_where_the_boundary_glows():
    rng, (y, x) = np.random.default_rng(0), np.indices((420, 360))
    glow = 45 * np.exp(-np.square(np.hypot(y - 230, x - 270) / 45))
    forest = 25 + 50 * gaussian_filter(rng.normal(size=y.shape), 1)
    scene = np.where(y > 300, forest, 200 + glow).clip(0, 255).astype(np.uint8)
    hole = (abs(y - 200) < 150) & (abs(x - 190) < 60)
    filled = inpaint(scene * ~hole, hole, preset="fast").data.astype(int)
    assert abs(filled[60:290, 250] - filled[60:290, 249]).max() < 6


@pytest.mark.parametrize("width", [5, 30])
def test_a_trail_in_a_noisy_sky_gets_its_noise(width):
    rng, (y, x) = np.random.default_rng(0), np.indices((160, 240))
    sky = 40 + y / 8 + 12 * gaussian_filter(rng.normal(size=y.shape), 0.6)
    trail = abs(y - 50 - x / 5) < width / 2
    filled = inpaint(np.uint8(sky) * ~trail, trail).data.astype(float)
    noise = filled - gaussian_filter(filled, 3)
    assert 0.7 < noise[binary_erosion(trail)].std() / noise[~trail].std() < 1.25


def test_a_horizon_stays_level_at_the_edge():
    rng, (y, x) = np.random.default_rng(0), np.indices((160, 220))
    waves = 40 * gaussian_filter(rng.normal(size=y.shape), (0.7, 3))
    scene, hole = (
        np.uint8(np.where(y < 80, 200 + waves / 8, 100 + 2 * waves)),
        (x > 160) & (abs(y - 70) < 45),
    )
    filled = inpaint(scene * ~hole, hole).data
    assert abs((filled[:, -8:].mean(1) > 150).sum() - 80) <= 2


def test_the_border_of_a_tiling_texture_keeps_its_contrast():
    stones = gaussian_filter(np.random.default_rng(0).normal(size=(192, 192)), 2)
    texture, border = (
        np.uint8(128 + 30 * stones / stones.std()),
        ~np.pad(np.ones((168, 168), bool), 12),
    )
    filled = inpaint(texture * ~border, border, wrap="xy").data
    assert filled[np.roll(border, 4, 0) & np.roll(border, -4, 0)].std() > 0.75 * texture.std()


@pytest.mark.parametrize(("quality", "noise"), [(70, 1.5), (85, 5), (95, 2.5)])
def test_the_ringing_of_a_rule_nearby_does_not_keep_a_cell_from_being_paper(quality, noise):
    y, x = np.indices((150, 300))
    rules = gaussian_filter(1.0 * ((y % 47 < 2) | (x % 280 < 2)), 0.6)
    scan, stored = (
        232 * (1 - 0.9 * rules) + np.random.default_rng(0).normal(0, noise, y.shape),
        BytesIO(),
    )
    Image.fromarray(np.uint8(scan.clip(0, 255))).save(stored, "JPEG", quality=quality)
    cell = (abs(y - 71) < 17) & (abs(x - 140) < 90)
    result = inpaint(np.array(Image.open(stored)), cell)
    assert list(result.fillers) == ["surface"]
    assert (
        abs(gaussian_filter(result.data - 232.0, 1.5))[binary_erosion(cell, iterations=2)].max() < 7
    )


def test_a_light_screentone_is_not_taken_for_print():
    y, x = np.indices((140, 200))
    page = np.where((x > 100) & (y % 6 < 2) & (x % 6 < 3), 0, 255).astype(np.uint8)
    hole = (abs(y - 70) < 15) & (abs(x - 100) < 60)
    filled = inpaint(page * ~hole, hole).data
    assert (filled[hole & (x < 90)] == 255).all()
    assert (filled[hole & (x > 120)] == 0).mean() > 0.12


def test_the_mortar_of_a_plain_wall_is_not_taken_for_print():
    y, x = np.indices((200, 200))
    mortar = (x % 22 < 3) | ((y + x // 22 * 25) % 60 < 3)
    wall, stroke = np.uint8(100 + 80 * mortar), (abs(x - 70 - y / 4) < 10) & (abs(y - 100) < 70)
    filled = inpaint(wall * ~stroke, stroke).data
    assert (filled[stroke & mortar] > 140).mean() > 0.8
