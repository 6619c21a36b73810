"""Strokes, the pyramid and the colours on the screen."""

import imagecodecs
import numpy as np
import pytest
from PIL import Image, ImageCms

from spc_cli.media import Media
from spc_cli.media.model import Metadata
from spc_cli.paint.colours import Colours
from spc_cli.paint.pyramid import TILE, Key, Pyramid, halve_by_maximum, halve_by_mean
from spc_cli.paint.strokes import Stroke

RAMP = np.arange(256, dtype=np.uint8).reshape(16, 16)
RGB = np.dstack([RAMP, RAMP.T, RAMP[::-1]])


def covered(stroke, shape):
    box, inside = stroke.cover(shape)
    whole = np.zeros(shape, bool)
    whole[box] = inside
    return whole


def shown(data, unknown=False, **facts):
    media = Media(data, "yxc"[: data.ndim], **facts)
    colours = Colours(media, np.broadcast_to(unknown, data.shape[:2]))
    return colours(data).astype(int), colours.notes


@pytest.mark.parametrize("seed", range(5))
def test_a_brush_covers_what_lies_within_its_radius_of_the_path(seed):
    rng = np.random.default_rng(seed)
    points, size = rng.uniform((-40, -10), (200, 30), (3, 2)), rng.uniform(4, 20)
    path = np.concatenate([np.linspace(a, b, 200) for a, b in (points[:2], points[1:])])
    y, x = np.indices((20, 150)) + 0.5
    distance = np.hypot(x[..., None] - path[:, 0], y[..., None] - path[:, 1]).min(axis=-1)
    found = covered(Stroke("brush", size, points), (20, 150))
    assert found[distance <= size / 2].all()
    assert not found[distance > size / 2 + 0.2].any()


def test_the_finest_brush_marks_the_pixel_under_it():
    found = covered(Stroke("brush", 1, np.array([[3.05, 7.95]])), (10, 10))
    assert np.argwhere(found).tolist() == [[7, 3]]


@pytest.mark.parametrize("tool", ["brush", "lasso"])
@pytest.mark.parametrize("offset", [-50, 50])
def test_a_stroke_beside_the_picture_covers_nothing(tool, offset):
    points = np.array([[0.0, 0], [5, 0], [5, 5]]) + offset
    assert not covered(Stroke(tool, 4, points), (10, 10)).any()


def test_a_change_renews_only_its_own_tiles_at_every_level():
    before = np.random.default_rng(0).integers(0, 256, (TILE + 3, 3 * TILE + 1), np.uint8)
    after, rendered = before.copy(), []
    base = Pyramid(before.shape, before.__getitem__, halve_by_mean)
    pyramid = Pyramid(
        after.shape, lambda box: rendered.append(box) or after[box], halve_by_mean, base
    )
    top = Key(pyramid.levels - 1, 0, 0)
    pyramid.tile(top)
    after[box := np.s_[5:9, TILE - 2 : TILE + 2]] = 0
    pyramid.invalidate(box)
    np.testing.assert_array_equal(pyramid.tile(top), Image.fromarray(after).reduce(2).reduce(2))
    assert len(rendered) == 2


def test_one_marked_pixel_shows_at_the_coarsest_level():
    marks = np.zeros((5, 2 * TILE + 1), np.uint8)
    marks[-1, -1] = 3
    assert Pyramid(marks.shape, marks.__getitem__, halve_by_maximum).tile(Key(2, 0, 0))[-1, -1] == 3


@pytest.mark.parametrize(
    ("data", "facts"),
    [
        (RGB, {"data_range": 255}),
        (RGB * np.uint16(257), {"data_range": 65535}),
        (np.rint(RGB * (1023 / 255)).astype(np.uint16), {"data_range": 1023}),
        (RGB / np.float32(255), {"measured": True}),
        (RGB.astype(float), {"measured": True}),
        (np.dstack([255 - RGB, 0 * RAMP]), {"cmyk": True, "data_range": 255}),
        (RAMP, {"palette": RGB.reshape(256, 3), "measured": True}),
    ],
)
def test_one_picture_looks_the_same_however_it_is_stored(data, facts):
    np.testing.assert_array_equal(shown(data, **facts)[0], RGB)


