"""What ffprobe finds in a film is still there afterwards, or a note names it."""

import json
import shutil
import subprocess
from pathlib import Path

import av
import pytest

pytestmark = pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs the ffmpeg program")

PICTURE = "-f lavfi -i testsrc2=s=64x48:r=30:d=0.3"
SOUND = "-f lavfi -i sine=d=0.3"
HEVC = "-c:v libx265 -pix_fmt yuv420p10le -x265-params log-level=none:pools=1"
HDR10 = (
    f"{HEVC}:max-cll=1000,400:master-display=G(13250,34500)B(7500,3000)R(34000,16000)"
    "WP(15635,16450)L(10000000,1) -color_primaries bt2020 -color_trc smpte2084 -colorspace bt2020nc"
)
TRACKS = (
    f"{SOUND} -i words.srt -i chapters.txt -map 1 -map 0 -map 1 -map 2 -map_metadata 3 "
    "-c:v libx264 -metadata:s:a:1 language=fra -disposition:a:0 0 -disposition:a:1 default"
)
GAPS = r"-vf select=lt(n\,3)+not(mod(n\,4)) -vsync vfr"
FILMS = {
    "phone.mov": f"{SOUND} {HEVC} -color_trc arib-std-b67 -chroma_sample_location topleft "
    "-metadata com.apple.quicktime.make=Apple -movflags use_metadata_tags",
    "hdr.mp4": HDR10,
    "tracks.mp4": f"{TRACKS} -c:s mov_text",
    "tracks.mkv": f"{TRACKS} -c:a flac -disposition:s forced -attach words.srt "
    "-metadata:s:t mimetype=text/plain",
    "camcorder.mp4": "-vf setfield=bff,setsar=4/3 -flags +ildct -c:v libx264 -pix_fmt yuvj420p",
    "studio.mov": f"{SOUND} -c:v prores_ks -profile:v 1 -timecode 01:00:00:00 -c:a pcm_s24le",
    "screen.webm": f"{GAPS} -c:v libvpx-vp9",
    "sticker.webm": "-c:v libvpx-vp9 -pix_fmt yuva420p",
}
STREAM_KEYS = (
    "codec_type codec_name pix_fmt width height sample_aspect_ratio color_range color_space "
    "color_transfer color_primaries chroma_location disposition"
)
TAGS = ("title", "language", "filename", "timecode", "alpha_mode", "com.apple.quicktime.make")


def make(name, options):
    Path("words.srt").write_text("1\n00:00:00,000 --> 00:00:00,200\nHello\n")
    chapter = "[CHAPTER]\nTIMEBASE=1/1000\nSTART=0\nEND=300\ntitle=One\n"
    Path("chapters.txt").write_text(f";FFMETADATA1\ntitle=José\n{chapter}", "utf-8")
    subprocess.run(f"ffmpeg -v error {PICTURE} {options} {name}".split(), check=True, timeout=120)


def facts(name):
    shown = "-show_streams -show_format -show_chapters -show_frames"
    words = f"ffprobe -v error -of json {shown} {name}".split()
    found = json.loads(subprocess.check_output(words, timeout=120))
    frames = [frame for frame in found["frames"] if frame["media_type"] == "video"]
    holders = [found["format"], *found["streams"], *found["chapters"]]
    return {
        "streams": [
            {key: each.get(key) for key in STREAM_KEYS.split()} for each in found["streams"]
        ],
        "tags": [
            {key.lower(): text for key, text in each.get("tags", {}).items() if key.lower() in TAGS}
            for each in holders
        ],
        "times": [round(float(frame["best_effort_timestamp_time"]), 3) for frame in frames],
        "fields": (frames[0]["interlaced_frame"], frames[0]["top_field_first"]),
        "light": [each for each in frames[0].get("side_data_list", []) if len(each) > 1],
    }


@pytest.mark.parametrize("name", FILMS)
def test_its_own_format_keeps_everything(files, fill, name):
    make(name, FILMS[name])
    record = fill(f"{name} --box 20,20,4,4")
    assert facts(record["output"]) == facts(name)
    assert [note for note in record["notes"] if "is lossy" not in note] == []


