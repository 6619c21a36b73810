"""Films as phones, cameras, browsers and editors write them, read back with the ffmpeg program.

Each film flashes and beeps together, 0.6 s into every second.
"""

import json
import re
import shutil
import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest

from spc_cli.core.errors import InpaintError
from spc_cli.media.video import picture_track, tracks
from spc_cli.media.video.clips import film_format, open_clip
from spc_cli.media.video.sinks import Target, sink

pytestmark = [
    pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs the ffmpeg program"),
    pytest.mark.usefixtures("files"),
]

FLASH = r"drawbox=0:0:32:32:white:fill:enable=between(mod(t\,1)\,0.59\,0.69)"
PICTURE = f"-f lavfi -i color=gray:s=32x32:r=25:d=2,{FLASH}"
SOUND = r"-f lavfi -i aevalsrc=sin(3000*t)*between(mod(t\,1)\,0.6\,0.7):d=2:s=48000"
FILM = f"{PICTURE} {SOUND} -c:v libx264 -preset ultrafast -g 10 -c:a aac"
SLOW_FILM = FILM.replace("r=25", "r=10")


def ffmpeg(words):
    command = ["ffmpeg", "-v", "quiet", "-y", *words.split()]
    return subprocess.run(command, check=True, capture_output=True, timeout=120).stdout


def probe(name, entries, streams=""):
    command = ["ffprobe", "-v", "quiet", "-of", "json", "-show_entries", entries, name]
    chosen = ["-select_streams", streams] if streams else []
    return json.loads(subprocess.check_output(command + chosen, timeout=120))


def passed_on(source, target, change=lambda frame: None):
    """The notes of writing the same frames again, but for those about the picture's codec."""
    clip, notes = open_clip(source, source), []
    with sink(clip, Target(target), notes) as add:
        for frame in clip.frames():
            change(frame)
            add(frame)
    notes = [*clip.first.notes, *notes]
    return " | ".join(note for note in notes if not re.search("is lossy|is written as", note))


def events(name):
    """The times of the flashes, and of the beeps for a player that plays sample after sample."""
    frames = probe(name, "frame=media_type,best_effort_timestamp_time")["frames"]
    shown, heard = (
        [float(each["best_effort_timestamp_time"]) for each in frames if each["media_type"] == kind]
        for kind in ("video", "audio")
    )
    ffmpeg(f"-i {name} -vsync 0 -s 1x1 -pix_fmt gray -f rawvideo v -ac 1 -ar 1000 -f f32le a")
    bright = np.diff((np.fromfile("v", "u1") > 200).astype(int), prepend=0) > 0
    loud = np.flatnonzero(abs(np.fromfile("a", "f4")) > 0.1)
    return np.array(shown)[bright], heard[0] + loud[np.diff(loud, prepend=-999) > 300] / 1000


def altered(name, change):
    Path(name).write_bytes(change(Path(name).read_bytes()))


def box(kind, content):
    return struct.pack(">I4s", 8 + len(content), kind) + content


def add_box(name, path, new):
    """At the end of the first box at `path`, in a file whose 'moov' comes last."""
    content = bytearray(Path(name).read_bytes())
    at = content.rindex(b"moov") - 4
    for kind in path.split():
        at = content.index(kind.encode(), at) - 4
        (size,) = struct.unpack_from(">I", content, at)
        struct.pack_into(">I", content, at, size + len(new))
    Path(name).write_bytes(content[: at + size] + new + content[at + size :])


def trimmed():
    ffmpeg(f"{FILM} -g 99 whole.mp4")
    ffmpeg("-ss 0.9 -i whole.mp4 -c copy in.mp4")


def spliced():
    """Its edit lists keep 0 to 0.4 s, and 1.2 to 2 s."""
    ffmpeg(f"{FILM} -output_ts_offset 1 in.mp4")  # the delay makes room for a second edit
    content = bytearray(Path("in.mp4").read_bytes())
    for found, resume in zip(list(re.finditer(b"elst", content)), (15360, 58624), strict=True):
        struct.pack_into(">6I", content, found.end() + 8, 400, 0, 1 << 16, 800, resume, 1 << 16)
    Path("in.mp4").write_bytes(content)


