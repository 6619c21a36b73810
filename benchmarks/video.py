"""A logo removed from video, beside FFmpeg's delogo: accuracy, time and peak memory.

The logo is drawn on a clip, which both tools repair and encode as H.264 at the same quality. Times
are of whole processes, so use a quiet machine. Needs the ffmpeg program. Exits with 1 if a run
failed. For a minute of 1080p beside ten seconds of it: --size 1920x1080 --seconds 10 60
"""

import argparse
import itertools
import math
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import av
import numpy as np
from PIL import Image

from benchmarks.images import mosaic
from benchmarks.process import RunFailedError, measure
from benchmarks.tables import markdown
from benchmarks.trial import PRESETS
from spc_cli.core.types import Array

_RATE = 25
_QUALITY, _CRF = 80, 17  # the command's default, and what it means to x264
_LOGO = (1632, 64, 240, 80)  # X, Y, W and H in 1080p; other sizes scale it
_PAN = 4  # pixels a frame in 1080p
_ZOOM = 2  # footage is softer than the sample photographs


def _ffmpeg(*arguments: str | Path) -> list[str | Path]:
    return [str(shutil.which("ffmpeg")), "-v", "error", "-nostdin", "-y", *arguments]


def _panning(width: int, height: int, count: int) -> Iterator[Array]:
    """A camera that pans over the sample photographs, and sways a little."""
    scale = height / 1080
    sway, period = round(40 * scale), 4 * width
    scene = Image.fromarray(mosaic((height + 2 * sway) // _ZOOM + 1, period // _ZOOM))
    wide = np.asarray(scene.resize((period, scene.height * _ZOOM), Image.Resampling.BICUBIC))
    wide = np.hstack([wide, wide[:, :width]])
    for number in range(count):
        top = sway + round(sway * math.sin(number / 40))
        left = round(number * _PAN * scale) % period
        yield wide[top : top + height, left : left + width]


def _make_clean(path: Path, source: Path | None, size: tuple[int, int], seconds: float) -> None:
    encoding = ["-c:v", "libx264", "-preset", "veryfast", "-crf", "12", "-pix_fmt", "yuv420p"]
    if source is not None:
        taken = ["-t", str(seconds), "-an", "-vf", "scale={}:{}".format(*size)]
        measure(_ffmpeg("-stream_loop", "-1", "-i", source.resolve(), *taken, *encoding, path))
        return
    raw = ["-f", "rawvideo", "-pix_fmt", "rgb24", "-s", "{}x{}".format(*size), "-r", str(_RATE)]
    with subprocess.Popen(_ffmpeg(*raw, "-i", "-", *encoding, path), stdin=subprocess.PIPE) as run:
        assert run.stdin is not None
        for frame in _panning(*size, round(seconds * _RATE)):
            run.stdin.write(frame.tobytes())
    if run.returncode:
        raise RunFailedError("ffmpeg could not make the clip")


def _hole_psnr(clean: Path, repaired: Path, logo: list[int]) -> float:
    x, y, width, height = logo
    errors = []
    with av.open(clean) as true, av.open(repaired) as found:
        for pair in zip(true.decode(video=0), found.decode(video=0), strict=True):
            a, b = (f.to_ndarray(format="rgb24")[y : y + height, x : x + width] for f in pair)
            errors.append(np.mean((a.astype(float) - b) ** 2))
    return 10 * math.log10(255**2 / np.mean(errors))


def compare(
    source: Path | None, size: tuple[int, int], seconds: float, preset: str
) -> Iterator[tuple[object, ...]]:
    logo = [2 * round(part * size[0] / 1920 / 2) for part in _LOGO]
    place = "x={}:y={}:w={}:h={}".format(*logo)
    with tempfile.TemporaryDirectory() as folder:
        clean, marked, out = (Path(folder, f"{name}.mp4") for name in ("clean", "logo", "out"))
        _make_clean(clean, source, size, seconds)
        drawing = ["-vf", f"drawbox={place}:c=white:t=fill", "-preset", "veryfast", "-crf", "12"]
        measure(_ffmpeg("-i", clean, *drawing, marked))
        # Both get two pixels to spare, for the logo's colour rings beyond its edge.
        spare = f"x={logo[0] - 2}:y={logo[1] - 2}:w={logo[2] + 4}:h={logo[3] + 4}"
        options = (
            f"--box {','.join(map(str, logo))} --grow 2 --preset {preset} --quality {_QUALITY}"
        )
        commands: dict[str, list[str | Path]] = {
            "delogo": _ffmpeg("-i", marked, "-vf", f"delogo={spare}", "-crf", str(_CRF), out),
            preset: [sys.executable, "-m", "spc_cli", marked, *options.split(), "-q", "-o", out],
        }
        baseline = None
        for method, command in commands.items():
            print(f"{seconds:g} s, {method}", file=sys.stderr)
            cost = measure(command)
            baseline = baseline or cost.seconds
            figures = (_hole_psnr(clean, out, logo), cost.seconds, cost.seconds / baseline)
            yield (f"{seconds:g} s of {size[0]}x{size[1]}", method, *figures, round(cost.megabytes))


def _size(text: str) -> tuple[int, int]:
    width, height = map(int, text.split("x"))
    if width % 2 or height % 2 or width < 160 or height < width / 8:
        raise ValueError(text)
    return width, height


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.video", description=__doc__)
    add = parser.add_argument
    add("clip", nargs="?", type=Path, help="looped as needed; default: a pan over sample_images/")
    add("--seconds", type=float, nargs="+", default=[4], help="the lengths to run (4)")
    add("--size", type=_size, default=(640, 360), help="even, and 160 wide or more (640x360)")
    add("--preset", default="balanced", choices=[name for name in PRESETS if name != "paper"])
    options = parser.parse_args()
    if not shutil.which("ffmpeg"):
        parser.error("it needs the ffmpeg program")
    if min(options.seconds) < 1 / _RATE:
        parser.error("--seconds must be at least one frame")
    runs = (compare(options.clip, options.size, each, options.preset) for each in options.seconds)
    header = ("Clip", "Method", "PSNR in the hole (dB)", "Seconds", "Times delogo", "Peak MB")
    try:
        print(markdown(header, list(itertools.chain(*runs)), text_columns=2))
    except RunFailedError as error:
        sys.exit(f"the run failed: {error}")


if __name__ == "__main__":
    main()
