"""Films, through PyAV: as a clip that is read on demand, or as one array.

Only a clip keeps its sound and all else that a film holds; an array is only its frames.
Matroska and AVI are written losslessly unless a quality is given. The other formats are lossy.
"""

from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import replace

import av
import numpy as np

from spc_cli.core.types import Array
from spc_cli.media.faults import error_context, unreadable
from spc_cli.media.formats import Format
from spc_cli.media.limits import check_picture
from spc_cli.media.model import Media, Metadata, OutputFile, Source
from spc_cli.media.pictures import common as pictures
from spc_cli.media.video import decoding, planes
from spc_cli.media.video.clips import Clip, Frame, Still
from spc_cli.media.video.decoding import Film, is_video
from spc_cli.media.video.encoding import encoding_film, encoding_stills
from spc_cli.media.video.timeline import IN_SYNC

__all__ = ["encoding_film", "encoding_stills", "is_video", "obstacle", "open_clip", "read", "write"]

_BROWSER_MILLISECONDS = 100  # for which a frame of no duration is shown


def open_clip(source: Source, name: str, format: Format) -> Clip:
    failure = unreadable(format.name)
    with error_context(name, failure):
        film = decoding.survey(source)

    def frames() -> Generator[Frame, None, None]:
        with closing(decoding.frames(film)) as decoded:
            while True:
                # Not around the yield: what the consumer raises is no fault of this file.
                with error_context(name, failure):
                    frame = next(decoded, None)
                if frame is None:
                    return
                yield frame

    with closing(frames()) as opening:
        first = _as_media(film, next(opening).pixels()[None], ())
    notes = list(_notes(film))
    if source.variable:
        notes.append(f"--variable does not apply: {name} holds one unnamed array")
    first = replace(first, name=name, format=format.name, notes=tuple(notes))
    down, across = planes.block(av.VideoFormat(film.display.format))
    is_interlaced, is_swapped = film.display.fields != "P", film.display.orientation > 4
    block = (across, down) if is_swapped else (down, across)
    field_axis = int(is_swapped) if is_interlaced else None
    return Clip(
        first, film.picture.count, film.picture.end - film.picture.start, frames, block, field_axis
    )


def read(source: Source) -> Media:
    film = decoding.survey(source)
    format = av.VideoFormat(film.display.format)
    channels, size = planes.channels(format), 1 + (planes.depth(format) > 8)
    check_picture(*film.display.size, channels, frames=film.picture.count, itemsize=size)
    stack, times = [], []
    for frame in decoding.frames(film):
        stack.append(frame.pixels())
        times.append(frame.time)
    durations = (1000 * np.diff([*times, frame.time + frame.duration])).round(6)
    return _as_media(film, np.stack(stack), tuple(durations.tolist()))


def obstacle(media: Media, format_name: str) -> str | None:
    if format_name != "MP4" or media.channels not in (2, 4):
        return None
    if isinstance(media.details, Film):  # browsers record alpha even if nothing is transparent
        with closing(decoding.frames(media.details)) as frames:
            if all(frame.pixels()[..., -1].min() == media.data_range for frame in frames):
                return None
    return "an alpha channel"


def write(media: Media, data: Array, output: OutputFile) -> None:
    stack, metadata = pictures.to_frames(media, data)
    seconds = [(duration or _BROWSER_MILLISECONDS) / 1000 for duration in metadata.durations]
    times = np.cumsum([0, *seconds]).tolist()
    timed = zip(stack, times, seconds, strict=False)
    frames = [Still(Media(pixels), time, duration) for pixels, time, duration in timed]
    with encoding_stills(output, frames[0], seconds) as add:
        for frame in frames:
            add(frame)


def _as_media(film: Film, upright: Array, durations: tuple[float, ...]) -> Media:
    media = pictures.from_frames(upright, Metadata(durations=durations), lossy=film.is_lossy)
    return replace(media, companions=film.companions, details=film)


def _notes(film: Film) -> Iterator[str]:
    restarts = len(film.timeline.shifts) - 1
    if restarts:
        yield f"its clock jumps, so its {restarts + 1} parts are played one after another"
    # Where recordings were joined, each track seems to lack a packet.
    if film.timeline.corrupt > restarts * len(film.timeline.tracks):
        yield "some of its packets are incomplete, so a few frames may be damaged or missing"
    if film.complaint:
        yield f"it may be damaged, or not of the stated size: FFmpeg says '{film.complaint}'"
    if film.picture.is_spliced and film.picture.end > film.promised + IN_SYNC:
        late = film.picture.end - film.promised
        yield f"FFmpeg cannot follow its edit list exactly, so the picture lags by {late:.2f} s"
    if film.display.aperture is not None:
        width, height = film.display.size
        yield f"boxes and masks lie in its clean aperture, a crop of the stored {width}x{height}"
