import io
import pickle

import numpy as np
import pytest
import scipy.ndimage
from PIL import Image

from spc_cli.core.errors import InpaintError, OptionError
from spc_cli.masks import MaskOptions, write_mask
from spc_cli.media import Media
from tests.masks.whole import find_missing

HOLE = np.zeros((48, 64), bool)
HOLE[16:24, 8:32] = True
PHOTO = np.random.default_rng(0).integers(1, 250, (48, 64, 3), np.uint8)
IMAGE = Media(PHOTO, "yxc", 255.0, name="photo.png")


def picture(pixels, format="PNG", **options):
    buffer = io.BytesIO()
    image = pixels if isinstance(pixels, Image.Image) else Image.fromarray(pixels)
    image.save(buffer, format, **options)
    return buffer.getvalue()


def array(values):
    buffer = io.BytesIO()
    np.save(buffer, values)
    return buffer.getvalue()


def drawn(inside, outside, dtype=np.uint8):
    inside, outside = np.broadcast_arrays(np.array(inside, dtype), np.array(outside, dtype))
    return np.where(HOLE[..., None] if inside.ndim else HOLE, inside, outside)


def indexed(**options):
    image = Image.fromarray(drawn(0, 1))
    image.putpalette([255, 255, 255, 0, 0, 0])
    return picture(image, **options)


def with_alpha(colours, alpha):
    return np.dstack([colours, alpha])


def find(media=IMAGE, **options):
    return find_missing(media, MaskOptions(**options))


def everywhere(plane, media=IMAGE):
    return np.broadcast_to(plane[..., None], media.data.shape)


