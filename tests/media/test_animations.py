import io

import numpy as np
import pytest
from PIL import GifImagePlugin, Image, ImageSequence

from spc_cli.media import Media, read, write

DURATIONS = [30, 120, 70]


def animation(frames, format, **options):
    first, *rest = (Image.fromarray(frame) for frame in frames)
    buffer = io.BytesIO()
    options = {"duration": DURATIONS, "lossless": True, **options}
    first.save(buffer, format, save_all=True, append_images=rest, **options)
    return buffer.getvalue()


def played(path):
    with Image.open(path) as image:
        loop = image.info.get("loop")
        shown = [
            (np.asarray(frame.convert("RGBA")), frame.info["duration"])
            for frame in ImageSequence.Iterator(image)
        ]
    return np.stack([frame for frame, _ in shown]), [duration for _, duration in shown], loop


@pytest.mark.parametrize("target", ["GIF", "PNG", "WEBP"])
@pytest.mark.parametrize("format", ["GIF", "PNG", "WEBP"])
def test_frames_timing_and_looping_are_kept(noise, rewrite, format, target):
    frames = noise(3, 9, 11, 3) & 0xC0
    # Three plays: GIF counts only the repeats.
    source = animation(frames, format, loop=3 - (format == "GIF"))
    assert read(source).axes == "tyxc"
    path, notes = rewrite(source, f"out.{target}", np.s_[:, 2:4, 2:4], (1, 2, 3))
    frames[:, 2:4, 2:4] = (1, 2, 3)
    shown, durations, loop = played(path)
    assert np.array_equal(shown[..., :3], frames)
    assert (durations, loop, notes) == (DURATIONS, 3 - (target == "GIF"), [])


@pytest.mark.parametrize("format", ["GIF", "PNG", "WEBP"])
def test_frames_that_the_fill_makes_equal_stay_separate(noise, rewrite, format):
    frames = np.stack([noise(9, 11, 3) & 0xC0] * 3)
    frames[1, 0, 0] = 255
    path, _ = rewrite(animation(frames, format), f"out.{format}", np.s_[:, 0, 0], 7)
    assert played(path)[1] == DURATIONS


def test_gif_that_plays_once_still_plays_once(noise, rewrite):
    path, _ = rewrite(animation(noise(3, 9, 11, 3) & 0xC0, "GIF"), "out.gif")
    assert played(path)[2] is None


def test_gif_transparency_follows_a_moving_shape(tmp_path):
    frames = np.zeros((3, 8, 8, 4), np.uint8)
    frames[0] = (0, 90, 0, 255)
    for index in (1, 2):
        frames[index, 2 * index, 2 * index] = (200, 10, 0, 255)
    write(Media(frames, "tyxc", alpha=True), frames, tmp_path / "out.gif")
    shown = read(tmp_path / "out.gif").data
    assert np.array_equal(shown[..., 3], frames[..., 3])
    assert np.array_equal(shown[frames[..., 3] > 0], frames[frames[..., 3] > 0])


def test_gif_spends_its_palette_on_known_colours_first(noise, rewrite):
    picture, buffer = noise(250, 3)[np.arange(1600).reshape(40, 40) % 250], io.BytesIO()
    Image.fromarray(picture).quantize(256).save(buffer, "GIF")
    before = read(buffer.getvalue()).data
    path, notes = rewrite(buffer.getvalue(), "out.gif", np.s_[:10], noise(10, 40, 3))
    with Image.open(path) as image:
        assert np.array_equal(np.asarray(image.convert("RGB"))[10:], before[10:])
    assert "the fill is rounded" in notes[0]


def test_gif_that_builds_up_over_256_colours_is_exact(noise, rewrite):
    halves = [Image.fromarray(noise(14, 14, 3)).quantize(256) for _ in range(2)]
    canvas = halves[0].crop((0, 0, 28, 14))
    parts = GifImagePlugin.getheader(canvas)[0] + GifImagePlugin.getdata(canvas, duration=50)
    parts += GifImagePlugin.getdata(halves[1], (14, 0), duration=50, include_color_table=True)
    source = b"".join(parts) + b";"
    frames = read(source).data
    assert len(np.unique(frames[1].reshape(-1, 3), axis=0)) > 256
    assert np.array_equal(played(rewrite(source, "out.gif")[0])[0][..., :3], frames)


def test_too_many_colours_for_gif_are_called_lossy(ramp, tmp_path):
    picture = ramp()
    notes = write(Media(picture, "yxc"), picture, tmp_path / "out.gif")
    assert np.abs(read(tmp_path / "out.gif").data - picture.astype(int)).mean() < 4
    assert "lossy" in notes[0]


def test_an_avif_that_does_not_loop_for_ever_gets_a_note(ramp):
    endless = animation([ramp() // (1 + n) for n in range(3)], "AVIF")
    duration = endless.index(b"tkhd") + 32
    twice = endless[:duration] + (2 * sum(DURATIONS)).to_bytes(8) + endless[duration + 8 :]
    assert not read(endless).notes
    assert "loop count" in read(twice).notes[0]
