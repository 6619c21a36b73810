"""Video, through PyAV. Timing, colour tags and sound are kept.

Matroska and AVI are written losslessly unless a quality is given. The other formats are lossy.
"""

import heapq
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from fractions import Fraction
from typing import Any, BinaryIO, NamedTuple

import av
import numpy as np
from av.video.reformatter import Interpolation
from numpy.typing import NDArray

from spc_cli.core.errors import InpaintError
from spc_cli.media.formats import Format
from spc_cli.media.limits import check_picture
from spc_cli.media.model import Media, Metadata, Source
from spc_cli.media.pictures import common as pictures
from spc_cli.media.video import tracks as video_tracks

_CONTAINERS = {
    "MP4": "mp4",
    "QuickTime": "mov",
    "WebM": "webm",
    "Matroska": "matroska",
    "AVI": "avi",
}
_CAN_BE_LOSSLESS = ("Matroska", "AVI")
_DEFAULT_QUALITY = 80
# Channels -> the pixel format of 8-bit and of 16-bit arrays, and the same for FFV1.
_ARRAY_FORMATS = {1: ("gray", "gray16le"), 3: ("rgb24", "rgb48le"), 4: ("rgba", "rgba64le")}
_FFV1_FORMATS = {1: ("gray", "gray16le"), 3: ("bgr0", "gbrp16le"), 4: ("bgra", "gbrap16le")}
# The signs of a display matrix's upper left corner -> the EXIF orientation that means the same.
_ORIENTATIONS = {
    (-1, 0, 0, 1): 2, (-1, 0, 0, -1): 3, (1, 0, 0, -1): 4, (0, 1, 1, 0): 5,
    (0, 1, -1, 0): 6, (0, -1, -1, 0): 7, (0, -1, 1, 0): 8,
}  # fmt: skip
_BT709, _LIMITED_RANGE = 1, 1
# The tag of a stream's YUV matrix -> the converter's name for it. Any other is taken as BT.601.
_MATRICES = {1: "ITU709", 4: "FCC", 7: "SMPTE240M", 9: "BT2020"}
# Without the last two, each pass through RGB darkens the picture a little.
_ACCURATE = Interpolation.BICUBIC | Interpolation.ACCURATE_RND | Interpolation.FULL_CHR_H_INT


class _Clock(NamedTuple):
    rate: Fraction
    time_base: Fraction
    stamps: list[int]


class _Details(NamedTuple):
    source: Source
    clock: _Clock
    pixel_aspect: Fraction | None
    colour: dict[str, int]


def read(source: Source) -> Media:
    with _opened(source) as container:
        stream = _picture_stream(container)
        context = stream.codec_context
        channels, is_deep = _sample_kind(context.format)
        size = (context.width, context.height, channels)
        check_picture(*size, frames=stream.frames or 1, itemsize=1 + is_deep)
        count = _count_frames(container, stream)
        check_picture(*size, frames=count, itemsize=1 + is_deep)

    with _opened(source) as container:
        stream = _picture_stream(container)
        frames = np.empty((count, size[1], size[0], channels), np.uint16 if is_deep else np.uint8)
        stamps: list[int | None] = []
        for frame in container.decode(stream):
            if frame.is_corrupt or (frame.width, frame.height) != size[:2]:
                raise ValueError(f"frame {len(stamps) + 1} is corrupt or of another size")
            if not stamps:
                orientation, colour = _orientation(frame), _colour_tags(frame)
            pixels = frame.reformat(
                format=_ARRAY_FORMATS[channels][is_deep], interpolation=_ACCURATE
            )
            frames[len(stamps)] = np.atleast_3d(pixels.to_ndarray())
            stamps.append(frame.pts)
        if not stamps:
            raise ValueError("no frame could be decoded")
        clock = _source_clock(stream, stamps)
        aspect = stream.sample_aspect_ratio or None
        has_sound, codec = bool(container.streams.audio), stream.codec_context.codec
    ticks = np.diff(clock.stamps).tolist()
    durations = (
        *(float(1000 * tick * clock.time_base) for tick in ticks),
        float(1000 / clock.rate),
    )
    return pictures.from_frames(
        frames[: len(stamps)],
        Metadata(orientation=orientation, durations=durations),
        lossy=codec.lossy,
        companions="the sound" if has_sound else None,
        details=_Details(
            source, clock, 1 / aspect if aspect and orientation > 4 else aspect, colour
        ),
    )


