"""The options that change how a preset sees the data: wrap, blend and bayer; and the axes hint."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from spc_cli import OptionError, inpaint
from spc_cli.inpainting.ordering import unordered_hint
from spc_cli.inpainting.problem import Problem

PRESETS = ["paper", "fast", "balanced"]
Y, X = np.mgrid[:48, :64]
HOLE = (abs(Y - 24) < 8) & (abs(X - 32) < 7)


def waves(seed=0):
    field = gaussian_filter(np.random.default_rng(seed).standard_normal(Y.shape), 5, mode="wrap")
    return field / field.std()


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize(
    ("wrap", "missing"),
    [("x", np.roll(HOLE, 32, 1)), ("x", Y < 12), ("xy", (Y % 44 < 4) | (X % 59 < 5))],
    ids=["on the seam", "all the way round", "both axes"],
)
def test_a_circle_has_no_step_anywhere(preset, wrap, missing):
    truth = (128 + 25 * waves()).astype("u1")
    sdr = {"sdr": 35} if preset == "paper" else {}
    result = inpaint(truth, missing, wrap=wrap, preset=preset, texture=False, **sdr)
    assert np.array_equal(result.data[~missing], truth[~missing])
    for axis in map("yx".index, wrap):
        filled, whole = (abs(np.roll(a, 1, axis) - a.astype(int)) for a in (result.data, truth))
        assert filled[missing & np.roll(missing, 1, axis)].max() <= whole.max() + 1
    if result.model is not None:
        assert abs(result.model.to_tensor() - result.data)[missing].max() <= 0.51


@pytest.mark.parametrize("preset", PRESETS)
def test_classes_are_never_mixed(preset):
    palette = np.array([[200, 0, 0], [0, 90, 0], [10, 10, 250], [99, 99, 99]], "u1")
    picture, missing = palette[np.argmax([waves(n) for n in range(4)], 0)], X % 12 < 3
    filled = inpaint(picture * ~missing[..., None], missing, blend=False, preset=preset).data
    assert (filled[:, :, None] == palette).all(-1).any(-1).all()
    assert (filled == picture).all(-1)[missing].mean() > 0.85


def test_no_class_appears_between_two_others():
    classes = np.where(X < 5, 2, np.where(2 * Y > X + 16, 1, 3)).astype("i4")
    filled = inpaint(classes, HOLE, blend=False).data
    assert set(filled[HOLE]) == {1, 3}
    assert (filled == classes)[HOLE].mean() > 0.96


def test_hundreds_of_numbered_regions_keep_their_numbers():
    y, x = np.mgrid[:144, :144]
    parcels, missing = 3 * (y // 12 * 12 + x // 12), (y % 12 == 5) | (x % 24 == 6)
    filled = inpaint(parcels * ~missing, missing, blend=False, preset="fast").data
    assert np.array_equal(filled, parcels)


def test_a_thin_line_crosses_a_hole():
    line = abs(2 * Y - X - 16) < 2
    gap = HOLE & (abs(X - 32) < 4)
    filled = inpaint(line & ~gap, gap, blend=False).data
    assert (filled & line).any(0).all()
    assert (filled & ~line).sum() < 8


def test_slanted_surfaces_go_on_to_their_border():
    depth = np.where(2 * Y > X + 16, 800 + 5 * X + 2 * Y, 2500 + 9 * Y - 3 * X).astype("u2")
    filled = inpaint(depth * ~HOLE, HOLE, blend=False).data
    assert (abs(filled - depth.astype(int)) <= 1)[HOLE].mean() > 0.96
    assert not ((filled > 1300) & (filled < 2200)).any()


@pytest.mark.parametrize("gains", [[[2, 4], [4, 1]], [[4, 1], [2, 4]]])
def test_a_mosaic_is_filled_from_its_other_colours_too(gains):
    scene = gaussian_filter(np.random.default_rng(0).standard_normal((47, 63)), 1.2)
    raw = ((3000 + 2000 * scene) * np.tile(gains, (24, 32))[:47, :63]).astype("u2")
    dead = np.broadcast_to(np.arange(63) == 30, raw.shape)
    filled = inpaint(raw * ~dead, dead, bayer=True).data
    assert np.array_equal(filled[~dead], raw[~dead])
    own_colour = abs(raw[:, [28, 32]].mean(1) - raw[:, 30]).mean()
    assert abs(filled - raw.astype(int))[dead].mean() < 0.6 * own_colour


@pytest.mark.parametrize("seed", range(16))
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_the_options_combine_on_any_array(seed):
    paper, wrap, blend, bayer = (bool(seed >> bit & 1) for bit in range(4))
    rng, preset = np.random.default_rng(seed), "paper" if paper else "fast"
    axes = str(rng.choice(["yx", "nyx", "ytx"] + ["cyx"] * (not bayer)))
    shape = [rng.integers(5, 10) if letter in "yx" else 2 for letter in axes]
    values = (100 * rng.random(shape)).astype(rng.choice(["u1", ">i2", "f2", "f8"]))
    missing, ignored = rng.random(shape) < 0.2, rng.random(shape) < 0.1
    options = {"wrap": "yx" if wrap else None, "blend": blend, "bayer": bayer, "axes": axes}
    options |= {"preset": preset, "ignore": ignored, "max_rank": 4 if paper else None}
    filled = inpaint(values, missing, **options).data
    assert filled.dtype == values.dtype and np.isfinite(filled).all()
    assert np.array_equal(filled[~missing | ignored], values[~missing | ignored])
    other = inpaint(np.where(missing | ignored, 7, values).astype(values.dtype), missing, **options)
    assert np.array_equal(other.data[~ignored], filled[~ignored])


@pytest.mark.parametrize(
    ("shape", "options", "words"),
    [
        ((8, 8), {"wrap": "t"}, "has axes yx"),
        ((8, 8), {"wrap": ""}, "wrap is empty"),
        ((8, 8, 3), {"wrap": "c"}, "only its smooth axes"),
        ((8, 8, 3), {"bayer": True}, "needs one channel"),
        ((8, 8), {"preset": "paper", "grid": {0: (2, 4)}, "wrap": "x"}, "cannot be combined"),
    ],
)
def test_what_cannot_apply_is_refused(shape, options, words):
    with pytest.raises(OptionError, match=words):
        inpaint(np.ones(shape), **options)


def test_a_table_of_samples_gets_a_hint(scattered):
    rng = np.random.default_rng(0)
    spectra = rng.standard_normal((48, 3)) @ waves()[::16]
    (note,) = inpaint(spectra, scattered(Y.shape, 0.2), preset="fast").notes
    assert note.endswith("--axes nx")
    table = rng.standard_normal((200, 4)) @ rng.standard_normal((4, 12)) * np.geomspace(1, 1e3, 12)
    assert "--axes n" in unordered_hint(Problem(table, scattered(table.shape, 0.2), None, "yx"))[0]


@pytest.mark.parametrize("share", [0.02, 0.6])
def test_noise_gets_no_hint(share, scattered):
    rng = np.random.default_rng(0)
    noise = rng.standard_normal(Y.shape)
    stars = gaussian_filter(1e5 * (rng.random(Y.shape) < 0.003), 0.7)
    bands, mosaic = 2 * rng.standard_normal(64), 9 * (X % 2 + Y % 2) * (2 + waves())
    for scene in (0, waves(), stars, bands, mosaic):
        assert not unordered_hint(Problem(scene + noise, scattered(Y.shape, share), None, "yx"))