def joined(first="", second="", name="in.ts"):
    Path(name).write_bytes(ffmpeg(f"{FILM} {first} -") + ffmpeg(f"{FILM} {second} -"))


def tuned_in():
    ffmpeg(f"{FILM} in.ts")
    altered("in.ts", lambda content: content[188 * 5 + 50 :])


def repeated_stamps():
    ffmpeg(f"{PICTURE} {SOUND} -vf fps=75 -c:v libvpx -auto-alt-ref 0 even.webm")
    ffmpeg("-i even.webm -c copy -bsf:v setts=ts=floor(N/3)*40 -live 1 in.webm")


TS, REORDERED = "-f mpegts", "-bf 3 -x264-params b-adapt=0"
# How to make it, the outputs to try, and the number of times that it flashes and beeps together.
TIMINGS = {
    "trimmed": (trimmed, "mp4 mkv webm", 1),
    "spliced": (spliced, "mp4 avi", 1),
    "restarted": (lambda: joined(TS, TS), "mp4 mkv", 4),
    "jumping": (lambda: joined(TS, f"{TS} -output_ts_offset 500 -mpegts_start_pid 500"), "mp4", 4),
    "sound ends early": (lambda: joined(f"{TS} -af atrim=0:1.75", TS), "mp4", 4),
    "more channels": (lambda: joined(f"{TS} -c:a ac3", f"{TS} -c:a ac3 -ac 2"), "webm", 4),
    "AAC changes": (lambda: joined(f"{TS} -ac 2", f"{TS} -ac 6 -ar 44100"), "mp4 mkv", 4),
    "wrapping": (lambda: ffmpeg(f"{FILM} -output_ts_offset 95441.5 in.ts"), "mp4", 2),
    "tuned in": (tuned_in, "mp4", 2),
    "repeated stamps": (repeated_stamps, "webm avi", 2),
    "few frames, reordered": (lambda: ffmpeg(f"{SLOW_FILM} {REORDERED} in.mkv"), "mkv mp4", 2),
    "late sound": (lambda: ffmpeg(f"{FILM} -af atrim=0.4 in.mkv"), "mp4 avi", 2),
    "early sound": (lambda: ffmpeg(f"{FILM} -vf trim=0.4 -vsync 0 in.mkv"), "mp4 avi", 2),
}


JOINED = ("restarted", "jumping", "sound ends early", "more channels", "AAC changes")


@pytest.mark.parametrize("kind", TIMINGS)
def test_what_was_shown_and_heard_together_still_is(kind):
    make, extensions, count = TIMINGS[kind]
    make()
    for extension in extensions.split():
        notes = passed_on(next(Path().glob("in.*")).name, f"out.{extension}")
        flashes, beeps = events(f"out.{extension}")
        assert len(flashes) == len(beeps) == count, extension
        assert abs(flashes - beeps).max() < 0.05, extension
        assert not re.search("timing|the last", notes)
        assert ("clock jumps" in notes) == (kind in JOINED)


def test_a_track_on_another_clock_is_left_out():
    ffmpeg(f"{FILM} -bsf:a setts=ts=TS+9000000 in.ts")
    assert "left out: it holds nothing while the picture plays" in passed_on("in.ts", "out.mp4")


def test_joined_fragments_are_refused():
    joined(*["-movflags frag_keyframe+empty_moov+default_base_moof -f mp4"] * 2, name="in.mp4")
    with pytest.raises(InpaintError, match="its clock starts again"):
        passed_on("in.mp4", "out.mp4")


def test_a_track_that_moves_is_noted(monkeypatch):
    ffmpeg(f"{FILM} -af atrim=0.4 in.mkv")
    monkeypatch.setattr(tracks, "IN_SYNC", 9)  # so that the sound is copied, and loses its delay
    said = re.search(
        r"audio track 1, .* to (\S+) s and .* to (\S+) s", passed_on("in.mkv", "out.avi")
    )
    assert float(said[1]) - float(said[2]) == pytest.approx(0.4, abs=0.05)