def obstacle(media: Media, format: Format) -> str | None:
    if media.channels in (2, 4) and format.name not in _CAN_BE_LOSSLESS:
        return "an alpha channel"
    return None


def write(
    media: Media, data: NDArray[Any], file: BinaryIO, format: Format, quality: int | None
) -> list[str]:
    details: _Details | None = media.details
    frames, metadata = pictures.to_frames(media, data)
    if frames.shape[-1] == 2:
        frames = frames[..., [0, 0, 0, 1]]
    clock = details.clock if details else _clock_from_durations(metadata.durations)
    notes = pictures.dropped_metadata(metadata, format.name)
    if format.name == "AVI":
        # AVI has no time stamps, only a rate.
        clock = _Clock(clock.rate, 1 / clock.rate, list(range(len(frames))))
    if frames.shape[-1] == 4 and quality is not None:
        quality = None
        notes.append("--quality does not apply: only lossless video keeps an alpha channel")
    if quality is None and format.name not in _CAN_BE_LOSSLESS:
        quality = _DEFAULT_QUALITY

    with ExitStack() as stack:
        # bitexact keeps random identifiers out, so that equal runs give equal files.
        options = {"fflags": "+bitexact"}
        output = stack.enter_context(av.open(file, "w", _CONTAINERS[format.name], options))
        stream = _add_picture_stream(output, frames, clock, details, format, quality)
        packets = [_encode(stream, frames, clock)]
        if details is not None:
            old = stack.enter_context(_opened(details.source))
            output.metadata.update(old.metadata)
            with _opened(details.source) as trial:
                fitting = video_tracks.fitting(trial, _CONTAINERS[format.name])
            packets.append(video_tracks.carry_over(old, output, fitting, notes))
        for packet in heapq.merge(*packets, key=video_tracks.packet_time):
            output.mux(packet)
    if quality is not None:
        notes.append(
            f"{format.name} video is lossy (quality {quality}), so known values change slightly; "
            "write .mkv without --quality to keep them exact"
        )
    return notes


@contextmanager
def _opened(source: Source) -> Iterator[Any]:
    # With no protocol allowed, a playlist in disguise can reach neither a URL nor another file.
    options = {"protocol_whitelist": "none"}
    with (
        source.open() as file,
        av.open(file, "r", None, options, metadata_errors="replace") as film,
    ):
        yield film


def _picture_stream(container: Any) -> Any:
    for stream in container.streams.video:
        if not stream.disposition & av.stream.Disposition.attached_pic:
            if stream.codec_context is None or stream.codec_context.format is None:
                raise ValueError("its pictures cannot be decoded")
            return stream
    raise InpaintError("it holds no video stream")


def _sample_kind(pixel_format: Any) -> tuple[int, bool]:
    """The number of channels to read, and whether they have more than 8 bits."""
    parts = pixel_format.components
    is_deep = max(part.bits for part in parts) > 8
    if pixel_format.has_palette:
        return 3, False
    return {1: 1, 2: 4}.get(len(parts), len(parts)), is_deep


def _count_frames(container: Any, stream: Any) -> int:
    """Count packets without decoding them. FFmpeg would take a file cut short for a short film."""
    count, end = 0, 0.0
    for packet in container.demux():
        if packet.is_corrupt:
            raise ValueError("the file is truncated")
        count += packet.size > 0 and packet.stream.index == stream.index
        if packet.pts is not None:
            end = max(end, float((packet.pts + (packet.duration or 0)) * packet.time_base))
    promised = (container.duration or 0) / av.time_base
    if container.format.name == "avi":
        promised = float(stream.frames * stream.time_base)
    slack = max(2 / float(stream.guessed_rate or 1), 0.1)
    is_complete = 0 < stream.frames <= count
    if not is_complete and end < promised - slack:
        raise ValueError(f"it ends after {end:.1f} of its {promised:.1f} seconds")
    return count


def _orientation(frame: Any) -> int:
    matrix = frame.side_data.get("DISPLAYMATRIX")
    if matrix is None:
        return 1
    signs = np.sign(np.frombuffer(bytes(matrix), np.int32)[[0, 1, 3, 4]])
    return _ORIENTATIONS.get(tuple(signs.tolist()), 1)


