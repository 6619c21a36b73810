"""Boxes, frames, labels and infrared, and the same sources asked for a window."""

import io
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from spc_cli.core.errors import InpaintError, OptionError
from spc_cli.masks import Frames, Masker, MaskOptions, marked_by
from spc_cli.masks.states import extend
from spc_cli.media import Media
from spc_cli.media.model import Metadata
from tests.masks.whole import find_missing

GREY = Media(np.zeros((40, 50), np.uint8), "yx", 255.0, name="a.png")
CLIP = Media(np.zeros((6, 4, 5), np.uint8), "tyx", metadata=Metadata(durations=(500,) * 6))
LABELS = np.arange(2000).reshape(40, 50) % 7


def find(media=GREY, **options):
    return find_missing(media, MaskOptions(**options))


def saved(values, palette=None):
    buffer = io.BytesIO()
    if values.dtype != np.uint8:
        np.save(buffer, values)
        return buffer.getvalue()
    image = Image.fromarray(values)
    if palette is not None:
        image.putpalette(palette)
    image.save(buffer, "PNG")
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("box", "cells"),
    [
        ("3,4,10,2", np.s_[4:6, 3:13]),
        ("-10, -5, 10, 2", np.s_[35:37, 40:]),
        ("50%,0,50%,10%", np.s_[:4, 25:]),
        ("-15%,-1,15%,1", np.s_[39:, 42:]),
        ("15%,0,3,0.1%", np.s_[:1, 7:10]),
    ],
)
def test_box(box, cells):
    expected = np.zeros((40, 50), bool)
    expected[cells] = True
    assert np.array_equal(find(boxes=(box,)).missing, expected)
    volume = Media(np.zeros((50, 40, 3)), "xyz")
    assert np.array_equal(find(volume, boxes=(box,)).missing, np.dstack([expected.T] * 3))


@pytest.mark.parametrize("box", ["50,0,1,1", "45,0,6,1", "-51,0,5,5", "0,-2,5,3", "0,60%,1,41%"])
def test_box_outside_is_named(box):
    with pytest.raises(InpaintError, match=f"a.png: --box {box} reaches outside the 50x40"):
        find(boxes=("0,0,1,1", box))


@pytest.mark.parametrize(
    "options",
    [
        *({"boxes": (box,)} for box in ("1,2,3", "1,2,0,4", "1,2,3,-4", "1.5,2,3,4", "a,b,c,d")),
        *({"frames": text, "ratio": 0.1} for text in ("", "7-4", "-3", "1-2-3", "5-0:09", "x")),
        {"labels": "3"},
        {"labels": "3,,9", "mask": "m.png"},
    ],
)
def test_wrong_usage(options):
    with pytest.raises(OptionError):
        find(**options)


def test_percentages_suit_a_batch_of_mixed_sizes(spc, files):
    files.picture("in/a.png"), files.picture("in/b.png", shape=(12, 16))
    records = spc("in --box=-25%,0,25%,50% --box 0,-25%,25%,25% --rank 1 -j 1 --json").records
    assert [record["missing_fraction"] for record in records] == [3 / 16] * 2


@pytest.mark.parametrize(
    ("text", "frames"),
    [
        ("1-2,4", [1, 2, 4]),
        ("4-", [4, 5]),
        ("0:01-0:01.5", [2, 3]),
        ("0-0.7", [0, 1]),
        ("1.2s", [2]),
    ],
)
def test_frames(text, frames):
    missing = find(CLIP, boxes=("1,1,2,2",), frames=text).missing
    assert np.flatnonzero(missing.any(axis=(1, 2))).tolist() == frames


def test_times_with_hours_and_minutes():
    frames = Frames.parse("1:30-1:02:05.5")
    assert [frames.holds(0, time) for time in (89.9, 90, 3725.5, 3725.6)] == [0, 1, 1, 0]