def test_a_last_frame_that_is_held_still_is():
    ffmpeg(f"{PICTURE} -bf 0 short.mp4")
    ffmpeg(r"-i short.mp4 -c copy -bsf:v setts=duration=if(eq(N\,49)\,38912\,DURATION) in.mp4")
    assert passed_on("in.mp4", "out.mp4") == ""
    assert float(probe("out.mp4", "format=duration")["format"]["duration"]) == pytest.approx(5)


@pytest.mark.parametrize(
    "shown", ["lt(n,20)+eq(n,30)+eq(n,49)", "eq(n,0)+between(n,15,20)+gt(n,44)"]
)
def test_a_screen_recording_with_pauses_keeps_its_length(shown):
    ffmpeg(f"{PICTURE} -vf select='{shown}' -vsync 0 {REORDERED} in.mp4")
    assert passed_on("in.mp4", "out.mp4") == ""
    assert (
        probe("in.mp4", "frame=pts_time")["frames"][1:]
        == probe("out.mp4", "frame=pts_time")["frames"][1:]
    )
    assert float(probe("out.mp4", "format=duration")["format"]["duration"]) == pytest.approx(2)


def test_a_browsers_opaque_alpha_channel_does_not_bar_mp4():
    ffmpeg(f"{PICTURE} -t 0.2 -pix_fmt yuva420p opaque.webm")
    assert passed_on("opaque.webm", "out.mp4") == ""
    ffmpeg(f"{PICTURE} -t 0.2 -vf format=yuva420p,fade=out:2:2:alpha=1 fading.webm")
    with pytest.raises(InpaintError, match="cannot hold an alpha channel"):
        passed_on("fading.webm", "out.mp4")


def test_mp3_in_avi_is_counted_in_frames():
    ffmpeg(f"{FILM} -c:a libmp3lame in.avi")
    assert passed_on("in.avi", "out.avi") == ""
    old, new = (probe(f"{n}.avi", "stream", "a")["streams"][0] for n in ("in", "out"))
    assert int(new["nb_frames"]) == pytest.approx(int(old["nb_frames"]), abs=1)
    assert len({ffmpeg(f"-i {name}.avi -vn -f s16le -") for name in ("in", "out")}) == 1


@pytest.mark.parametrize("codec", ["libx264", "mpeg4"])
def test_reordered_frames_of_an_avi_keep_their_times(codec):
    ffmpeg(f"{PICTURE} -c:v {codec} -bf 2 in.avi")
    times = [frame.time for frame in open_clip("in.avi", "in.avi").frames()]
    assert times == pytest.approx(np.arange(50) / 25)


def test_an_editors_master_keeps_its_reel_and_stays_audible():
    ffmpeg(f"{FILM} -c:a pcm_s24le -timecode 01:00:00:00 -metadata:s:v reel_name=A001 in.mov")
    assert passed_on("in.mov", "out.mov") == ""
    assert probe("out.mov", "stream_tags", "d")["streams"][0]["tags"]["reel_name"] == "A001"
    assert "pcm_s24le sound is encoded again" in passed_on("in.mov", "out.mp4")
    assert probe("out.mp4", "stream", "a")["streams"][0]["codec_name"] == "aac"


def test_a_thumbnail_is_not_taken_for_the_picture():
    still = "-f lavfi -i color=s=16x16:d=0.04 -map 1 -map 0 -c:v:0 mjpeg"
    ffmpeg(f"{PICTURE} {still} in.mov")
    assert open_clip("in.mov", "").count == 50
    ffmpeg(f"{PICTURE} {still} -c:v:1 libx264 -disposition:v:0 attached_pic in.mp4")
    assert "may still show what was filled" in passed_on("in.mp4", "out.mp4")


