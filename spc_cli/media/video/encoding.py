"""Writing a film a frame at a time."""

import io
import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from fractions import Fraction
from pathlib import Path
from typing import Any, BinaryIO

import av
import numpy as np

from spc_cli.core.notes import Note, Notes
from spc_cli.media.formats import Format, identify
from spc_cli.media.model import Source
from spc_cli.media.video import codecs, planes
from spc_cli.media.video.clips import Frame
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
_TICKS = 90_000  # a second, for frames that come from no film: it suits the usual rates
# Frames come faster than the stated rate if their mean rate is above this many times that.
_FASTER = 1.05


class Encoder:
    """Takes the frames. Its `notes` are complete when the `encoding` block has ended."""

    def __init__(self, picture: PictureTrack, tracks: Tracks | None, output: Any) -> None:
        self.notes: list[str] = Notes()
        self._look: dict[str, object] = {}
        self._picture, self._tracks, self._output = picture, tracks, output

    def write(self, frame: Frame) -> None:
        if isinstance(frame, planes.Planes):
            stored, self._look = frame.frame, self._look or frame.look
            change = f"despite a change at {frame.time:.2f} s"
            for name in (name for name, first in self._look.items() if frame.look[name] != first):
                self.notes.append(Note(f"all frames get the first one's {name}, {change}", name))
            start = frame.stamp - Fraction(self._tracks.zero if self._tracks else 0)
        else:
            stored, start = planes.frame_from(frame.pixels()), Fraction(frame.time)
        self._mux(self._picture.encode(stored, start, frame.duration))

    def finish(self, end: float = 0) -> None:
        self._mux(self._picture.flush(end))
        if self._tracks is not None:
            self._tracks.catch_up(float("inf"))
        self._output.close()

    def _mux(self, packets: list[Any]) -> None:
        for packet in packets:
            seconds = float((packet.dts or 0) * packet.time_base)
            self._output.mux(packet)
            if self._tracks is not None:
                self._tracks.catch_up(seconds)


@contextmanager
def encoding(
    file: BinaryIO, format: Format, quality: int | None, origin: Film | Frame, seconds: list[float]
) -> Iterator[Encoder]:
    """Write into an empty file. `origin` is the film that the frames come from, or one of them.

    Without a film, the durations of the frames, or just their mean, are given in `seconds`.
    """
    if isinstance(origin, Film):
        with opened(origin.source) as old:
            yield from _from_film(file, format, quality, origin, old)
        return
    first = planes.frame_from(origin.pixels())
    display = Display((first.width, first.height), first.format.name)
    with _muxer(file, format, {}) as output:
        rate = mean_rate(len(seconds), sum(seconds))
        tick = 1 / rate if format.name == "AVI" else Fraction(1, _TICKS)
        clock = Clock(rate, tick, max(seconds))
        picture = PictureTrack(output, display, codecs.Origin(), clock, quality)
        picture.add(None)
        yield (encoder := Encoder(picture, None, output))
        encoder.finish()
    encoder.notes += picture.notes(format.name)


def _from_film(
    file: BinaryIO, format: Format, quality: int | None, film: Film, old: Any
) -> Iterator[Encoder]:
    head = film.source.head()
    stream, is_same, options = picture_stream(old), identify(head) == format, {}
    carried = UserData(b"", b"")
    if _CONTAINERS[format.name] in ISO:
        carried = user_data(film.source) if is_same else carried
        # Phones name their tags in reverse domain form, which needs QuickTime's list of keys.
        has_keys = any("." in key for key in old.metadata) and not carried.in_header
        flags = {"+use_metadata_tags": has_keys, "+faststart": b"moov" in head[:64]}
        options["movflags"] = "".join(flag for flag, is_set in flags.items() if is_set) or "0"
        options["strict"] = "unofficial"  # for the boxes of 360-degree and 3D video
    elif format.name == "AVI":  # a sound's priming must not cost the picture a whole slot
        options["avoid_negative_ts"] = "disabled"
    with _muxer(file, format, options) as output:
        origin = codecs.Origin(film.codec, stream.profile, is_same)
        picture = PictureTrack(output, film.display, origin, _clock(film, format), quality)
        tracks = Tracks(film, old, output, lambda: picture.add(stream))
        output.metadata.update(carried.placeholder)
        yield (encoder := Encoder(picture, tracks, output))
        encoder.finish(min(film.picture.end - tracks.zero, film.promised))
    carried.write_into(file)
    encoder.notes += tracks.notes
    written = survey(Source(Path(file.name)))
    if lost := compare(film, old, tracks.kept, picture.display, written):
        encoder.notes.append(f"not kept in this {format.name} file: {'; '.join(lost)}")
    encoder.notes += picture.notes(format.name)


def _clock(film: Film, format: Format) -> Clock:
    if format.name != "AVI":
        longest = np.diff(np.sort(film.picture.frame_starts), append=film.picture.end).max()
        return Clock(film.rate, film.time_base, longest)
    # Each frame needs a slot of its own, or the picture would fall ever further behind the sound.
    mean = mean_rate(film.picture.count, film.picture.end - film.picture.start)
    rate = Fraction(math.ceil(mean)) if mean > _FASTER * film.rate else film.rate
    return Clock(rate, 1 / rate, 0)


@contextmanager
def _muxer(file: BinaryIO, format: Format, options: dict[str, str]) -> Iterator[Any]:
    # Given a name, FFmpeg writes by itself, so no callback swallows a full disk or Ctrl-C.
    target = file if isinstance(file, io.BytesIO) else f"file:{Path(file.name).absolute()}"
    # bitexact keeps random identifiers out, so that equal runs give equal files.
    options = {"fflags": "+bitexact", **options}
    output = av.open(target, "w", _CONTAINERS[format.name], container_options=options, **RAW_TAGS)
    try:
        yield output
    finally:
        with suppress(av.FFmpegError, OSError):  # after a failure, this would hide the cause
            output.close()