def test_alpha_reaches_the_screen_unmultiplied():
    data = np.dstack([RGB // 2, np.full_like(RAMP, 128)])
    pixels, _ = shown(data, alpha=True, premultiplied=True, data_range=255)
    np.testing.assert_allclose(pixels, np.dstack([RGB, data[..., 3]]), atol=2)


@pytest.mark.parametrize("scale", [np.uint8(1), np.uint16(257)])
def test_a_colour_profile_is_applied(scale):
    profile = imagecodecs.cms_profile("adobergb")
    image = Image.fromarray(RGB)
    source = ImageCms.ImageCmsProfile(ImageCms.core.profile_frombytes(profile))
    expected = np.asarray(ImageCms.profileToProfile(image, source, ImageCms.createProfile("sRGB")))
    pixels, notes = shown(RGB * scale, metadata=Metadata(icc_profile=profile))
    assert np.abs(expected.astype(int) - RGB).mean() > 5
    assert (np.abs(pixels - expected).mean() < 1, notes) == (True, [])


def test_a_linear_grey_profile_keeps_its_shadows():
    light = np.where(RAMP > 10, ((RAMP / 255 + 0.055) / 1.055) ** 2.4, RAMP / 255 / 12.92)
    profile = imagecodecs.cms_profile("gray", gamma=1.0)
    pixels, _ = shown(
        np.rint(light * 65535).astype(np.uint16), metadata=Metadata(icc_profile=profile)
    )
    np.testing.assert_allclose(pixels[..., 1], RAMP, atol=2)


def test_a_damaged_profile_is_named_and_left_out():
    pixels, [note] = shown(RGB, metadata=Metadata(icc_profile=bytes(16) + b"RGB " + bytes(200)))
    assert (pixels == RGB).all()
    assert "profile" in note


def test_linear_light_keeps_its_mid_tones_beside_a_sun():
    light = (RGB / np.float32(255)) ** 2.2 * 40
    light[0, 0] = 1e5
    assert np.abs(shown(light, measured=True)[0] - RGB)[1:].max() <= 8


def test_bands_far_from_zero_are_stretched_and_not_taken_for_light():
    pixels, _ = shown(RGB / np.float32(25) + 290, measured=True)
    assert np.ptp(pixels) > 200


def test_measurements_are_stretched_over_their_known_values():
    heights = RAMP * np.float32(3) + 1000
    heights[8, :3] = np.nan, -3.4e38, 1e6
    pixels, [note] = shown(heights, heights == 1e6, measured=True, nodata=(float(heights[8, 1]),))
    np.testing.assert_allclose(np.delete(pixels[..., 0], 8, 0), np.delete(RAMP, 8, 0), atol=1)
    assert "black at 1000" in note


@pytest.mark.parametrize(
    ("data", "facts"),
    [
        (RGB * np.uint16(16), {"data_range": 65535}),
        (RAMP * np.uint16(64), {"data_range": 65535}),
        (RGB / np.float32(1020) + 0.02, {"measured": True}),
        (np.dstack([RGB, RGB]) * np.uint16(12) + 200, {"measured": True, "data_range": 65535}),
    ],
)
def test_deep_values_that_use_little_of_their_range_are_stretched(data, facts):
    pixels, notes = shown(data, **facts)
    np.testing.assert_allclose(pixels[..., 0], RAMP, atol=1)
    assert "black at" in notes[-1]


def test_a_lasso_marks_all_that_it_goes_round_however_often():
    turns = np.linspace(0, 4 * np.pi, 200)
    points = (2, 15) + (9 + turns / 4)[:, None] * np.stack([np.cos(turns), np.sin(turns)], axis=1)
    found = covered(Stroke("lasso", 1, points), (30, 30))
    y, x = np.indices((30, 30)) + 0.5
    assert found[np.hypot(x - 2, y - 15) < 10].all()
    assert not found[np.hypot(x - 2, y - 15) > 12.5].any()
