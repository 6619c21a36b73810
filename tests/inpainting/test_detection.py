"""What `detect` finds, and what it must leave alone."""

from pathlib import Path
from threading import get_ident

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont
from scipy.ndimage import gaussian_filter

from spc_cli import InpaintError, detect, psnr
from spc_cli.core.progress import Monitor
from spc_cli.detection.api import find_damage
from spc_cli.detection.kriging import krige
from spc_cli.detection.prediction import predict
from spc_cli.detection.sampling import sample
from spc_cli.job.description import Resources, Settings, Solving
from spc_cli.job.solving import solve
from spc_cli.masks import MaskOptions
from spc_cli.masks.detected import detected
from spc_cli.media import Media
from tests.masks.whole import find_missing

SAMPLES = Path(__file__).parents[2] / "sample_images"
SPOTS = ([0, 9, 30, 30, 51, 70], [0, 40, 20, 21, 95, 66])  # a corner, a pair and an edge among them


def photo(mode="RGB", side=96):
    with Image.open(SAMPLES / "cat.png") as image:
        return np.array(image.convert(mode).crop((100, 100, 100 + side, 100 + side)))


def spotted(picture, value=255):
    picture = picture.copy()
    picture[SPOTS] = value
    return picture


def spots(shape):
    return spotted(np.zeros(shape, bool), True)


def star_field(width):
    rng = np.random.default_rng(0)
    fine = np.zeros((512, 512))
    fine[tuple(rng.integers(0, 512, (2, 80)))] = 300 * rng.pareto(1, 80) + 300
    light = gaussian_filter(fine, 4 * width / 2.355).reshape(128, 4, 128, 4).sum((1, 3))
    return rng.normal(1000 + light, 8).clip(0, 65535).astype(np.uint16)


def screenshot(smooth):
    image = Image.new("L", (200, 96), "white")
    draw = ImageDraw.Draw(image)
    draw.fontmode = "L" if smooth else "1"
    for line in range(6):
        draw.text(
            (4, 12 * line), "i.e. fig. 1.2: x[i]; print(a.b)", font=ImageFont.load_default(10)
        )
    draw.line((0, 80, 200, 80))
    draw.line((150, 95, 199, 3))
    return np.array(image)


@pytest.mark.parametrize("mode", ["RGB", "L"])
def test_hot_pixels_are_found_and_nothing_else(mode):
    clean = photo(mode) // 2
    assert (detect(spotted(clean)) == spots(clean.shape)).all()


