"""Footage is filled from what other frames show, and only where that fits."""

import sys

import numpy as np
import pytest
from scipy import ndimage

from spc_cli import inpaint
from spc_cli.core.progress import Stop
from spc_cli.inpainting.fillers.motion import layers, shots
from spc_cli.inpainting.fillers.motion.cuts import find_cuts, thumbnail
from spc_cli.inpainting.fillers.motion.tracking import camera_motion, optical_flow

HEIGHT, WIDTH = 56, 80
LOGO = np.s_[:, 20:34, 30:48]


def scenery(seed):
    """Detail at several scales, which no interpolation predicts."""
    noise = np.random.default_rng(seed).standard_normal((3, 160, 240, 3))
    sizes = (1.2, 3, 9)
    layers = [
        size * ndimage.gaussian_filter(each, (size, size, 0.7))
        for each, size in zip(noise, sizes, strict=True)
    ]
    return 120 + 35 * sum(layers) / sum(layers).std()


def film(count=12, speed=0.0, zoom=1.0, seed=0):
    scene, frames = scenery(seed), []
    y, x = np.mgrid[:HEIGHT, :WIDTH]
    for time in range(count):
        at = np.array([40 + y / zoom**time, 20 + x / zoom**time + speed * time])
        frames.append(np.dstack([ndimage.map_coordinates(plane, at) for plane in scene.T.mT]))
    return np.clip(frames, 0, 255).astype(np.uint8)


def covering(frames, where=LOGO):
    missing = np.zeros(frames.shape[:3], bool)
    missing[where] = True
    return missing


def fill(frames, missing, **options):
    options = {"axes": "tyxc", "preset": "fast", "threads": 1, **options}
    return inpaint(np.where(missing[..., None], 0, frames), missing, **options)


def error(frames, missing, **options):
    filled = fill(frames, missing, **options).data
    assert np.array_equal(filled[~missing], frames[~missing])
    return np.sqrt(np.mean((filled[missing].astype(float) - frames[missing]) ** 2))


@pytest.mark.parametrize("camera", [{"speed": 2.6}, {"speed": -1.7}, {"zoom": 1.04}])
def test_a_moving_camera_shows_what_is_behind_a_logo(camera):
    frames = film(14, **camera)
    assert error(frames, covering(frames)) < 4  # a picture's fill is off by about 20


def test_a_car_that_passes_behind_a_logo_is_found_by_its_visible_part(monkeypatch):
    frames, car = film(count=14, speed=1.5), scenery(1)[:20, :28] + np.array([70, -40, -40])
    for time, frame in enumerate(frames):
        frame[17:37, 4 * time : 28 + 4 * time] = car.clip(0, 255)
    matched = error(frames, covering(frames))
    monkeypatch.setattr(layers, "_UNCERTAIN_FRACTION", 1)
    assert matched < 0.9 * error(frames, covering(frames))


