"""Known, missing and ignored."""

import io

import numpy as np
import pytest

from spc_cli.core.errors import InpaintError
from spc_cli.masks import MaskOptions, keep_off_markers, with_voids_filled
from spc_cli.media import Media
from tests.masks.whole import find_missing

Y, X = np.indices((20, 30))
COAST = X < 4
LAKE = (abs(Y - 10) < 4) & (abs(X - 15) < 5)


def ground(empty, marker=np.nan, dtype=np.float32, **facts):
    return Media(np.where(empty, marker, 500 + X + Y).astype(dtype), "yx", **facts)


def array(values):
    buffer = io.BytesIO()
    np.save(buffer, values)
    return buffer.getvalue()


def states(media, **options):
    mask = find_missing(media, MaskOptions(**options))
    assert mask.fraction == mask.missing.mean()
    return mask.missing, np.zeros(media.data.shape, bool) if mask.ignored is None else mask.ignored


@pytest.mark.parametrize(
    "media", [ground(COAST | LAKE, -9999, nodata=(-9999,)), ground(False, voids=COAST | LAKE)]
)
def test_nodata_is_missing_unless_an_option_says_what_is(media):
    assert np.array_equal(states(media), [COAST | LAKE, np.zeros_like(LAKE)])
    marked = (X > 13) & (X < 25)
    assert np.array_equal(states(media, mask=array(marked)), [marked, (COAST | LAKE) & ~marked])
    assert "nodata" in find_missing(media, MaskOptions(mask=array(marked))).notes[0]


def test_nodata_counts_band_by_band_and_a_value_in_some_bands_gets_a_hint():
    data = np.dstack([ground(empty, -1).data for empty in (LAKE, LAKE | COAST)])
    assert np.array_equal(states(Media(data, "yxc", nodata=(-1,)))[0], data == -1)
    assert "--per-channel" in find_missing(Media(data, "yxc"), MaskOptions(value="-1")).notes[0]
    assert not find_missing(Media(data[:, 4:], "yxc"), MaskOptions(value="-1")).notes


def test_a_file_that_declares_nodata_and_has_none_is_copied():
    assert "nothing is missing" in find_missing(ground(False, nodata=(0,)), MaskOptions()).notes[0]


def test_ignoring_alone_does_not_say_what_is_missing():
    with pytest.raises(InpaintError, match="nothing says what is missing"):
        states(ground(False, 0, np.int16), ignore=array(COAST))


def test_nan_stays_missing_unless_it_is_ignored():
    assert states(ground(COAST), mask=array(LAKE))[0].sum() == (COAST | LAKE).sum()
    assert np.array_equal(states(ground(COAST | LAKE), ignore=array(COAST)), [LAKE, COAST])
    with pytest.raises(InpaintError, match="everything is missing or ignored"):
        states(ground(LAKE), ignore=array(~LAKE))


@pytest.mark.parametrize("options", [{"ignore": array(COAST)}, {"inner_holes": True}])
def test_what_is_ignored_does_not_grow(options):
    grown = (abs(Y - 10) < 5) & (abs(X - 15) < 6)
    assert np.array_equal(states(ground(COAST | LAKE), grow=1, **options), [grown, COAST])


def test_growth_crosses_the_seam_of_a_circle():
    missing = states(ground((X == 1) & (Y == 0)), grow=4, wrap="x")[0]
    assert np.array_equal(missing, ((X < 6) | (X > 26)) & (Y < 5))


def test_inner_holes_of_frames_slices_and_globes():
    empty = np.stack([COAST | LAKE, LAKE, LAKE & (Y == 10)])
    data = np.where(empty, np.nan, 1)
    assert np.array_equal(states(Media(data, "tyx"), inner_holes=True)[0], empty & ~COAST)
    assert not states(Media(data, "zyx"), inner_holes=True)[0].any()
    flat = states(Media(np.ones(data.shape), "zyx"), mask=array(COAST | LAKE), inner_holes=True)
    assert np.array_equal(flat[0], [LAKE] * 3)

    on_seam, to_pole = (X % 29 == 0) & (Y == 15), ((X == 0) & (Y < 6)) | ((X == 29) & (Y == 5))
    found = states(ground(on_seam | to_pole, wrap="x"), inner_holes=True)
    assert np.array_equal(found, [on_seam, to_pole])


@pytest.mark.parametrize("wrap", ["", "x"])
@pytest.mark.parametrize("distance", [1, 1.5, 3])
def test_max_distance_is_a_straight_line_to_a_known_cell(distance, wrap):
    empty, left_out = COAST | LAKE, Y == 6
    known = ~empty & ~left_out
    across = abs(X[..., None] - X[known])
    across = np.minimum(across, 30 - across) if wrap else across
    is_near = np.hypot(Y[..., None] - Y[known], across).min(axis=-1) <= distance
    found = states(ground(empty), ignore=array(left_out), max_distance=distance, wrap=wrap)
    assert np.array_equal(found, [empty & is_near & ~left_out, (empty & ~is_near) | left_out])


def test_max_distance_does_not_look_into_other_frames():
    data = np.ones((3, 20, 30))
    data[1] = np.nan
    assert states(Media(data, "tyx"), max_distance=5)[1][1].all()


@pytest.mark.parametrize(
    ("stored", "dtype", "typed"),
    [
        (np.finfo("f4").min, "f4", "-3.40282e+38"),
        (np.finfo("f4").min, "f4", "-3.4e38"),
        (np.finfo("f4").min, "f8", "-3.402823e38"),
        (np.finfo("f8").min, "f8", "-1.79769e+308"),
        (9.969209968386869e36, "f4", "9.97e36"),
        (np.float32(1e20), "f8", "1e20"),
    ],
)
def test_a_marker_matches_as_it_is_typed(stored, dtype, typed):
    assert np.array_equal(states(ground(LAKE, float(stored), dtype), value=typed)[0], LAKE)


def test_ordinary_values_match_exactly():
    assert not states(ground(LAKE, -9999.01), value="-9999")[0].any()


def test_an_undeclared_marker_among_the_known_values_is_pointed_out():
    notes = find_missing(ground(COAST, np.finfo("f4").min), MaskOptions(mask=array(LAKE))).notes
    assert "--missing-value=-3.40282e+38" in notes[0]


@pytest.mark.parametrize(
    ("marker", "dtype"), [(0, "u1"), (255, "u1"), (0, "i2"), (0, "f4"), (-9999, "f8")]
)
def test_a_filled_value_never_reads_as_nodata(marker, dtype):
    data = np.where(COAST | LAKE, marker, 100).astype(dtype)
    moved = keep_off_markers(Media(data, "yx", nodata=(marker,)), LAKE, data)
    assert moved.dtype == dtype
    assert np.array_equal(moved != data, LAKE)
    assert np.abs(moved.astype(float) - data).max() <= 1


def test_the_writer_gets_the_voids_that_remain():
    media = Media(np.zeros((20, 30, 3)), "yxc", voids=(COAST | LAKE)[..., None])
    missing = np.dstack([LAKE | COAST, LAKE, LAKE])
    assert np.array_equal(with_voids_filled(media, missing).voids[..., 0], COAST)