@pytest.mark.parametrize(
    ("dtype", "scale", "offset"),
    [("u2", 257, 0), ("i2", 16, -900), ("f4", 1e-9, 0), ("f8", 1, 1e9)],
)
def test_type_and_units_do_not_matter(dtype, scale, offset):
    picture = (spotted(photo() // 2) * float(scale) + offset).astype(dtype)
    assert (detect(picture) == spots(picture.shape)).all()


def test_one_huge_value_does_not_hide_the_rest():
    picture = (photo("L") // 2).astype("f4")
    picture[9, 40], picture[70, 66] = 1e30, 255
    assert np.argwhere(detect(picture)).tolist() == [[9, 40], [70, 66]]


def test_one_hot_channel_is_marked_alone():
    picture = photo() // 2
    picture[40, 50, 2] = 255
    assert np.argwhere(detect(picture)).tolist() == [[40, 50, 2]]


def test_one_dead_pixel_in_a_flat_field():
    field = np.full((40, 40), 200, np.uint8)
    field[7, 9] = 0
    assert np.argwhere(detect(field)).tolist() == [[7, 9]]


@pytest.mark.parametrize("rate", [0.02, 0.3, 0.7])
@pytest.mark.parametrize("salt", [False, True])
@pytest.mark.parametrize("struck", ["grey", "pixels", "channels"])
def test_noise_is_found(struck, salt, rate):
    rng = np.random.default_rng(1)
    clean = np.atleast_3d(photo("L" if struck == "grey" else "RGB", 80))
    shape = (80, 80, 3 if struck == "channels" else 1)
    hit = np.broadcast_to(rng.random(shape) < rate, clean.shape)
    noise = 255 * rng.integers(0, 2, shape) if salt else rng.integers(0, 256, clean.shape)
    damaged = np.where(hit, noise, clean).astype(np.uint8)
    found = detect(damaged)
    squares = (damaged - clean.astype(float)) ** 2
    assert squares[~found].sum() < 0.03 * squares.sum()
    assert (found & ~hit).sum() < (0.01 if salt else 0.15) * hit.sum()


def test_a_clipped_sky_survives_salt_and_pepper():
    rng = np.random.default_rng(2)
    picture = photo("L")
    picture[:40] = 255
    hit = rng.random(picture.shape) < 0.3
    picture[hit] = 255 * rng.integers(0, 2, hit.sum())
    found = detect(picture)
    assert found[picture == 0].all()
    assert found[:36][picture[:36] == 255].mean() < 0.1
    assert found[44:][hit[44:]].mean() > 0.99


def test_salt_and_pepper_on_a_page():
    rng = np.random.default_rng(3)
    page = screenshot(smooth=False)
    hit = rng.random(page.shape) < 0.1
    found = detect(np.where(hit, 255 * rng.integers(0, 2, page.shape), page).astype(np.uint8))
    assert found[page == 255].mean() == pytest.approx(0.05, abs=0.02)


CLEAN = {
    "photograph": photo,
    "sharp stars": lambda: star_field(1.4),
    "soft stars": lambda: star_field(3),
    "print": lambda: screenshot(smooth=True),
    "bilevel print": lambda: screenshot(smooth=False) > 0,
    "dither": lambda: np.array(Image.fromarray(photo("L")).convert("1")),
    "grain": lambda: np.random.default_rng(0).normal(size=(96, 96)),
    "few photons": lambda: np.random.default_rng(0).poisson(0.5, (96, 96)),
    "letterbox": lambda: np.pad(photo(), ((12, 12), (1, 1), (0, 0))),
    "blank": lambda: np.zeros((20, 20)),
}


@pytest.mark.parametrize("name", CLEAN)
def test_intact_pictures_are_left_alone(name):
    assert not detect(CLEAN[name]()).any()


def test_hot_pixels_among_stars():
    assert (detect(spotted(star_field(2), 9000)) == spots((128, 128))).all()


def test_a_mosaic_keeps_its_stars():
    gains = np.tile([[0.5, 1], [1, 0.7]], (64, 64))
    mosaic = spotted(star_field(2.2) * gains, 9000)
    assert (detect(mosaic, bayer=True) == spots(mosaic.shape)).all()


def test_faulty_lines():
    picture = photo() // 2
    expected = np.zeros(picture.shape, bool)
    picture[:, 70] += 100
    expected[:, 70] = True
    for line in np.s_[:, 0], np.s_[:, 17], np.s_[40:45], np.s_[80, :, 1]:
        picture[line], expected[line] = 0, True
    assert (detect(picture) == expected).all()


def test_frames_and_axes():
    frames = np.stack([photo() // 2, spotted(photo() // 2)])
    found = detect(frames.transpose(3, 2, 0, 1), axes="cxty").transpose(2, 3, 1, 0)
    assert not found[0].any()
    assert (found[1] == spots(frames.shape[1:])).all()


def test_what_is_ignored_or_nan_is_neither_marked_nor_evidence():
    picture = spotted(photo("L") // 2).astype(float)
    ignore = np.zeros(picture.shape, bool)
    ignore[5:10, 30:50] = True
    picture[5:9, 30:50], picture[60:70, 60:70] = 255, np.nan
    assert (detect(picture, ignore=ignore) == spots(picture.shape) & ~ignore).all()


def test_threads_do_not_change_the_result():
    rng = np.random.default_rng(4)
    strip = np.tile(photo("L", 32), (1, 9))
    strip[rng.random(strip.shape) < 0.1] = 200
    assert (alone := detect(strip, threads=1)).any()
    assert (alone == detect(strip, threads=3)).all()


@pytest.mark.parametrize("rate", [0, 0.3])
@pytest.mark.parametrize("shape", [(24, 24), (24, 24, 3), (2, 24, 24, 3)])
def test_progress_rises_to_one_on_the_calling_thread(shape, rate):
    rng, seen = np.random.default_rng(9), []
    ramp = np.linspace(80, 120, np.prod(shape)).reshape(shape)
    noisy = np.where(rng.random(shape) < rate, rng.integers(0, 256, shape), ramp).astype(np.uint8)
    found = detect(noisy, threads=2, callback=lambda at: seen.append((at.fraction, get_ident())))
    fractions, threads = zip(*seen, strict=True)
    assert list(fractions) == sorted(fractions)
    assert fractions[-1] == 1
    # Frames that run side by side count as each ends, and a lone picture by its rounds.
    assert len(set(fractions)) > (4 if rate and len(shape) < 4 else 1)
    assert set(threads) == {get_ident()}
    assert found.any() == (rate > 0)


def test_cancelling_ends_the_search():
    picture = spotted(photo() // 2)
    assert detect(picture).any()
    assert not detect(picture, callback=lambda progress: True).any()


def test_an_interrupt_in_the_callback_stops_the_workers():
    def interrupt(progress):
        if progress.fraction:
            raise KeyboardInterrupt

    monitor = Monitor(interrupt)
    with pytest.raises(KeyboardInterrupt):
        find_damage(spotted(photo()), "yxc", np.zeros((), bool), False, monitor=monitor)
    assert monitor.should_stop()


def test_a_signal_is_refused():
    with pytest.raises(InpaintError, match="needs a picture"):
        detect(np.arange(100))


def test_a_pixel_has_no_part_in_its_own_prediction():
    picture = np.random.default_rng(5).random((3, 24, 24), np.float32)
    changed = picture.copy()
    changed[:, 12, 12] += 1
    before, after = (predict(each, np.ones_like(each), 0.01) for each in (picture, changed))
    for old, new in zip(before, after, strict=True):
        assert new[..., 12, 12] == pytest.approx(old[..., 12, 12], abs=1e-4)


def test_kriging_follows_stripes_that_interpolation_cannot():
    y, x = np.indices((48, 48))
    stripes = (0.3 * np.sin(2.1 * x + 0.9 * y)).astype(np.float32)
    everywhere = np.ones(stripes.shape, bool)
    values, _ = krige(stripes, everywhere, everywhere, 1 / 255, 1)
    assert abs(values - stripes)[12:-12, 12:-12].max() < 0.01


def test_sampling_corrects_wrong_labels_of_both_kinds():
    rng = np.random.default_rng(6)
    y, x = np.indices((40, 40))
    stripes = (0.5 + 0.3 * np.sin(2.1 * x + 0.9 * y))[None].astype(np.float32)
    hit, misjudged = rng.random((2, *stripes.shape)) < 0.1
    values = stripes + hit * np.float32(0.15)
    competing = np.full_like(values, 0.1), np.zeros_like(values)
    inlier, guess = sample(values, stripes, 1.0 * (hit == misjudged), competing, 1 / 255, 0)
    inner = np.s_[:, 3:-3, 3:-3]
    assert ((inlier < 0.5) != hit)[inner].mean() < 0.005
    assert np.median(abs(guess.values - stripes)[hit]) < 0.01


def test_hints_improve_on_the_plain_fill_and_change_only_what_was_found():
    rng, truth = np.random.default_rng(8), photo("L", 64)
    noisy = np.where(rng.random(truth.shape) < 0.3, rng.integers(0, 256, truth.shape), truth)
    media = Media(noisy.astype(np.uint8), "yx")
    mask = find_missing(media, MaskOptions(detect=True))
    settings = Settings(MaskOptions(), Solving("fast"))
    masks = mask, mask._replace(observations=None)
    observed, plain = (solve(media, each, settings, Resources()).data for each in masks)
    assert np.array_equal(observed[~mask.missing], noisy[~mask.missing])
    assert psnr(truth, observed) > psnr(truth, plain) + 0.2


def test_clipped_glints_survive_random_noise():
    rng = np.random.default_rng(7)
    picture = (photo("L", 64) // 2 + 100).astype(np.uint8)
    glints = np.zeros(picture.shape, bool)
    glints[8:60:10, 8:60:10] = True
    light = 2 * np.pi * 0.7**2 * gaussian_filter(250.0 * glints, 0.7)
    picture = (picture + light).clip(0, 255).astype(np.uint8)
    hit = (rng.random(picture.shape) < 0.1) & ~glints
    picture[hit] = rng.integers(0, 256, hit.sum())
    assert detect(picture)[glints].mean() < 0.2


def test_the_note_counts_each_kind_and_alpha_is_not_examined():
    picture = np.dstack([spotted(photo() // 2), spotted(np.full((96, 96), 255, np.uint8), 0)])
    picture[:, 10, :3] = 0
    found, _, note = detected(Media(picture, "yxc", alpha=True), np.False_, 1, None)
    assert not found[..., 3].any()
    assert note == (
        "--detect found 6 hot, dead or random pixels and 1 faulty column: 1.1% of the values"
    )