def test_a_background_that_no_frame_shows_replaces_nothing(monkeypatch):
    frames = np.stack([film(1, seed=time // 2)[0] for time in range(8)]) * 0.5 + film(8) * 0.5
    monkeypatch.setattr(layers, "_opacities", lambda _, holes, *rest: np.full(holes.shape, 255))
    monkeypatch.setattr(layers.BlockMatcher, "match", lambda *_: np.zeros((HEIGHT, WIDTH, 4)))
    filled = fill(frames, covering(frames), one_shot=True).data
    monkeypatch.setattr(layers, "_UNCERTAIN_FRACTION", 1)
    np.testing.assert_array_equal(filled, fill(frames, covering(frames), one_shot=True).data)


def test_propagated_pixels_take_the_light_of_their_frame():
    frames = film(speed=3) + 25 * np.sin(np.arange(12))[:, None, None, None]
    assert error(frames, covering(frames)) < 4


def test_an_object_is_removed_before_a_still_camera():
    frames = film()
    missing = np.stack([np.roll(covering(frames)[0], 4 * time - 22, 1) for time in range(12)])
    assert error(frames, missing) < 1


def test_the_volume_solver_helps_where_a_moving_hole_crosses_a_car(monkeypatch):
    frames, car = film(8), scenery(1)[:20, :28] + np.array([70, -40, -40])
    for time, frame in enumerate(frames):
        frame[17:37, 10 + 3 * time : 38 + 3 * time] = car.clip(0, 255)
    hole = covering(frames, np.s_[:, 22:32, 20:30])[0]
    missing = np.stack([np.roll(hole, 5 * time, 1) for time in range(8)])
    helped = error(frames, missing, preset="balanced")
    monkeypatch.setattr(shots, "_UNCERTAIN_FRACTION", 1)
    assert helped < 0.9 * error(frames, missing, preset="balanced")


def test_what_no_frame_shows_is_one_picture_through_every_chunk(monkeypatch):
    monkeypatch.setattr(shots, "_CHUNK", 4)
    monkeypatch.setattr(shots, "_LOOK_AHEAD", 2)
    noise = np.random.default_rng(0).normal(0, 1.5, (12, HEIGHT, WIDTH, 3))
    frames = film() + noise
    filled = fill(frames, covering(frames)).data[LOGO]
    assert np.sqrt(np.mean((filled - filled[0]) ** 2)) < 1.5


@pytest.mark.parametrize("opencv", [True, False])
def test_nothing_crosses_a_cut(opencv, monkeypatch):
    if not opencv:
        monkeypatch.setitem(sys.modules, shots.__name__, None)
    first, second = film(4), film(4, seed=1)
    frames = np.concatenate([first, second])
    # Only the second shot shows this place, and the first must not take it from there.
    result = fill(frames, covering(frames, (slice(4), *LOGO[1:])))
    alone = fill(first, covering(first)).data
    assert abs(result.data[:4][LOGO].astype(float) - alone[LOGO]).mean() < 8  # the shots: 40
    assert any("OpenCV" in note for note in result.notes) != opencv


def test_a_source_that_contradicts_the_boundary_is_passed_over():
    frames = film(5)
    frames[1, 12:42, 22:56] = film(1, seed=2)[0, 12:42, 22:56]
    assert error(frames, covering(frames, (2, *LOGO[1:]))) < 1


def test_ignored_pixels_are_never_propagated():
    frames = film(5)
    missing, ignored = (covering(frames, (time, *LOGO[1:])) for time in (2, [1, 3]))
    frames[ignored] = 255
    assert error(frames, missing, ignore=ignored) < 1


def test_threads_and_the_order_of_axes_change_nothing():
    frames = film(6, speed=4)[..., 0]
    missing = covering(frames)
    one = inpaint(frames, missing, axes="tyx", preset="fast", threads=1).data
    many = inpaint(frames, missing, axes="tyx", preset="fast", threads=3).data
    turned = [np.moveaxis(each, 0, -1) for each in (frames, missing)]
    last = inpaint(*turned, axes="yxt", preset="fast").data
    assert np.array_equal(one, many)
    assert abs(np.moveaxis(last, -1, 0).astype(int) - one).max() <= 1


def test_scattered_loss_is_left_to_the_volume_solver():
    frames = film(4, speed=1)[:, :24, :24]
    missing = np.random.default_rng(0).random(frames.shape[:3]) < 0.6
    assert np.array_equal(fill(frames, missing).data, fill(frames, missing, axes="zyxc").data)


def test_a_cancelled_run_still_fills_every_hole():
    frames = film(6, speed=4)
    result = fill(frames, covering(frames), callback=lambda progress: True)
    assert result.stop == Stop.CANCELLED
    assert abs(result.data[LOGO].astype(float) - frames[LOGO]).mean() < 25


def test_cuts_are_told_from_pans_and_from_holes():
    frames = np.concatenate([film(5, speed=6), film(4, seed=1), film(3, speed=1, seed=2)])
    hidden = covering(frames, np.s_[2:7, 10:40, 10:60])
    frames[hidden] = 255
    assert find_cuts([*map(thumbnail, frames, hidden)]) == [5, 9]


def grey_pair(to_first):
    """Two views of one scene. `to_first` maps each (x, y) of the second to the first."""
    scene, (y, x) = (scenery(0)[..., 0] - 120) / 35, np.mgrid[:96, :128].astype(float)
    views = [(x, y), to_first(x, y)]
    return np.float32([ndimage.map_coordinates(scene, [y + 30, x + 50]) for x, y in views])


@pytest.mark.parametrize(
    "true",
    [
        np.eye(3),
        [[1, 0, 3.3], [0, 1, -1.6], [0, 0, 1]],
        [[1.02, -0.03, 1], [0.03, 1.02, -4], [1e-4, 0, 1]],
    ],
)
def test_camera_motion_is_the_homography_of_the_background(true):
    def moved(matrix, x, y):
        x, y, depth = np.tensordot(matrix, [x, y, np.ones_like(x)], 1)
        return np.array([x / depth, y / depth])

    grey, holes = grey_pair(lambda x, y: moved(np.linalg.inv(true), x, y)), np.zeros((2, 96, 128))
    grey[:, 10:40, 10:50], holes[:, 10:40, 10:50] = 3 * grey[0, 10:40, 10:50], 1  # a fixed logo
    grey[1, 60:85, 86:116] = grey[0, 60:85, 80:110]  # an object that moves in its own way
    corners = np.array([[0.0, 127, 0, 127], [0, 0, 95, 95]])
    found = camera_motion(grey, holes.astype(bool))
    assert abs(moved(found, *corners) - moved(true, *corners)).max() < 0.5


def test_optical_flow_follows_a_shear():
    flow = optical_flow(*grey_pair(lambda x, y: (x - 4 * y / 96, y + 1.5)))
    y = np.arange(96)[:, None, None]
    true = np.array([4 / 96, 0]) * (y - 1.5) + [0, -1.5]
    assert abs(flow - true)[8:-8, 8:-8].mean() < 0.15
