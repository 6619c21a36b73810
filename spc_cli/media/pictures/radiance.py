"""Radiance pictures (.hdr): linear light as three 8-bit mantissas with a shared exponent."""

import re

import imagecodecs
import numpy as np

from spc_cli.core.types import Array
from spc_cli.media.limits import RUN_LENGTHS, check_claim, check_picture
from spc_cli.media.model import Media, Metadata, OutputFile, Source
from spc_cli.media.pictures import common as pictures

_HEADER = re.compile(rb"(.*?\n)\r?\n([-+][XY]) +(\d+) +([-+][XY]) +(\d+) *\r?\n", re.DOTALL)
_PLAIN_HEADER = b"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n"
# The directions of the slow and the fast axis, in the order of EXIF's orientations 1 to 8.
_DIRECTIONS = [
    (b"-Y", b"+X"), (b"-Y", b"-X"), (b"+Y", b"-X"), (b"+Y", b"+X"),
    (b"+X", b"-Y"), (b"-X", b"-Y"), (b"-X", b"+Y"), (b"+X", b"+Y"),
]  # fmt: skip
_PRECISION = "8 bits and an exponent, never negative"
_LARGEST = 1e38  # just under what the exponent can reach
# A higher percentile spares more highlights in a preview, and leaves the rest of it darker.
_WHITE_PERCENTILE = 98
_DISPLAY_GAMMA = 2.2


def read(source: Source) -> Media:
    content = source.read_bytes()
    match = _HEADER.match(content)
    if not match or (match[2], match[4]) not in _DIRECTIONS:
        raise ValueError("its header gives no size")
    header, rows, columns = match[1], int(match[3]), int(match[5])
    check_claim(4 * rows * columns, len(content), RUN_LENGTHS)
    check_picture(columns, rows, 3, itemsize=4)
    frame = np.empty((rows, columns, 3), np.float32)
    imagecodecs.rgbe_decode(content[match.end() :], header=False, rle=True, out=frame)
    lines = set(header.splitlines()[1:]) - set(_PLAIN_HEADER.splitlines())
    return pictures.from_frames(
        frame[None],
        Metadata(orientation=1 + _DIRECTIONS.index((match[2], match[4]))),
        linear=True,
        companions="the header's lines, such as exposure and colour space" if lines else None,
        details=header,
    )


def obstacle(media: Media, format_name: str) -> str | None:
    return pictures.not_linear_light(media, channels=(1, 3))


def write(media: Media, data: Array, output: OutputFile) -> None:
    frames, metadata = pictures.to_frames(media, data)
    light = np.nan_to_num(frames[0]).astype(np.float32).clip(0, _LARGEST)
    light = light.repeat(3 // media.channels, -1)
    # The codec truncates. Half a step more makes it round, and keeps exact values as they are.
    brightest = light.max(-1, keepdims=True)
    light += np.ldexp(np.sign(brightest), np.frexp(brightest)[1] - 9)
    (slow, fast), (rows, columns, _) = _DIRECTIONS[metadata.orientation - 1], light.shape
    output.file.write(media.details or _PLAIN_HEADER)
    output.file.write(b"\n%b %d %b %d\n" % (slow, rows, fast, columns))
    # Run lengths make noise larger than the four bytes a pixel that the codec would reserve.
    output.file.write(imagecodecs.rgbe_encode(light, header=False, rle=True, out=2 * light.size))
    if not media.details:
        output.notes.append(pictures.lossy_note("Radiance", _PRECISION, ".exr"))


def display_white(light: Array) -> float:
    """The level above which only highlights lie."""
    finite = light[np.isfinite(light)]
    level = float(np.percentile(finite, _WHITE_PERCENTILE)) if finite.size else 0.0
    return level if level > 0 else 1.0


def tone_mapped(light: Array, white: float | None = None) -> Array:
    """Linear light as 8 bits for a screen. Values above `white` are clipped."""
    white = white or display_white(light)
    light = np.nan_to_num(light.astype(np.float32), posinf=0).clip(0)
    return np.rint(255 * np.minimum(light / white, 1) ** (1 / _DISPLAY_GAMMA)).astype(np.uint8)
