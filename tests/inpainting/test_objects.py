"""Wide holes in pictures: what is copied into them, and how it joins."""

import numpy as np
import pytest
from PIL import Image
from scipy.ndimage import gaussian_filter

from spc_cli import inpaint

SHAPE = (128, 160)
MIDDLE = np.s_[42:86, 58:102]


def hole(*boxes, shape=SHAPE):
    missing = np.zeros(shape, bool)
    for box in boxes:
        missing[box] = True
    return missing


def gravel(seed=0, strength=20, size=1.2, shape=SHAPE):
    noise = gaussian_filter(np.random.default_rng(seed).standard_normal(shape), size)
    return strength * noise / noise.std()


def filled(scene, missing, **options):
    picture = np.clip(scene, 0, 255).astype(np.uint8)
    picture[missing] = 0
    return inpaint(picture, missing, **options).data.astype(float)


def busyness(picture):
    return np.diff(picture).std()


@pytest.mark.parametrize("preset", ["fast", "balanced", "best"])
def test_a_wide_hole_is_as_busy_as_its_surroundings(preset):
    scene = 120 + gravel()
    inside = filled(scene, hole(MIDDLE), preset=preset)[52:76, 68:92]
    assert 0.7 < busyness(inside) / busyness(scene) < 1.3


def test_without_texture_it_stays_smooth():
    scene = 120 + gravel()
    inside = filled(scene, hole(MIDDLE), preset="fast", texture=False)[52:76, 68:92]
    assert busyness(inside) < busyness(scene) / 4


def test_a_sloping_shoreline_runs_through_and_stays_sharp():
    y, x = np.indices(SHAPE)
    below = y - 44 - x / 4
    result = filled(np.where(below > 0, 70, 200) + gravel(strength=5), hole(MIDDLE))
    assert result[hole(MIDDLE) & (below > 3)].max() < 110
    assert result[hole(MIDDLE) & (below < -3)].min() > 160


def test_a_pole_runs_through():
    scene = 90 + gravel(strength=12)
    scene[:, 78:81] = 230
    assert filled(scene, hole(MIDDLE))[42:86, 76:83].max(1).min() > 180


def test_a_slanting_pattern_goes_on_in_step():
    y, x = np.indices(SHAPE)
    spots = np.hypot((x + y // 17 * 7) % 19 - 9, y % 17 - 8) < 5
    scene, missing = 60 + 140 * spots + gravel(strength=8), hole(MIDDLE)
    assert np.mean((filled(scene, missing) > 130)[missing] == spots[missing]) > 0.95


def test_a_plaid_is_left_to_the_tensor_model():
    rows, columns = np.random.default_rng(0).uniform(0.3, 1, (2, 160))
    scene, missing = 255 * np.outer(rows[:128], columns), hole(MIDDLE)
    assert abs(filled(scene, missing) - scene)[missing].mean() < 4


def test_a_clear_sky_gets_no_blotches_and_no_seams():
    y, x = np.indices(SHAPE)
    sky = np.dstack([40 + x, 200 - y, 90 + (x + y) / 2])
    result = filled(sky + gravel(strength=1.5, size=0.5)[..., None], hole(MIDDLE))
    assert abs(gaussian_filter(result - sky, (2, 2, 0)))[MIDDLE].max() < 5.5


def test_what_is_ignored_is_neither_copied_nor_changed():
    scene, missing = 80 + gravel(), hole(MIDDLE)
    person = hole(np.s_[30:100, 102:130])
    results = [
        filled(np.where(person, colour, scene), missing, ignore=person) for colour in (0, 255)
    ]
    np.testing.assert_array_equal(results[0][missing], results[1][missing])
    assert (results[1][person] == 255).all()
    assert abs(results[1][missing].mean() - 80) < 8


@pytest.mark.parametrize(
    "boxes",
    [[np.s_[:, 80:]], [np.s_[:40, :40], np.s_[80:, 70:110]], [np.s_[50:80, :]]],
    ids=["half", "corner and border", "band"],
)
def test_holes_of_any_place_and_size_get_texture(boxes):
    scene, missing = 120 + gravel(), hole(*boxes)
    result = filled(scene, missing, preset="fast")
    for box in boxes:
        assert 0.6 < busyness(result[box]) / busyness(scene) < 1.3
        assert abs(result[box].mean() - 120) < 12


def test_the_thin_limbs_of_an_object_get_texture_too():
    y, x = np.indices((200, 200))
    scene = np.where(y < 60, 220, 110 + gravel(strength=9, size=0.5, shape=(200, 200)))
    missing = hole(np.s_[:120, :90], np.s_[100:, 60:84], np.s_[100:112], shape=x.shape)
    result = filled(scene, missing, preset="fast")
    for limb in (np.s_[150:, 64:80], np.s_[102:110, 150:]):
        assert busyness(result[limb]) > 0.6 * busyness(scene[120:])


def test_scratches_beside_an_object_are_repaired_and_never_copied():
    missing = hole(MIDDLE, np.s_[20], np.s_[:, 30], np.s_[110:112])
    assert filled(160 + gravel(strength=10), missing, preset="fast").min() > 110


def test_texture_is_as_coarse_in_an_enlarged_picture():
    scene = Image.fromarray((120 + gravel(size=2)).astype(np.uint8)).resize((640, 512))
    missing = hole(MIDDLE).repeat(4, 0).repeat(4, 1)
    result = filled(np.array(scene), missing)[::4, ::4]
    coarse = [np.diff(each[50:78, 66:94]).std() for each in (result, gravel(size=2))]
    assert 0.7 < coarse[0] / coarse[1] < 1.3


def test_the_result_does_not_depend_on_the_threads():
    one, two = (filled(120 + gravel(), hole(MIDDLE), threads=count) for count in (1, 2))
    np.testing.assert_array_equal(one, two)