def test_dolby_vision_is_known_by_its_box():
    ffmpeg(f"{PICTURE} -t 0.2 in.mp4")
    add_box(
        "in.mp4", "moov trak mdia minf stbl stsd avc1", box(b"dvvC", b"\1\0\x12\x25" + bytes(20))
    )
    assert passed_on("in.mp4", "out.webm").endswith("WebM file: the Dolby Vision HDR data")


def test_sound_that_outlasts_the_picture_is_no_loss():
    ffmpeg(f"{FILM} -vf trim=0:1 in.mkv")
    assert "not kept" not in passed_on("in.mkv", "out.avi")


def test_a_second_picture_is_copied_whole_or_left_out():
    ffmpeg(f"{PICTURE} -map 0 -map 0 two.mp4")
    ffmpeg("-ss 0.9 -i two.mp4 -map 0 -c copy in.mp4")
    assert passed_on("in.mp4", "out.mp4") == "only the main picture is filled; track 1 is copied"
    assert len({ffmpeg(f"-i {name}.mp4 -map v:1 -f rawvideo -") for name in ("in", "out")}) == 1
    assert "left out: its edit list" in passed_on("in.mp4", "out.mkv")


@pytest.mark.parametrize(("entry", "name"), [("gpmd", "in.mp4"), ("mebx", "in.mov")])
def test_a_data_track_is_copied_intact_or_left_out(entry, name):
    Path("a.srt").write_text("1\n00:00:00,000 --> 00:00:01,000\npayload\n")
    ffmpeg(f"{PICTURE} -i a.srt -c:s mov_text -timecode 01:00:00:00 {name}")
    altered(name, lambda old: re.sub(rb"(?s)(?<=stsd.{12})(text|tx3g)", entry.encode(), old))
    altered(name, lambda old: re.sub(rb"(?s)(?<=hdlr.{8})(text|sbtl)", b"meta", old))
    notes = passed_on(name, out := name.replace("in", "out"))
    kinds = [each["codec_tag_string"] for each in probe(out, "stream", "d")["streams"]]
    if entry == "gpmd":
        assert (kinds, notes) == (["gpmd", "tmcd"], "")
    else:
        assert kinds == ["tmcd"]
        assert notes.startswith("the data track (mebx) is left out")


@pytest.mark.parametrize("flags", ["0", "faststart"])
def test_user_data_is_kept_byte_for_byte_but_for_previews(flags):
    ffmpeg(f"{FILM} -metadata title=Quay in.mp4")
    place = box(b"\xa9xyz", b"\0\x12\x15\xc7+48.8577+002.2950/")
    xmp = box(b"uuid", bytes.fromhex("be7acfcb97a942e89c71999491e3afac") + b"<x:xmpmeta/>")
    add_box(
        "in.mp4", "moov udta", place + box(b"GPMF", b"\1\2") + box(b"CNTH", b"\xff\xd8\xff\xe1")
    )
    if flags == "faststart":  # the header is only looked for, near the start
        altered("in.mp4", lambda old: old.replace(b"mp41", b"moov", 1))
    altered("in.mp4", lambda old: old + xmp)
    assert passed_on("in.mp4", "out.mp4") == "not kept in this MP4 file: the box 'CNTH'"
    written = Path("out.mp4").read_bytes()
    assert [part in written for part in (place, xmp, b"CNTH")] == [True, True, False]
    assert probe("out.mp4", "format_tags")["format"]["tags"]["title"] == "Quay"
    assert len(events("out.mp4")[1]) == 2
    lost = "the box 'GPMF'; the box 'CNTH'; the XMP metadata"
    assert passed_on("in.mp4", "out.mkv") == f"not kept in this Matroska file: {lost}"


def void_to_element(content):
    """FFmpeg leaves a Void element after the SeekHead. This gives it an unknown identifier."""
    at = content.index(b"\xec\x01\0\0\0\0\0\0")
    return content[:at] + b"\xee" + content[at + 1 : at + 9] + b"x" + content[at + 10 :]


def trailer(content):
    return content + b"\x05\x06 SEFT"


