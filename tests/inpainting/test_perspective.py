"""Holes in front of planes: each step against a known answer, and fills of a receding wall."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from spc_cli import inpaint
from spc_cli.imageops.resample import sample
from spc_cli.inpainting.fillers.exemplar.efforts import OBJECT_EFFORTS
from spc_cli.inpainting.fillers.exemplar.exhaustive_search import ExhaustiveSearch, Penalties
from spc_cli.inpainting.fillers.exemplar.level import Level
from spc_cli.inpainting.fillers.exemplar.patches import LEAST_DISTANCE, Lattice
from spc_cli.inpainting.fillers.planar import straightening
from spc_cli.inpainting.fillers.planar.low_rank import complete
from spc_cli.inpainting.fillers.planar.offsets import OffsetSearch, Source, Window, _aligned
from spc_cli.inpainting.fillers.planar.rectification import (
    Rectification,
    find_rectifications,
    line_segments,
    vanishing_points,
)
from spc_cli.inpainting.fillers.planar.surroundings import Surroundings, points_of
from spc_cli.inpainting.fillers.windows import Windows

SHAPE = (170, 220)
MIDDLE = np.s_[50:120, 85:135]
CENTRE = np.array([85.0, 110.0])
# Relative to the centre: the wall's upright lines meet far above, and its level ones to the right.
ABOVE, RIGHT = np.array([-900.0, 60, 1]), np.array([50.0, 420, 1])
PLAIN = Rectification(np.array([1, 0, 0]), np.array([0, 1, 0]), CENTRE)


def hole(box=MIDDLE, shape=SHAPE):
    missing = np.zeros(shape, bool)
    missing[box] = True
    return missing


def noise(size=1.5, shape=SHAPE, seed=0):
    field = gaussian_filter(np.random.default_rng(seed).standard_normal(shape), size)
    return (field / field.std()).astype(np.float32)


def on_wall(shape=SHAPE, zoom=1):
    """Each pixel's coordinates on the wall."""
    y, x = np.indices(shape) / zoom - CENTRE[:, None, None]
    view = np.column_stack([ABOVE / 900, RIGHT / 420, [0, 0, 1]])
    u, v, w = np.tensordot(np.linalg.inv(view), [y, x, np.ones(shape)], 1)
    return u / w, v / w


def bars(places, period):
    return 0.5 + np.tanh(period / 4 * np.sin(2 * np.pi * places / period)) / 2


def wall():
    u, v = on_wall()
    return 60 + 70 * bars(u, 27) + 60 * bars(v, 33) + 2 * noise(0.6)


def error(scene, missing, **options):
    """RMS, in the hole."""
    picture = scene.clip(0, 255).astype(np.uint8)
    picture[missing] = 0
    return np.sqrt(np.square(inpaint(picture, missing, **options).data - scene)[missing].mean())


def test_a_line_is_found_with_its_place_direction_and_length():
    y, x = np.indices((80, 80))
    edge = np.tanh((y - 40) * np.cos(0.3) - (x - 40) * np.sin(0.3))
    centres, normals, lengths = line_segments(edge, np.hypot(y - 40, x - 40) < 32)
    np.testing.assert_allclose(centres, [[40], [40]], atol=0.2)
    np.testing.assert_allclose(normals[:, 0], [np.cos(0.3), -np.sin(0.3)], atol=0.005)
    assert 55 < lengths[0] < 62


def test_the_vanishing_points_of_a_wall_are_found():
    segments = line_segments(wall(), ~hole())
    segments = segments._replace(centres=(segments.centres - CENTRE[:, None]) / 100)
    found = np.array(
        [point for point, _ in islice(vanishing_points(segments, segments.lengths), 2)]
    )
    for point in (ABOVE / [100, 100, 1], RIGHT / [100, 100, 1]):
        assert np.degrees(np.arccos(abs(found @ point).max() / np.linalg.norm(point))) < 1


@pytest.mark.parametrize("picture", [noise(), noise(4), np.zeros(SHAPE, np.float32)])
def test_a_picture_without_lines_has_no_frames(picture):
    assert not find_rectifications(Surroundings(picture[..., None], ~hole(), hole(), 25), 3)


def test_rectification_gives_the_coordinates_on_the_wall():
    places = Rectification(ABOVE, RIGHT, CENTRE).forward(np.indices(SHAPE))
    lengths = np.hypot(*ABOVE[:2]) / 900, np.hypot(*RIGHT[:2]) / 420
    np.testing.assert_allclose(places, np.reshape(lengths, (2, 1, 1)) * on_wall(), atol=1e-6)


def test_a_rectification_maps_back_to_the_picture():
    rectification = Rectification(ABOVE, RIGHT, CENTRE)
    points = np.indices(SHAPE)
    np.testing.assert_allclose(
        rectification.backward(rectification.forward(points)), points, atol=1e-3
    )