SAME_HOLE = {
    "0/255": picture(drawn(255, 0)),
    "0/1": picture(drawn(1, 0)),
    "1-bit": picture(HOLE),
    "0/65535": picture(drawn(65535, 0, np.uint16)),
    "0/255 in 16 bits": picture(drawn(255, 0, np.uint16)),
    "background 1": picture(drawn(255, 1)),
    "either side of half": picture(
        np.where(np.eye(48, 64) * HOLE, 255, drawn(128, 127)).astype("u1")
    ),
    "red": picture(drawn((255, 0, 0), 0)),
    "blue": picture(drawn((0, 0, 255), 0)),
    "dark label colour": picture(drawn((0, 64, 0), 0)),
    "label numbers": picture((HOLE * np.arange(1, 65) // 8).astype("u1")),
    "white at index 0": indexed(),
    "transparent white": indexed(transparency=0),
    "transparent black": indexed(transparency=1),
    "opaque RGBA": picture(drawn((255, 255, 255, 255), (0, 0, 0, 255))),
    "black shape in alpha": picture(drawn((0, 0, 0, 255), 0)),
    "white shape in alpha": picture(drawn((255, 255), (255, 0))),
    "faint brush on a layer": picture(drawn((255, 200, 0, 90), 0)),
    "photo with a hole": picture(with_alpha(PHOTO, drawn(0, 255))),
    "JPEG": picture(drawn(255, 0), "JPEG", quality=60),
    "CMYK": picture(Image.fromarray(drawn(255, 0)).convert("CMYK"), "TIFF"),
    "float TIFF": picture(drawn(1, 0, np.float32), "TIFF"),
    "bool array": array(HOLE),
    "float array": array(drawn(0.2, 0, float)),
    "int64 array": array(drawn(255, 0, np.int64)),
    "array with spare axes": array(HOLE[None, ..., None]),
    "array of one channel": array(everywhere(HOLE) & np.array([True, False, False])),
}


@pytest.mark.parametrize("form", SAME_HOLE)
def test_one_hole_in_many_forms(form):
    found = find(mask=SAME_HOLE[form])
    assert np.array_equal(found.missing, everywhere(HOLE))
    assert found.fraction == HOLE.mean()


@pytest.mark.parametrize(
    ("form", "rule"),
    [
        ("opaque RGBA", "colours are used"),
        ("black shape in alpha", "painted part is missing"),
        ("photo with a hole", "transparent parts: those are missing"),
        ("dark label colour", "cut at 32"),
    ],
)
def test_the_rule_used_is_noted(form, rule):
    assert rule in find(mask=SAME_HOLE[form]).notes[0]


@pytest.mark.parametrize("ink", [(0, 0, 0), (255, 0, 0)])
def test_drawing_on_white_is_not_guessed_but_hinted_at(ink):
    mask = picture(drawn(ink, 255))
    found = find(mask=mask)
    assert np.array_equal(found.missing, everywhere(~HOLE))
    assert "add --invert-mask" in found.notes[0]
    inverted = find(mask=mask, invert=True)
    assert np.array_equal(inverted.missing, everywhere(HOLE))
    assert inverted.notes == ()


def test_mostly_missing_random_mask_gets_no_hint():
    assert find(mask=picture(PHOTO[..., 0] > 25)).notes == ()


def test_threshold_moves_the_cut():
    ramp = np.tile(np.arange(0, 256, 4, dtype=np.uint8), (48, 1))
    for threshold, cut in [(None, 127), (0, 0), (0.9, 229)]:
        assert np.array_equal(
            find(mask=picture(ramp), threshold=threshold).missing[..., 0], ramp > cut
        )


def test_wrong_size_gives_both_sizes():
    with pytest.raises(
        InpaintError, match=r"63x48 but photo\.png is 64x48; use a mask of the same"
    ):
        find(mask=picture(HOLE[:, :63]))
    with pytest.raises(InpaintError, match=r"48x64 but photo\.png is 64x48; .* swapped"):
        find(mask=picture(HOLE.T))


def test_nothing_missing_is_a_note_and_everything_an_error():
    assert "nothing is missing" in find(mask=picture(drawn(0, 0))).notes[0]
    with pytest.raises(InpaintError, match="everything is missing"):
        find(mask=picture(drawn(255, 255)))
    with pytest.raises(
        OptionError, match="nothing says what is missing; brush over it with --paint"
    ):
        find()


@pytest.mark.parametrize(
    ("shape", "axes", "spread"),
    [
        ((5, 48, 64, 3), "tyxc", np.s_[None, :, :, None]),
        ((48, 48, 64), "zyx", np.s_[None]),
        ((5, 48, 64), None, np.s_[None]),
        ((48, 64, 31), None, np.s_[..., None]),
        ((48, 64, 5, 2), "xyzt", np.s_[..., None, None]),
        ((3, 48, 64), "cyx", np.s_[None]),
    ],
)
def test_flat_mask_applies_to_every_frame_slice_and_band(shape, axes, spread):
    found = find(Media(np.zeros(shape), axes), mask=picture(drawn((255, 0, 0), 0)))
    assert np.array_equal(found.missing, np.broadcast_to(HOLE[spread], shape))


def test_volume_mask_applies_to_every_time_point():
    marked = np.stack([HOLE, ~HOLE, HOLE], axis=-1)
    found = find(Media(np.zeros((48, 64, 3, 2)), "xyzt"), mask=array(marked))
    assert np.array_equal(found.missing, np.stack([marked, marked], axis=-1))


def test_per_channel_mask_marks_entries_and_leaves_alpha():
    entries = PHOTO > 99
    mask = picture(entries * np.uint8(255))
    assert np.array_equal(find(mask=mask, per_channel=True).missing, entries)
    assert np.array_equal(find(mask=mask).missing, everywhere(entries.any(axis=-1)))
    assert "--per-channel" in find(mask=mask).notes[0]
    rgba = Media(with_alpha(PHOTO, drawn(9, 9)), "yxc", 255.0, alpha=True)
    found = find(rgba, mask=mask, per_channel=True)
    assert np.array_equal(found.missing, with_alpha(entries, np.zeros_like(HOLE)))
    with pytest.raises(InpaintError, match="has 3 channels"):
        find(Media(PHOTO[..., 0], "yx"), mask=mask, per_channel=True)


def test_mask_is_found_by_name_among_several_arrays(tmp_path):
    np.savez(tmp_path / "both.npz", image=PHOTO, mask=HOLE)
    assert np.array_equal(find(mask=tmp_path / "both.npz").missing, everywhere(HOLE))


def test_ratio_is_exact_and_seeded():
    pixels = find(ratio=0.9).missing
    assert pixels[..., 0].sum() == round(0.9 * 48 * 64)
    assert np.array_equal(pixels, everywhere(pixels[..., 0]))
    assert 0.85 < pixels[24:].mean() < 0.95
    assert np.array_equal(pixels, find(ratio=0.9).missing)
    assert not np.array_equal(pixels, find_missing(IMAGE, MaskOptions(ratio=0.9), seed=1).missing)
    entries = find(ratio=0.9, per_channel=True).missing
    assert entries.sum() == round(0.9 * PHOTO.size)
    assert (entries[..., 0] != entries[..., 1]).any()


@pytest.mark.parametrize("value", ["255,0,255", "#ff00ff", "#F0F", "magenta"])
def test_colour_marks_whole_pixels(value):
    painted = np.where(HOLE[..., None], np.uint8([255, 0, 255]), PHOTO)
    painted[0, 0] = (255, 0, 0)
    assert np.array_equal(find(Media(painted, "yxc"), value=value).missing, everywhere(HOLE))


@pytest.mark.parametrize(
    ("inside", "dtype", "value"),
    [
        (-9999, "i2", "-9999"),
        (-9999.9, "f4", "-9999.9"),
        (np.finfo("f4").min, "f4", "-3.4028235e38"),
        (2**63 - 1, "i8", str(2**63 - 1)),
        (65535, "u2", "white"),
        (1, "f8", "white"),
        (np.nan, "f4", None),
        (-np.inf, "f8", "nan"),
    ],
)
def test_value_is_matched_in_the_type_of_the_data(inside, dtype, value):
    outside = 2**63 - 2 if dtype == "i8" else 0
    assert np.array_equal(find(Media(drawn(inside, outside, dtype)), value=value).missing, HOLE)


def test_tolerance_and_per_channel_values():
    found = find(value="100", tolerance=2, per_channel=True)
    assert np.array_equal(found.missing, np.isin(PHOTO, range(98, 103)))
    assert np.array_equal(find(value="0", tolerance=5, per_channel=True).missing, PHOTO <= 5)


@pytest.mark.parametrize(("value", "cause"), [("-9999", "from 0 to 255"), ("1,2", "2 channels")])
def test_impossible_value_is_an_error(value, cause):
    with pytest.raises(InpaintError, match=cause):
        find(value=value)


def test_sources_combine_by_union_and_nan_marks_single_entries():
    data = PHOTO.astype(float)
    data[0, 0, 1], data[1, 1] = np.nan, -1
    expected = everywhere(HOLE).copy()
    expected[0, 0, 1] = expected[1, 1] = True
    assert np.array_equal(find(Media(data), mask=picture(HOLE), value="-1").missing, expected)


def test_mask_from_alpha():
    alpha = drawn(0, 255)
    alpha[0, 0] = 200
    rgba = Media(with_alpha(PHOTO, alpha), "yxc", 255.0, alpha=True)
    found = find(rgba, from_alpha=True)
    assert np.array_equal(found.missing, everywhere(HOLE, rgba))
    assert np.array_equal(found.opaque, HOLE)
    assert "--mask-threshold 0" in found.notes[0]
    assert np.array_equal(find(rgba, from_alpha=True, threshold=0).opaque, alpha < 255)
    with pytest.raises(InpaintError, match="needs an alpha channel"):
        find(from_alpha=True)


@pytest.mark.parametrize("pixels", [1, 2, 5, 12])
def test_grow_is_a_square_dilation_within_each_frame(pixels):
    marked = np.zeros((5, 48, 64), bool)
    marked[1, 0, 1] = marked[1, 30, 40] = marked[3, 47, 62] = True
    expected = scipy.ndimage.maximum_filter(marked, (1, 2 * pixels + 1, 2 * pixels + 1))
    found = find(Media(np.zeros(marked.shape), "tyx"), mask=array(marked), grow=pixels)
    assert np.array_equal(found.missing, expected)


@pytest.mark.parametrize(
    "options",
    [
        {"value": "pinkish"},
        {"ratio": 0.5, "invert": True},
        {"ratio": 0.5, "tolerance": 3},
        {"ratio": 0.5, "threshold": 0.3},
        {"value": "0", "tolerance": -1},
    ],
)
def test_wrong_usage(options):
    with pytest.raises(OptionError):
        find(**options)


def test_options_travel_to_other_processes():
    options = MaskOptions(mask="m.png", value="red", grow=2)
    assert pickle.loads(pickle.dumps(options)) == options


@pytest.mark.parametrize("per_channel", [False, True])
@pytest.mark.parametrize("extension", ["png", "tif", "npy", "mat", "nii"])
@pytest.mark.parametrize(
    ("shape", "axes"),
    [
        ((6, 7), "yx"),
        ((6, 7, 2), "yxc"),
        ((6, 7, 3), "yxc"),
        ((6, 7, 4), "yxc"),
        ((5, 6, 7, 3), "tyxc"),
        ((5, 6, 7), None),
        ((5, 6, 7), "xyz"),
    ],
)
def test_saved_mask_reads_back_the_same(tmp_path, shape, axes, extension, per_channel):
    media = Media(np.zeros(shape, np.uint8), axes, 255.0, alpha=shape[-1] in (2, 4))
    missing = find(media, ratio=0.4, per_channel=per_channel).missing
    write_mask(media, missing, tmp_path / f"mask.{extension}")
    again = find(media, mask=tmp_path / f"mask.{extension}", per_channel=per_channel)
    assert np.array_equal(again.missing, missing)


def test_saved_mask_of_whole_pixels_is_one_grey_picture(tmp_path):
    video = Media(np.zeros((5, 48, 64, 3), np.uint8), "tyxc")
    write_mask(video, find(video, mask=picture(HOLE)).missing, tmp_path / "mask.png")
    with Image.open(tmp_path / "mask.png") as image:
        assert np.array_equal(np.asarray(image), HOLE * 255)