@pytest.mark.parametrize(
    ("extension", "change", "named"),
    [
        *[(each, trailer, "7 bytes outside the format") for each in ("mp4", "mkv", "avi")],
        ("mp4", lambda old: old + box(b"sefd", b"slow motion"), "the box 'sefd'"),
        ("mp4", lambda old: re.sub(rb"(?s)(?<=elst.{17})\x01", b"\x02", old), "changes of speed"),
        ("mkv", void_to_element, "the element 0xEE"),
        ("avi", lambda old: old.replace(b"JUNK", b"strd", 1), "the chunk 'strd'"),
    ],
)
def test_what_ffmpeg_does_not_know_is_noted(extension, change, named):
    ffmpeg(f"{PICTURE} -t 0.2 -metadata title=Quay -metadata comment=a;b in.{extension}")
    assert passed_on(f"in.{extension}", f"out.{extension}") == ""
    altered(f"in.{extension}", change)
    assert named in passed_on(f"in.{extension}", f"out.{extension}")


def test_a_tag_in_a_code_page_stays_in_avi_and_is_converted_elsewhere():
    ffmpeg(f"{PICTURE} -t 0.2 -metadata title=Z_rich in.avi")
    altered("in.avi", lambda old: old.replace(b"Z_rich", b"Z\xfcrich"))
    assert passed_on("in.avi", "out.avi") == ""
    assert b"Z\xfcrich" in Path("out.avi").read_bytes()
    assert "title is not UTF-8" in passed_on("in.avi", "out.mkv")
    assert probe("out.mkv", "format_tags")["format"]["tags"]["title"] == "Zürich"


@pytest.mark.parametrize("turns", [0, 1, 2])
def test_frames_are_cropped_to_the_clean_aperture(turns):
    ffmpeg("-f lavfi -i testsrc2=s=64x48:d=0.1 -qp 0 flat.mov")
    ffmpeg(f"-i flat.mov -c copy -metadata:s:v rotate={90 * turns} in.mov")
    whole = next(open_clip("in.mov", "").frames()).pixels(np.s_[0:, 0:])
    add_box(
        "in.mov",
        "moov trak mdia minf stbl stsd avc1",
        box(b"clap", struct.pack(">8i", 48, 1, 32, 1, 4, 1, -2, 1)),
    )
    window = np.s_[6:38, 12:60]
    shown = np.rot90(np.rot90(whole, -turns)[window], turns)
    assert np.array_equal(next(open_clip("in.mov", "").frames()).pixels(np.s_[0:, 0:]), shown)

    def paint(frame):
        frame.paint(np.s_[:2, :2], np.full((2, 2, 3), 255), np.ones((2, 2, 1), bool))

    shown[:2, :2] = 255
    for name in ("out.mkv", "out.avi"):
        assert "not kept" not in passed_on("in.mov", name, paint)
        assert np.array_equal(next(open_clip(name, "").frames()).pixels(np.s_[0:, 0:]), shown)
    assert "not kept" not in passed_on("in.mov", "out.mov")
    assert b"clap" in Path("out.mov").read_bytes()


def test_the_decoder_decides_what_is_a_video():
    ffmpeg(f"{PICTURE} -t 0.2 -f h264 raw -frames 1 -f image2 -c:v bmp picture")
    Path("notes.txt").write_text("1 2\n" * 9999)
    assert open_clip("raw", "raw").count == 5
    assert (film_format("picture"), film_format("notes.txt")) == (None, None)


def test_a_film_written_to_a_pipe_is_not_cut_short():
    Path("in.avi").write_bytes(ffmpeg(f"{PICTURE} -t 0.2 -f avi -"))
    assert passed_on("in.avi", "out.avi") == ""


def test_an_encoder_without_memory_says_so(monkeypatch):
    ffmpeg(f"{PICTURE} -t 0.2 in.mp4")
    monkeypatch.setattr(picture_track, "_ENCODER_BYTES", 2**62)
    monkeypatch.setattr(picture_track.codecs, "_tuned", lambda *_: {"preset": "none such"})
    with pytest.raises(InpaintError, match=r"out\.mp4: not enough memory"):
        passed_on("in.mp4", "out.mp4")