def test_sampling_keeps_pixels_and_follows_a_ramp():
    picture, inner = np.dstack([noise(), np.indices(SHAPE, np.float32)[1]]), np.s_[1:169, 1:219]
    points = points_of(inner)
    np.testing.assert_allclose(sample(picture, points), picture[inner], atol=1e-3)
    halfway = sample(picture, points[:, :, :-1] + 0.5)[..., 1]
    np.testing.assert_allclose(halfway, points[1, :, :-1] + 0.5, atol=1e-3)


def test_a_matrix_of_low_rank_is_completed():
    rng = np.random.default_rng(0)
    rows, columns = rng.standard_normal((170, 2)), rng.standard_normal((2, 220, 3))
    matrix = np.tensordot(rows, columns, 1).astype(np.float32)
    model, _ = complete(np.where(hole()[..., None], 99, matrix), ~hole())
    assert (model - matrix)[MIDDLE].std() < 0.05 * matrix.std()


def test_the_best_offset_is_the_one_that_the_picture_repeats_by():
    picture = noise()
    picture[20:70, 140:190] = picture[60:110, 85:135]
    missing = hole(np.s_[75:95, 100:120])
    layers = np.dstack([picture * ~missing, ~missing, missing, np.zeros_like(picture)])
    centre = CENTRE.astype(np.float32)
    best, *_ = OffsetSearch(PLAIN, layers, centre[:, None], 25).best(centre, 24, 3)
    assert best.offset.ravel().tolist() == [-40, 55]


def test_alignment_finds_a_repeat_between_pixels():
    y, x = np.indices(SHAPE, np.float32)
    picture = np.sin(y / 2) + np.sin(x * (2 * np.pi / 12.6))
    scene = Surroundings(picture[..., None], np.ones(SHAPE, bool), hole(np.s_[85, 110]), 10)
    slopes = np.dstack([picture, *np.gradient(picture), np.ones_like(picture)])
    source = Source(0, PLAIN, np.float32([[0], [37]]))
    window = Window(CENTRE.astype(np.float32), 20, [source], np.zeros((2, 1, 3), np.float32))
    points = points_of(np.s_[65:105, 90:130]).reshape(2, -1)
    origins = _aligned(window, slopes, scene).origins(points)[:, 0]
    assert abs(origins - points - [[0], [3 * 12.6]]).max() < 0.05


def test_the_exhaustive_search_finds_the_copy_that_is_planted_in_each_window():
    pictures, missing = np.stack([noise(0.5, (40, 40))] * 2), hole(np.s_[20:21, 20:21], (40, 40))
    pictures[0, 5:12, 27:34] = pictures[1, 30:37, 8:15] = pictures[0, 17:24, 17:24]
    holes = np.stack([missing] * 2)[:, None]
    level = Level(Windows(pictures[:, None], ~holes, holes), 1, 7)
    lattice, search = Lattice(level, 3, 4), ExhaustiveSearch(level, 3, 30)
    sources, distances = search.nearest(
        level.observed, level.weights(0), lattice, Penalties(0, 6, 0.05)
    )
    assert lattice.centres.tolist() == [[0, 20, 20], [1, 20, 20]]
    assert sources[:, 0].tolist() == [[0, 8, 30], [1, 33, 11]]
    assert distances.max() < 2 * LEAST_DISTANCE


@pytest.mark.parametrize("channels", [1, 3, 5])
def test_a_receding_wall_goes_on_in_step(channels):
    scene = wall()[..., None] * np.linspace(1, 0.6, channels)
    missing = np.broadcast_to(hole()[..., None], scene.shape)
    assert error(scene, missing, axes="yxc", texture=True) < 6


def test_a_wall_goes_on_into_a_corner_of_the_picture():
    assert error(wall(), hole(np.s_[120:, :60])) < 10


def test_neither_ignored_pixels_nor_threads_change_a_wall():
    person, results = hole(np.s_[30:140, 135:160]), []
    for colour, threads in (0, 1), (255, 2):
        picture = np.where(person | hole(), colour, wall()).astype(np.uint8)
        results.append(inpaint(picture, hole(), ignore=person, threads=threads).data[MIDDLE])
    np.testing.assert_array_equal(*results)
    assert (results[0] - wall()[MIDDLE]).std() < 8


def test_slats_too_fine_for_the_working_level_stay_in_step(monkeypatch):
    monkeypatch.setattr(straightening, "_WORKING_DEPTH", 26)
    shape = (3 * SHAPE[0], 3 * SHAPE[1])
    y, x = np.indices(shape)
    slats = 25 * np.sin(2 * np.pi * x / 4.3)
    scene = 70 + 90 * bars(y, 57) + slats + 2 * noise(0.6, shape)
    assert error(scene, hole(np.s_[180:330, 255:405], shape)) < slats.std() / 2


def test_a_natural_scene_is_filled_as_without_frames(monkeypatch):
    picture = (120 + 25 * noise()).astype(np.uint8)
    with_frames = inpaint(picture, hole()).data
    plain = replace(OBJECT_EFFORTS["balanced"], rectifications=0)
    monkeypatch.setitem(OBJECT_EFFORTS, "balanced", plain)
    np.testing.assert_array_equal(inpaint(picture, hole()).data, with_frames)