@pytest.mark.parametrize(
    ("name", "extension", "named"),
    [
        ("hdr.mp4", "webm", ["HDR mastering display", "HDR light levels", "written as vp9"]),
        ("tracks.mkv", "avi", ["subtitle track", "attachment", "chapters"]),
        ("tracks.mkv", "gif", ["the sound and subtitles and chapters"]),
        ("camcorder.mp4", "webm", ["pixel aspect of 4:3", "interlaced"]),
    ],
)
def test_a_note_names_what_another_format_loses(files, fill, name, extension, named):
    make(name, FILMS[name])
    notes = " ".join(fill(f"{name} --box 20,20,4,4 -o out.{extension}")["notes"])
    assert [words for words in named if words not in notes] == []


@pytest.mark.parametrize("extension", ["mkv", "avi"])
def test_a_webcams_dropped_frames_and_full_range_are_kept(files, fill, extension):
    make("in.avi", f"{GAPS} -c:v mjpeg")
    fill(f"in.avi --box 20,20,4,4 -o out.{extension}")
    before, after = facts("in.avi"), facts(f"out.{extension}")
    assert after["times"] == before["times"]
    assert after["streams"][0]["color_range"] == "pc"


def patched(name, box, at, content):
    """Overwrite a part of the last such box."""
    film = bytearray(Path(name).read_bytes())
    at += film.rindex(box) + 4
    film[at : at + len(content)] = content
    Path(name).write_bytes(film)


@pytest.mark.parametrize(
    ("sound", "box", "at", "value", "loss"),
    [
        (SOUND, b"tkhd", 36, 100, "volume of 39%"),
        (SOUND, b"mvhd", 20, 2, "speed"),
        ("", b"tkhd", 76, 128, "stretch"),
    ],
)
def test_what_only_the_headers_ask_of_a_player_is_named(files, fill, sound, box, at, value, loss):
    make("a.mp4", f"{sound} -c:v libx264")
    patched("a.mp4", box, at, value.to_bytes(2))
    assert loss in " ".join(fill("a.mp4 --box 2,2,4,4 --frames 0 -o b.mp4")["notes"])


def test_a_last_still_of_no_duration_adds_none(files, fill):
    stills = "-f lavfi -i testsrc2=s=64x48:r=4:d=0.5 -map 0 -map 1 -c:v mpeg4 -use_editlist 0"
    make("whole.mp4", stills)
    shortened = "-map 0 -c copy -bsf:v:1 setts=duration=4096-4095*N -use_editlist 0 a.mp4"
    subprocess.run(f"ffmpeg -v error -i whole.mp4 {shortened}".split(), check=True, timeout=120)
    patched("a.mp4", b"stts", 20, bytes(4))
    fill("a.mp4 --box 2,2,4,4 --frames 0 -o b.mp4")
    with av.open("b.mp4") as film:
        assert film.duration == pytest.approx(300_000, rel=0.05)


def joined(*options):
    for number, each in enumerate(options):
        make(f"{number}.ts", each)
    Path("a.ts").write_bytes(b"".join(Path(f"{n}.ts").read_bytes() for n in range(len(options))))


def samples(name):
    words = f"ffmpeg -v error -i {name} -vn -ac 1 -ar 8000 -f u8 -".split()
    return len(subprocess.check_output(words, timeout=120))


@pytest.mark.parametrize("rates", [(48000, 22050), (22050, 48000)])
def test_sound_whose_rate_changes_keeps_its_length(files, fill, rates):
    joined(*(f"-f lavfi -i sine=d=1:r={rate} -c:v mpeg2video -c:a aac" for rate in rates))
    fill("a.ts --box 2,2,4,4 --frames 0 -o b.mp4")
    assert samples("b.mp4") == pytest.approx(samples("0.ts") + samples("1.ts"), abs=400)


def test_a_change_of_aspect_is_named_once(files, fill):
    joined(*(f"-c:v mpeg2video -aspect {aspect}" for aspect in ("4:3", "16:9")))
    notes = fill("a.ts --box 2,2,4,4 --frames 0 -o b.mp4")["notes"]
    assert sum("first one's pixel aspect" in note for note in notes) == 1
