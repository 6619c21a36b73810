import io
import struct
from fractions import Fraction

import av
import numpy as np
import pytest

from spc_cli.core.errors import InpaintError
from spc_cli.media import Media, encode, read
from spc_cli.media.video.clips import open_clip
from spc_cli.media.video.sinks import Target, sink

RATE = Fraction(30000, 1001)


def film(path, frames, *, sound="aac", rotation=0, matrix=None, options=None):
    with av.open(str(path), "w", options=options or {}) as output:
        video = output.add_stream("libx264", RATE, {"crf": "5"})
        video.codec_context.height, video.codec_context.width = frames.shape[1:3]
        video.codec_context.pix_fmt = "yuv444p"
        if rotation:
            video.set_display_rotation(rotation)
        if matrix:
            video.codec_context.colorspace = 1
        audio = output.add_stream(sound, 48000, layout="mono")
        for pixels in frames:
            frame = av.VideoFrame.from_ndarray(pixels, "rgb24")
            output.mux(video.encode(frame.reformat(format="yuv444p", dst_colorspace=matrix)))
        tone = np.sin(np.arange(1600 * len(frames), dtype=np.float32) / 9)[None] / 2
        chunk = av.AudioFrame.from_ndarray(tone, "flt", "mono")
        chunk.sample_rate, chunk.pts = 48000, 0
        output.mux([*audio.encode(chunk), *video.encode(), *audio.encode()])
    return path


def sound_of(path):
    with av.open(str(path)) as container:
        return np.hstack([frame.to_ndarray() for frame in container.decode(audio=0)])


def sound_packets(path):
    with av.open(str(path)) as container:
        return [bytes(packet) for packet in container.demux(audio=0)]


@pytest.fixture
def rewrite(tmp_path):
    """Pass a film's frames on unchanged, as the command does: the new path and the notes."""

    def run(source, name):
        clip, notes = open_clip(str(source), source.name), []
        with sink(clip, Target(str(tmp_path / name)), notes) as add:
            for frame in clip.frames():
                add(frame)
        return tmp_path / name, notes

    return run


@pytest.fixture
def frames(ramp):
    return np.stack([ramp(37, 53) + np.uint8(3 * index) for index in range(8)])


@pytest.mark.parametrize("extension", ["mp4", "mov", "mkv", "webm", "avi"])
def test_odd_size_rate_frame_count_and_sound_are_kept(frames, tmp_path, rewrite, extension):
    source = film(tmp_path / "in.mp4", frames)
    path, notes = rewrite(source, f"out.{extension}")
    with av.open(str(path)) as container:
        stream = container.streams.video[0]
        assert float(stream.guessed_rate) == pytest.approx(float(RATE), abs=0.01)
        shown = np.stack([frame.to_ndarray(format="rgb24") for frame in container.decode(stream)])
    assert shown.shape == frames.shape
    assert np.abs(shown - frames.astype(int)).mean() < 3
    if extension in ("mkv", "avi"):
        assert np.array_equal(read(path).data, read(source).data)
    else:
        assert "lossy" in notes[-1]
        assert len(read(path).data) == 8
    if extension == "webm":
        assert "encoded again" in notes[0]
        assert sound_of(path).std() == pytest.approx(sound_of(source).std(), rel=0.1)
    else:
        assert sound_packets(path) == sound_packets(source)


@pytest.mark.parametrize("matrix", [None, "ITU709"])
def test_colours_do_not_drift(tmp_path, rewrite, matrix):
    frames = np.full((3, 16, 16, 3), (220, 40, 90), np.uint8)
    source = film(tmp_path / "in.mp4", frames, matrix=matrix)
    for path in (source, rewrite(source, "out.mp4")[0]):
        assert np.abs(read(path).data - frames.astype(int)).max() <= 2


@pytest.mark.parametrize("turns", [1, -1, 2])
def test_phone_video_is_upright(frames, tmp_path, rewrite, turns):
    source = film(tmp_path / "in.mp4", frames, rotation=90 * turns)
    upright = np.rot90(frames, turns, axes=(1, 2)).astype(int)
    for path in (source, rewrite(source, "out.mp4")[0]):
        assert np.abs(read(path).data - upright).mean() < 3


@pytest.mark.parametrize(("source", "target"), [("ts", "avi"), ("ts", "mp4"), ("flv", "mkv")])
def test_broadcast_formats_convert_with_their_sound(frames, tmp_path, rewrite, source, target):
    path, _ = rewrite(film(tmp_path / f"in.{source}", frames), f"out.{target}")
    assert read(path).data.shape == frames.shape
    assert sound_of(path).std() > 0.25


