"""Reading a film: what it holds, then its frames one at a time."""

from collections import deque
from collections.abc import Generator, Iterator
from contextlib import contextmanager, suppress
from fractions import Fraction
from itertools import chain, islice
from typing import Any, NamedTuple

import av

from spc_cli.core.errors import InpaintError
from spc_cli.media.limits import check_picture
from spc_cli.media.model import Source
from spc_cli.media.video.containers import Contents, contents
from spc_cli.media.video.damage import check_rows, logged
from spc_cli.media.video.display import Display, display_of
from spc_cli.media.video.planes import Planes
from spc_cli.media.video.timeline import BROADCASTS, IN_SYNC, Timeline, TrackTimes, scan

# Tags that are not UTF-8 pass through as they are. From PyAV 19 on, they always do.
RAW_TAGS: dict[str, Any] = (
    {"metadata_errors": "surrogateescape"} if av.__version__.startswith("18.") else {}
)
# FFmpeg's own decoders skip the alpha channel of these.
_ALPHA_DECODERS = {"vp8": "libvpx", "vp9": "libvpx-vp9"}
# FFmpeg would draw any text file as a film of a terminal.
_TEXT_CODECS = ("ansi", "bintext", "xbin", "idf")
# For frames at uneven times FFmpeg guesses the rate of the clock itself, 1000 or 90,000 a second.
_HIGHEST_LIKELY_RATE = 240
# By this many frames, or seconds if that is more, a whole file may be shorter than it says.
_SLACK_FRAMES, _SLACK_SECONDS = 2, 0.1
_RESTART = 1  # seconds: no edit list leads FFmpeg this far back, but joined fragments do


class Film(NamedTuple):
    source: Source
    demuxer: str
    """FFmpeg's name for the container."""
    display: Display
    codec: str
    is_lossy: bool
    companions: str | None
    """What it holds that only a film can."""
    rate: Fraction
    time_base: Fraction
    promised: float
    """Its length in seconds by its header, or 0."""
    picture: TrackTimes
    """Most often its count of packets is the number of frames."""
    timeline: Timeline
    contents: Contents
    complaint: str | None
    """The first error that FFmpeg logged, and passed over, on the way to the first frame."""


@contextmanager
def opened(source: Source) -> Iterator[Any]:
    # With no protocol allowed, a playlist in disguise can reach neither a URL nor another file.
    # A broadcast's tracks may change their numbers half way, and would end there without merging.
    options = {"protocol_whitelist": "none", "merge_pmt_versions": "1"}
    with source.open() as file, av.open(file, "r", None, options, **RAW_TAGS) as container:
        yield container


def picture_stream(container: Any) -> Any:
    # Some cameras put a thumbnail first, as a track of one frame.
    for stream in sorted(container.streams.video, key=lambda stream: stream.frames == 1):
        if not stream.disposition & av.stream.Disposition.attached_pic:
            if stream.codec_context is None:
                raise InpaintError("FFmpeg has no decoder for its picture; export it as H.264")
            return stream
    raise InpaintError("it holds no video stream")


def is_video(source: Source) -> bool:
    """Whether FFmpeg finds more than one frame in it. It reads still pictures too."""
    with suppress(av.FFmpegError, InpaintError, OSError), opened(source) as container:
        stream = picture_stream(container)
        packets = (packet for packet in container.demux(stream) if packet.size)
        return stream.name not in _TEXT_CODECS and len([*islice(_decoded(stream, packets), 2)]) > 1
    return False


def survey(source: Source) -> Film:
    """Go through the packets without decoding them, so that a file cut short is refused at once."""
    with opened(source) as container:
        stream, demuxer = picture_stream(container), container.format.name
        check_picture(stream.codec_context.width, stream.codec_context.height, 3)
        structure, timeline = contents(source, demuxer), scan(container)
        if structure.sample_entries.get(stream.id) == "encv":
            raise InpaintError("its picture is encrypted; give a copy that is not")
        picture = timeline.tracks[stream.index]
        rate, time_base = _rate(stream, picture), Fraction(stream.time_base)
        promised = (container.duration or 0) / av.time_base
        promised = float(stream.frames * time_base) if demuxer == "avi" else promised
        if demuxer not in BROADCASTS and timeline.corrupt:
            raise ValueError("a packet is incomplete")
        if demuxer not in BROADCASTS and structure.may_be_cut_short:
            _check_whole(stream, rate, timeline, promised)
        stated = float(((stream.start_time or 0) + (stream.duration or 0)) * time_base)
        if "mov" in demuxer and picture.last < stated < picture.end - IN_SYNC:
            picture.end = stated  # where frames are reordered, each has the duration of another
        codec, companions = stream.codec_context.codec, _companions(container, stream)
    with opened(source) as container:
        stream = picture_stream(container)
        first = next(packets := timeline.packets(container, stream), None)
        if codec.name == "ffv1" and first is not None:
            check_rows(stream.codec_context, bytes(first))
        with logged(av.logging.ERROR) as errors:
            frame = next(_decoded(stream, chain([first], packets)), None)
        if frame is None:
            raise ValueError("no frame could be decoded")
        display = display_of(stream, frame, structure.aperture(frame.width, frame.height))
    complaint = errors[0][2].strip() if errors and demuxer not in BROADCASTS else None
    picture.start = float((frame.pts or 0) * time_base)  # the packets before it show nothing
    if picture.end <= picture.start:  # they have no durations
        picture.end = picture.start + float(picture.count / rate)
    facts = (codec.canonical_name, codec.lossy, companions, rate, time_base, promised)
    return Film(source, demuxer, display, *facts, picture, timeline, structure, complaint)


