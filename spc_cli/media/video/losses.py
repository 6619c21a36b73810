"""What a film lost in being written, found by reading the output back and comparing the two."""

import math
import struct
from collections.abc import Iterator
from typing import Any

from spc_cli.media.video.containers import lost_nodes
from spc_cli.media.video.decoding import Film, opened, picture_stream
from spc_cli.media.video.display import Display
from spc_cli.media.video.planes import FULL_RANGE
from spc_cli.media.video.tags import missing_tags
from spc_cli.media.video.timeline import IN_SYNC, Span
from spc_cli.media.video.tracks import Kept, codec_of, is_cover, kind

# The side data that a viewer would miss.
SIDE_DATA = {
    "MASTERING_DISPLAY_METADATA": "the HDR mastering display",
    "CONTENT_LIGHT_LEVEL": "the HDR light levels",
    "AMBIENT_VIEWING_ENVIRONMENT": "the HDR viewing environment",
    "DYNAMIC_HDR_PLUS": "the HDR10+ data",
    "DYNAMIC_HDR_VIVID": "the HDR Vivid data",
    "DOVI_RPU_BUFFER": "the Dolby Vision HDR data",
    "DOVI_METADATA": "the Dolby Vision HDR data",
    "ICC_PROFILE": "the colour profile",
    "SPHERICAL": "the 360-degree projection",
    "STEREO3D": "the 3D layout",
    "A53_CC": "the closed captions",
    "AFD": "the active format description",
    "S12M_TIMECODE": "the timecodes in the frames",
    "AVCHD": "the camcorder's dates and settings in the frames",
}
_UNSPECIFIED = 2
_ASPECT_ROUNDING, _STRETCH_ROUNDING = 0.002, 0.02
# At the ends of the headers of a movie and of a track, in fixed point.
_RATE_AND_VOLUME, _VOLUME, _SIZE = slice(-80, -74), slice(-48, -46), slice(-8, None)
_NORMAL_RATE, _FULL_VOLUME = b"\0\1\0\0", b"\1\0"
# Seconds. Formats differ in how long they play a track's last packet.
_SAME_END = 0.1


def compare(film: Film, old: Any, kept: list[Kept], display: Display, written: Film) -> list[str]:
    """Names for what `written` lacks of `film`, which is open as `old`.

    The `kept` tracks and the `display` are what it should have.
    """
    with opened(written.source) as new:
        lost = [*_of_picture(display, written.display), *_of_tracks(old, kept, new, written)]
        lost += _of_headers(film, kept)
        if abs(_stretch(film, old) / _stretch(written, new) - 1) > _STRETCH_ROUNDING:
            lost.append("the stretch of the picture in its track's header")
        if len(new.chapters()) < len(old.chapters()):
            lost.append("the chapters")
    # AVI states the length of its picture alone.
    kinds = ("video",) if written.demuxer == "avi" else ("video", "audio")
    spans = [each.span for each in kept if each.track.type in kinds and not is_cover(each.track)]
    length = max(span.end for span in spans) - min(span.start for span in spans)
    if (missing := min(length, film.promised) - written.promised) > _SAME_END:
        lost.append(f"the last {missing:.2f} s")
    longer = written.promised - max(film.promised, film.picture.end)
    if "mov" in film.demuxer and "mov" in written.demuxer and longer > _SAME_END:
        lost.append(f"the timing of its end, which is now {longer:.2f} s later")
    holders = [old.metadata, *(track.metadata for track in old.streams)]
    holders += [chapter["metadata"] for chapter in old.chapters()]
    tags = [tag for holder in holders for tag in holder.items()]
    lost += lost_nodes(film.contents, written.contents, tags, [each.track.id for each in kept])
    return list(dict.fromkeys(lost))