def test_growth_stays_within_the_chosen_slices():
    missing = find(replace(CLIP, axes="zyx"), boxes=("1,1,1,1",), frames="2", grow=1).missing
    assert missing.sum(axis=(1, 2)).tolist() == [0, 0, 9, 0, 0, 0]


def test_frames_that_cannot_apply():
    for media, text, cause in [
        (GREY, "0-1", "needs frames or slices"),
        (CLIP, "6-9", "past the end, at frame 5"),
        (Media(CLIP.data, "tyx"), "0:01", "no times"),
    ]:
        with pytest.raises(InpaintError, match=cause):
            find(media, ratio=0.1, frames=text)
    assert "8-9 lies past the end" in find(CLIP, ratio=0.1, frames="1,8-9").notes[0]


@pytest.mark.parametrize(
    "mask",
    [
        saved(LABELS),
        saved(LABELS.astype(np.float32)),
        saved(LABELS.astype(np.uint8)),
        saved(np.dstack([LABELS.astype(np.uint8)] * 3)),
        saved(LABELS.astype(np.uint8), list(range(100, 121))),
    ],
    ids=["integers", "floats", "grey", "grey as RGB", "palette"],
)
def test_mask_values(mask):
    assert np.array_equal(find(mask=mask, labels="0,5").missing, np.isin(LABELS, [0, 5]))
    assert np.array_equal(find(mask=mask, labels="5", invert=True).missing, LABELS != 5)
    assert "it holds 0, 1, 2, 3, 4, 5, 6" in find(mask=mask, labels="9").notes[0]


@pytest.mark.parametrize("scale", [41, -1, 0.01])
def test_every_non_zero_entry_of_an_array_counts(scale):
    assert np.array_equal(find(mask=saved(LABELS**2 * scale)).missing, LABELS != 0)


@pytest.mark.parametrize("clear", [52000, 9000])
@pytest.mark.parametrize("facts", [{}, {"alpha": True, "alpha_is_assumed": True}])
def test_infrared_is_judged_against_clear_film(clear, facts):
    scan = np.zeros((40, 50, 4), np.uint16)
    scan[..., 3] = clear * np.where(LABELS == 0, 0.6, 1 - LABELS / 60)
    found = find(Media(scan, "yxc", 65535.0, **facts), from_alpha=True)
    assert found.opaque is None
    assert np.array_equal(found.missing[..., 0], LABELS == 0)
    assert "infrared" in found.notes[0]
    with pytest.raises(InpaintError, match="needs an alpha channel"):
        find(Media(scan, "yxc", 65535.0, cmyk=True), from_alpha=True)


def test_a_window_has_the_states_of_the_whole():
    data = np.random.default_rng(0).integers(1, 200, (40, 50, 2)).astype(np.int16)
    whole = Media(data, "yxc", nodata=(7,))
    options = MaskOptions(
        mask=b"20 20\n3 3\n",
        boxes=("25,5,20,14",),
        ratio=0.01,
        value="9",
        per_channel=True,
        ignore=saved(np.eye(40, 50, dtype=bool)),
        grow=1,
        max_distance=2.5,
    )
    expected = find_missing(whole, options)
    masker = Masker(replace(whole, data=np.broadcast_to(0, data.shape)), options, [])
    window, core = np.s_[6:33, 11:44, 0:3], np.s_[options.halo : -options.halo,] * 2
    part = replace(whole, data=data[window])
    found = extend(masker.marked(part, window), part, options, [], core)
    assert np.array_equal(found.missing, expected.missing[window][core])
    assert np.array_equal(found.ignored, expected.ignored[window][core])


def test_a_piece_of_a_mask_needs_no_background_and_noise_is_no_hole():
    options = MaskOptions(partial=True)
    assert marked_by(replace(GREY, data=GREY.data + 5), GREY, options, []).all()
    noise = replace(GREY, data=LABELS.astype(np.uint8), lossy=True)
    assert not marked_by(noise, GREY, options, []).any()