def frames(film: Film) -> Generator[Planes, None, None]:
    """The frames, with stamps that rise, in the film's time base."""
    usual = max(round(1 / (film.rate * film.time_base)), 1)
    start, previous, end = None, None, round(film.picture.end / film.time_base)
    with opened(film.source) as container:
        stream = picture_stream(container)
        for number, frame in enumerate(_decoded(stream, film.timeline.packets(container, stream))):
            if frame.is_corrupt and film.demuxer not in BROADCASTS:
                raise ValueError(f"frame {number} is corrupt")
            if (frame.width, frame.height) != film.display.size:
                raise InpaintError(
                    f"the picture changes its size at frame {number}; "
                    "scale the video to one size, or split it there"
                )
            if previous is not None:
                back = (previous - (frame.pts or previous)) * film.time_base
                if "mov" in film.demuxer and back > _RESTART:
                    raise InpaintError(
                        f"its clock starts again at frame {number}, and FFmpeg drops frames there; "
                        "give the recordings one at a time"
                    )
                # Browsers repeat stamps. One tick sets them apart, and delays no later frame.
                frame.pts = previous + usual if frame.pts is None else max(frame.pts, previous + 1)
            previous = frame.pts = frame.pts or 0
            start = previous if start is None else start
            frame.time_base, frame.duration = film.time_base, frame.duration or usual
            if 0 < end - frame.pts < frame.duration - IN_SYNC / film.time_base:
                frame.duration = end - frame.pts
            times = (float(ticks * film.time_base) for ticks in (previous - start, frame.duration))
            planes = Planes(frame, film.display.orientation, film.display.aperture, *times)
            planes.look = {
                "pixel aspect": stream.codec_context.sample_aspect_ratio,
                "colour tags": (frame.colorspace, frame.color_range, frame.color_trc),
                "pixel format": frame.format.name,
            }
            yield planes


def _companions(container: Any, stream: Any) -> str | None:
    kinds = {other.type for other in container.streams if other is not stream}
    held = {
        "sound": "audio" in kinds,
        "subtitles": "subtitle" in kinds,
        "chapters": container.chapters(),
        "other tracks": kinds - {"audio", "subtitle"},
    }
    parts = [name for name, is_held in held.items() if is_held]
    return f"the {' and '.join(parts)}" if parts else None


def _decoded(stream: Any, packets: Iterator[Any]) -> Generator[Any, None, None]:
    """The frames, each with the best guess of its stamp as `pts`."""
    decoder, demuxer = stream.codec_context, stream.container.format.name
    has_alpha = any(
        key.lower() == "alpha_mode" and on == "1" for key, on in stream.metadata.items()
    )
    if has_alpha and decoder.name in _ALPHA_DECODERS:
        decoder = av.CodecContext.create(_ALPHA_DECODERS[decoder.name], "r")
    # AVI has only slots in the order of decoding. A frame takes the oldest that the decoder can
    # still hold, so that a packet which gives no frame leaves a gap.
    is_slotted = demuxer == "avi" and decoder.reorder_depth > 0
    slots = deque[int](maxlen=decoder.reorder_depth + 1)
    errors = (av.InvalidDataError,) if demuxer in BROADCASTS else ()
    for packet in chain(packets, [None]):
        if packet is not None and demuxer == "avi":
            packet.pts = packet.dts
            slots.append(packet.dts)
        decoded = []
        with suppress(*errors):
            decoded = decoder.decode(packet)
        for frame in decoded:
            frame.pts = slots.popleft() if is_slotted and slots else frame.best_effort_timestamp
            yield frame


def _rate(stream: Any, picture: TrackTimes) -> Fraction:
    rate = Fraction(stream.guessed_rate or stream.average_rate or 25)
    if rate > _HIGHEST_LIKELY_RATE and picture.end > picture.start:
        mean = mean_rate(picture.count, picture.end - picture.start)
        return mean if mean < _HIGHEST_LIKELY_RATE else rate
    return rate


def mean_rate(count: int, seconds: float) -> Fraction:
    return Fraction(count / seconds).limit_denominator(1001)


def _check_whole(stream: Any, rate: Fraction, timeline: Timeline, promised: float) -> None:
    """FFmpeg would take a file that is cut short for a short film."""
    end = max(0, *(track.end for track in timeline.tracks.values()))
    is_short = end < promised - max(_SLACK_FRAMES / float(rate), _SLACK_SECONDS)
    has_all_frames = 0 < stream.frames <= timeline.tracks[stream.index].count
    if is_short and not has_all_frames:
        raise ValueError(f"it ends after {end:.1f} of its {promised:.1f} seconds")