def _of_tracks(old: Any, kept: list[Kept], new: Any, written: Film) -> Iterator[str]:
    main, unmatched, missing = picture_stream(old), list(new.streams), missing_tags(old, new, new)
    # A muxer may move all tracks together, which nobody can notice.
    shift = written.picture.start - next(each.span.start for each in kept if each.track is main)
    for track, codec, span in kept:
        twin = next((other for other in unmatched if kind(other) == kind(track)), None)
        if twin is None:
            yield f"the {kind(track)}"
            continue
        unmatched.remove(twin)
        if is_cover(track):
            continue
        name = "the picture" if track is main else f"{track.type} track {track.index}"
        if codec_of(twin) != codec:
            yield f"the codec of {name}, which now reads as {codec_of(twin) or 'unknown'}"
        if track.type != "attachment":
            yield from _of_times(name, span, written.timeline.tracks[twin.index], shift, track.type)
        missing += missing_tags(track, twin, new)
        is_only = sum(kind(other) == kind(track) for other in old.streams) == 1
        for flag in track.disposition & ~twin.disposition:
            if flag.name != "default" or not is_only or track.type == "subtitle":
                yield f"the '{flag.name}' flag of track {track.index}"
    if missing:
        yield f"the tags {', '.join(dict.fromkeys(missing))}"


def _of_headers(film: Film, kept: list[Kept]) -> Iterator[str]:
    """FFmpeg reads none of these, and writes the normal values."""
    headers = film.contents.headers
    if headers.get(None, b"")[_RATE_AND_VOLUME] not in (b"", _NORMAL_RATE + _FULL_VOLUME):
        yield "the speed or volume that it asks players for"
    for track in (each.track for each in kept if each.track.type == "audio"):
        if (volume := headers.get(track.id, b"")[_VOLUME]) not in (b"", _FULL_VOLUME):
            yield f"the volume of {int.from_bytes(volume) / 256:.0%} for audio track {track.index}"


def _stretch(film: Film, container: Any) -> float:
    """How much wider than FFmpeg a player that follows the track's matrix and size shows it."""
    display, header = film.display, film.contents.headers.get(picture_stream(container).id, b"")
    a, b, _, c, d = (display.matrix or [1, 0, 0, 0, 1])[:5]
    stretch = (math.hypot(a, b) or 1) / (math.hypot(c, d) or 1)
    width, height = struct.unpack(">II", header[_SIZE].ljust(8, b"\0"))
    if not (width and height):
        return stretch
    # Writers differ in whether the size allows for the pixel aspect and the clean aperture.
    sizes = (display.size, display.baked(crop=True, turn=False)[1].size)
    ratios = [width / height * y / x / k for x, y in sizes for k in (1, display.pixel_aspect)]
    return stretch * min(ratios, key=lambda ratio: abs(math.log(ratio)))


def _of_times(name: str, old: Span, new: Span, shift: float, type: str) -> Iterator[str]:
    # Where frames are reordered, MP4 gives each the duration of another, so their end is a guess.
    was, end = (old.last, new.last - shift) if type == "video" else (old.end, new.end - shift)
    if new.start > new.end:
        yield f"all that {name} held"
    elif abs(new.start - shift - old.start) > IN_SYNC or abs(end - was) > _SAME_END:
        yield (
            f"the timing of {name}, which played from {old.start:z.2f} to {was:z.2f} s "
            f"and now does from {new.start - shift:z.2f} to {end:z.2f} s"
        )


def _of_picture(old: Display, new: Display) -> Iterator[str]:
    yield from (
        name for key, name in SIDE_DATA.items() if key in old.side_data.keys() - new.side_data
    )
    if abs(old.pixel_aspect / new.pixel_aspect - 1) > _ASPECT_ROUNDING:
        yield f"the pixel aspect of {old.pixel_aspect.numerator}:{old.pixel_aspect.denominator}"
    if old.fields not in ("P", new.fields):
        yield "the field order of the interlaced picture"
    if old.orientation != new.orientation:
        yield "the rotation"
    if old.aperture != new.aperture:
        yield "the clean aperture, which crops the picture"
    stated = {key: tag for key, tag in old.colour.items() if tag not in (0, _UNSPECIFIED)}
    stated.pop("color_range", None)
    is_full = old.colour.get("color_range") == FULL_RANGE and old.format.startswith("yuv")
    stated |= {"color_range": FULL_RANGE} if is_full else {}
    if any(new.colour[key] != tag for key, tag in stated.items()):
        yield "the colour tags"