def _colour_tags(frame: Any) -> dict[str, int]:
    tags = {key: int(getattr(frame, key)) for key in ("color_primaries", "color_trc")}
    if frame.format.name.startswith("yuv"):
        tags |= {"colorspace": int(frame.colorspace), "color_range": int(frame.color_range)}
    return tags


def _source_clock(stream: Any, stamps: list[int | None]) -> _Clock:
    rate = Fraction(stream.guessed_rate or stream.average_rate or 25)
    present = sorted({stamp for stamp in stamps if stamp is not None})
    if len(present) < len(stamps) or stream.container.format.name == "avi":
        return _Clock(rate, 1 / rate, list(range(len(stamps))))
    return _Clock(rate, stream.time_base, present)


def _clock_from_durations(durations: tuple[float, ...]) -> _Clock:
    # Browsers show a frame of no duration for a tenth of a second.
    ticks = [max(round(duration or 100), 1) for duration in durations]
    stamps = np.cumsum([0, *ticks[:-1]]).tolist()
    rate = Fraction(1000 * len(ticks), sum(ticks)).limit_denominator(1001)
    return _Clock(rate, Fraction(1, 1000), stamps)


def _add_picture_stream(
    output: Any,
    frames: NDArray[Any],
    clock: _Clock,
    details: _Details | None,
    format: Format,
    quality: int | None,
) -> Any:
    _, height, width, channels = frames.shape
    is_deep = frames.itemsize == 2
    colour = dict(details.colour) if details else {}
    if quality is None:
        # The current level cuts frames into slices, and refuses those too narrow to cut.
        options = {"level": "1"} if min(width, height) < 16 else {}
        stream = output.add_stream("ffv1", clock.rate, options)
        stream.pix_fmt = _FFV1_FORMATS[channels][is_deep]
        colour = {key: colour[key] for key in ("color_primaries", "color_trc") if key in colour}
    else:
        is_vp9 = format.name == "WebM"
        options = {"crf": str(round((100 - quality) * (0.55 if is_vp9 else 0.45)) + 8)}
        options |= {"b": "0", "cpu-used": "4"} if is_vp9 else {}
        options |= {"bf": "0"} if format.name == "AVI" else {}
        stream = output.add_stream("libvpx-vp9" if is_vp9 else "libx264", clock.rate, options)
        # H.264 can halve the colour planes only of even sizes.
        is_halved = is_vp9 or not (width % 2 or height % 2)
        shallow = "yuv420p" if is_halved else "yuv444p"
        offered = {choice.name for choice in stream.codec_context.codec.video_formats}
        stream.pix_fmt = shallow + "10le" * (is_deep and f"{shallow}10le" in offered)
        colour = {"colorspace": _BT709, "color_range": _LIMITED_RANGE} | colour
    stream.width, stream.height = width, height
    stream.time_base = stream.codec_context.time_base = clock.time_base
    for key, value in colour.items():
        setattr(stream.codec_context, key, value)
    if details and details.pixel_aspect:
        stream.codec_context.sample_aspect_ratio = details.pixel_aspect
    return stream


def _encode(stream: Any, frames: NDArray[Any], clock: _Clock) -> Iterator[Any]:
    context, channels = stream.codec_context, frames.shape[-1]
    array_format = _ARRAY_FORMATS[channels][frames.itemsize == 2]
    conversion: dict[str, Any] = {"format": stream.pix_fmt, "interpolation": _ACCURATE}
    if stream.pix_fmt.startswith("yuv"):
        conversion["dst_colorspace"] = _MATRICES.get(context.colorspace, "ITU601")
        conversion["dst_color_range"] = context.color_range or _LIMITED_RANGE
    frame_ticks = max(round(1 / (clock.rate * clock.time_base)), 1)
    for pixels, stamp in (*zip(frames, clock.stamps, strict=True), (None, 0)):
        frame = None  # the last round flushes the encoder
        if pixels is not None:
            pixels = np.ascontiguousarray(pixels[..., 0] if channels == 1 else pixels)
            frame = av.VideoFrame.from_ndarray(pixels, format=array_format).reformat(**conversion)
            frame.pts, frame.time_base = stamp, clock.time_base
        for packet in stream.encode(frame):
            packet.duration = packet.duration or frame_ticks
            yield packet