@pytest.mark.parametrize("extension", ["mp4", "webm"])
def test_16_bit_frames_can_be_written_lossily(frames, extension):
    deep = frames * np.uint16(257)
    back = read(encode(Media(deep), deep, format=extension)[0])
    assert np.abs(back.data * (255 / back.data_range) - frames).mean() < 3


def test_a_pipe_gets_what_a_file_gets(frames, tmp_path, rewrite):
    source, pipe = film(tmp_path / "in.mp4", frames), io.BytesIO()
    clip = open_clip(source.read_bytes(), "standard input")
    with sink(clip, Target(pipe), []) as add:
        for frame in clip.frames():
            add(frame)
    assert pipe.getvalue() == rewrite(source, "out.mp4")[0].read_bytes()


def test_losing_the_sound_is_noted(frames, tmp_path, rewrite):
    assert "the sound" in rewrite(film(tmp_path / "in.mp4", frames), "out.npy")[1][0]


@pytest.mark.parametrize("extension", ["mp4", "mkv", "avi"])
def test_film_cut_short_is_refused(noise, tmp_path, extension):
    options = {"movflags": "faststart"} if extension == "mp4" else None
    content = film(tmp_path / f"in.{extension}", noise(30, 32, 32, 3), options=options).read_bytes()
    assert len(read(content).data) == 30
    with pytest.raises(InpaintError, match="cut short"):
        read(content[: len(content) // 2])


def avi(frames, codec, format, options=None, height=None):
    """With a `height`, the container claims that one."""
    rows, columns = frames.shape[1:3]
    with av.open(file := io.BytesIO(), "w", "avi") as output:
        video = output.add_stream(codec, 25, options, width=columns, height=rows, pix_fmt=format)
        for pixels in frames:
            output.mux(video.encode(av.VideoFrame.from_ndarray(pixels, "rgb24")))
        output.mux(video.encode())
    sizes = (struct.pack("<II", columns, each) for each in (rows, height or rows))
    return file.getvalue().replace(*sizes)


@pytest.mark.parametrize("level", ["1", "3"])
@pytest.mark.parametrize("format", ["bgr0", "yuv420p", "yuv444p", "gray"])
def test_rows_without_data_are_told_from_black_ones(noise, format, level):
    frames, options = noise(2, 75, 87, 3), {"level": level}
    frames[:, :30] = frames[:, 70:] = 0
    sound = open_clip(avi(frames, "ffv1", format, options), "in.avi")
    assert (sound.first.data.shape[:2], sound.first.notes) == ((75, 87), ())
    with pytest.raises(InpaintError, match=r"cut short.*too little data for 87x400"):
        open_clip(avi(frames, "ffv1", format, options, height=400), "in.avi")


@pytest.mark.parametrize(("format", "height"), [("bgr0", 76), ("yuv420p", 90)])
def test_a_few_rows_too_many_are_refused(noise, format, height):
    with pytest.raises(InpaintError, match=f"too little data for 86x{height}"):
        read(avi(noise(2, 74, 86, 3), "ffv1", format, height=height))


@pytest.mark.parametrize("format", ["bgr0", "yuv420p", "yuv422p10le"])
def test_a_huge_frame_that_is_nearly_flat_is_sound(noise, monkeypatch, format):
    monkeypatch.setattr("spc_cli.media.video.damage._TRIAL_PIXELS", 86 * 20)
    frames = np.zeros((2, 74, 86, 3), np.uint8)
    frames[:, 12:14, 5:9] = noise(2, 2, 4, 3)
    assert read(avi(frames, "ffv1", format)).data.shape == frames.shape


def test_an_error_that_the_decoder_only_logs_is_noted_each_time(noise):
    content = avi(noise(2, 74, 86, 3), "ffv1", "bgr0", {"coder": "range_def"}, height=76)
    for _ in range(2):
        [note] = open_clip(content, "in.avi").first.notes
        assert "not of the stated size: FFmpeg says 'bytestream end mismatching" in note
    assert av.logging.get_level() is None


@pytest.mark.parametrize("extension", ["mp4", "mkv", "webm"])
def test_equal_runs_give_equal_files(frames, extension):
    first, second = (encode(Media(frames), frames, format=extension)[0] for _ in range(2))
    assert first == second
