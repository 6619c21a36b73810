"""Brush strokes in photographs, and solid holes in flat artwork."""

import numpy as np
import pytest
from PIL import Image, ImageDraw
from scipy.ndimage import gaussian_filter

from spc_cli import inpaint

SHAPE = (128, 128)
Y, X = np.indices(SHAPE)


def box(top, left, height, width):
    return (top <= Y) & (top + height > Y) & (left <= X) & (left + width > X)


def gravel(strength=20):
    noise = gaussian_filter(np.random.default_rng(0).standard_normal(SHAPE), 1)
    return strength * noise / noise.std()


def filled(scene, missing, **options):
    picture = np.clip(scene, 0, 255).round().astype(np.uint8) * ~missing
    return inpaint(picture, missing, **options).data.astype(float)


def detail(picture, where):
    return (picture - gaussian_filter(picture, 2))[where].std()


@pytest.mark.parametrize("width", [7, 12, 24, 38, 42])
def test_a_stroke_of_any_width_keeps_the_texture(width):
    scene, stroke = 120 + gravel(), box(16, 40, 96, width)
    middle = box(28, 40 + width // 3, 72, width // 3 + 1)
    assert 0.6 < detail(filled(scene, stroke), middle) / detail(scene, middle) < 1.3


def test_the_ground_behind_a_logo_under_a_still_camera_has_texture():
    scene, logo = 120 + gravel(), box(50, 30, 20, 64)
    clip = np.stack([scene.astype(np.uint8) * ~logo] * 5)
    result = inpaint(clip, np.broadcast_to(logo, clip.shape), axes="tyx").data.astype(float)
    middle = box(56, 36, 8, 52)
    assert detail(result[0], middle) > 0.6 * detail(scene, middle)
    assert abs(np.diff(result, axis=0)).max() <= 2


def test_a_wire_crosses_a_stroke_without_a_kink():
    wire = np.exp(-0.5 * np.square(X - 40 - 0.37 * Y))
    scene, stroke = 200 - 150 * wire + gravel(1), box(54, 10, 18, 108)
    assert abs(filled(scene, stroke) - scene).max() < 30


def test_a_page_of_ink_and_paper_gets_no_grey():
    paper = np.where(X > 70, (X + Y) % 5 < 3, gaussian_filter(gravel(), 5) > 0)
    stroke = box(50, 16, 24, 96)
    result = filled(255 * paper, stroke)
    assert set(np.unique(result)) == {0, 255}
    assert (result == 255 * paper)[stroke & (X > 80)].mean() > 0.9


def test_a_box_that_clips_hatching_leaves_a_bubble_white():
    page = Image.fromarray(np.uint8(255 * ((X - Y) % 6 < 3)))
    ImageDraw.Draw(page).ellipse([24, 14, 104, 114], 255)
    result = filled(np.array(page), box(26, 36, 76, 56))
    assert (result[np.hypot((Y - 64) / 50, (X - 64) / 40) < 0.85] == 255).all()


def test_a_line_and_a_corner_go_on_and_the_letters_nearby_stay_out():
    drawing = np.where(box(40, 0, 2, 128), 0, np.where(box(75, 75, 53, 53), 90, 240))
    page = Image.fromarray(np.uint8(drawing))
    for top in range(46, 90, 11):
        ImageDraw.Draw(page).text((2, top), "some", 0)
    hole = box(30, 30, 60, 60)
    wrong = (abs(filled(np.array(page), hole) - drawing) > 12) & hole
    assert not wrong[:68].any() and not wrong[:, :68].any()
    assert wrong.sum() < 100
