"""Writing a film a frame at a time."""

import io
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
import numpy as np

from spc_cli.core.notes import Note, Notes
from spc_cli.media.formats import Format, identify
from spc_cli.media.model import OutputFile, Source
from spc_cli.media.video import codecs, planes
from spc_cli.media.video.clips import Frame, Write
from spc_cli.media.video.containers import ISO
from spc_cli.media.video.containers.user_data import UserData, user_data
from spc_cli.media.video.decoding import RAW_TAGS, Film, mean_rate, opened, picture_stream, survey
from spc_cli.media.video.display import Display
from spc_cli.media.video.losses import compare
from spc_cli.media.video.picture_track import Clock, PictureTrack
from spc_cli.media.video.tracks import Tracks

_CONTAINERS = {
    "MP4": "mp4",
    "QuickTime": "mov",
    "WebM": "webm",
    "Matroska": "matroska",
    "AVI": "avi",
}
_TICK = Fraction(1, 90_000)  # for frames that come from no film: it suits the usual rates
# Frames come faster than the stated rate if their mean rate is above this many times that.
_FASTER = 1.05


@contextmanager
def encoding_stills(target: OutputFile, first: Frame, seconds: list[float]) -> Iterator[Write]:
    """For frames like `first`, whose durations, or just their mean, are given in `seconds`."""
    like, rate = planes.frame_from(first.pixels()), mean_rate(len(seconds), sum(seconds))
    display = Display((like.width, like.height), like.format.name)
    clock = Clock(rate, 1 / rate if target.format.name == "AVI" else _TICK, max(seconds))
    with _muxer(target, {}) as output:
        picture = PictureTrack(output, display, codecs.Origin(), clock, target.quality)
        picture.add(None)

        def write(frame: Frame) -> None:
            stored = planes.frame_from(frame.pixels())
            output.mux(picture.encode(stored, Fraction(frame.time), frame.duration))

        yield write
        output.mux(picture.flush(0))
    target.notes += picture.notes(target.format.name)


@contextmanager
def encoding_film(target: OutputFile, film: Film) -> Iterator[Callable[[planes.Planes], None]]:
    """For the frames of `film`. All else that it holds is carried over, or named in a note."""
    format, is_same = target.format, identify(film.source.head()) == target.format
    is_carried = is_same and _CONTAINERS[format.name] in ISO
    carried = user_data(film.source) if is_carried else UserData(b"", b"")
    with opened(film.source) as old:
        with _muxer(target, _options(film, old, format, carried)) as output:
            stream, clock = picture_stream(old), _clock(film, format)
            origin = codecs.Origin(film.codec, stream.profile, is_same)
            picture = PictureTrack(output, film.display, origin, clock, target.quality)
            tracks = Tracks(film, old, output, lambda: picture.add(stream))
            output.metadata.update(carried.placeholder)
            first_look, changes = dict[str, object](), Notes()

            def write(frame: planes.Planes) -> None:
                for name, setting in frame.look.items():
                    if setting != first_look.setdefault(name, setting):
                        when = f"despite a change at {frame.time:.2f} s"
                        changes.append(Note(f"all frames get the first one's {name}, {when}", name))
                start = frame.stamp - Fraction(tracks.zero)
                tracks.mux(picture.encode(frame.frame, start, frame.duration))

            yield write
            tracks.mux(picture.flush(min(film.picture.end - tracks.zero, film.promised)))
            tracks.catch_up(math.inf)
        carried.write_into(target.file)
        target.notes += [*changes, *tracks.notes]
        written = survey(Source(Path(target.file.name)))
        if lost := compare(film, old, tracks.kept, picture.display, written):
            target.notes.append(f"not kept in this {format.name} file: {'; '.join(lost)}")
    target.notes += picture.notes(format.name)


def _options(film: Film, old: Any, format: Format, carried: UserData) -> dict[str, str]:
    if _CONTAINERS[format.name] not in ISO:
        # In AVI, a sound's priming must not cost the picture a whole slot.
        return {"avoid_negative_ts": "disabled"} if format.name == "AVI" else {}
    # Phones name their tags in reverse domain form, which needs QuickTime's list of keys.
    has_keys = any("." in key for key in old.metadata) and not carried.in_header
    flags = {"+use_metadata_tags": has_keys, "+faststart": b"moov" in film.source.head()[:64]}
    movflags = "".join(flag for flag, is_set in flags.items() if is_set) or "0"
    return {"movflags": movflags, "strict": "unofficial"}  # the boxes of 360-degree and 3D video


def _clock(film: Film, format: Format) -> Clock:
    if format.name != "AVI":
        longest = np.diff(np.sort(film.picture.frame_starts), append=film.picture.end).max()
        return Clock(film.rate, film.time_base, longest)
    # Each frame needs a slot of its own, or the picture would fall ever further behind the sound.
    mean = mean_rate(film.picture.count, film.picture.end - film.picture.start)
    rate = Fraction(math.ceil(mean)) if mean > _FASTER * film.rate else film.rate
    return Clock(rate, 1 / rate, 0)


@contextmanager
def _muxer(target: OutputFile, options: dict[str, str]) -> Iterator[Any]:
    file, container = target.file, _CONTAINERS[target.format.name]
    # Given a name, FFmpeg writes by itself, so no callback swallows a full disk or Ctrl-C.
    where = file if isinstance(file, io.BytesIO) else f"file:{Path(file.name).absolute()}"
    # bitexact keeps random identifiers out, so that equal runs give equal files.
    options = {"fflags": "+bitexact", **options}
    output = av.open(where, "w", container, container_options=options, **RAW_TAGS)
    try:
        yield output
        output.close()
    finally:
        with suppress(av.FFmpegError, OSError):  # after a failure, this would hide the cause
            output.close()
