"""When each track of a film plays, found from its packets without decoding them.

A clock may start again within a file, as where recordings were joined. Each such part is then put
after the one before, with the same shift for all its tracks, so that they stay together.
"""

import math
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

# Streams without an index: a recording of one starts anywhere, and may have lost packets.
BROADCASTS = ("mpegts", "mpeg", "mpegvideo", "h264", "hevc")
IN_SYNC = 0.06
"""Seconds by which tracks may move against each other. It has to exceed an encoder's priming."""
# Seconds. A step further back is a new clock, and so in a broadcast is a step further ahead. Less
# would take a recorder's jitter, or a short loss of reception, for one.
_STEP_BACK, _STEP_AHEAD = 0.25, 10.0
# Seconds between packets. Less is the rounding and jitter of their stamps.
_LEAST_GAP = 0.03
# By their index in an ADTS header, which starts each AAC packet of a broadcast (ISO/IEC 14496-3).
_AAC_RATES = (96000, 88200, 64000, 48000, 44100, 32000, 24000, 22050, 16000, 12000, 11025, 8000)
_AAC_SAMPLES = 1024
_ADTS_FORMAT = 0xFDC0  # the bits of the profile, the rate and the channels


@dataclass
class Span:
    """In seconds."""

    start: float = math.inf
    last: float = -math.inf
    """When its last packet starts."""
    end: float = -math.inf

    def include(self, start: float, last: float, end: float) -> None:
        self.start = min(self.start, start)
        self.last, self.end = max(self.last, last), max(self.end, end)

    def is_near(self, other: "Span") -> bool:
        """Whether both can be on one clock. Each programme of a broadcast may have its own."""
        return max(self.start - other.end, other.start - self.end) < _STEP_AHEAD


@dataclass
class TrackTimes(Span):
    """Of the packets that are played. An edit list hides the others."""

    count: int = 0
    hidden_before: float = 0
    """The seconds that are hidden at its start: an encoder's priming, or a trim."""
    hides_later: bool = False
    """Whether anything is hidden after its start."""
    is_spliced: bool = False
    """Whether it plays on after that."""
    gaps: float = 0
    """The seconds by which it is longer than its packets are together."""
    frame_starts: "array[float]" = field(default_factory=lambda: array("d"))
    """Of a picture track, in the order of decoding."""
    sound_formats: set[int] = field(default_factory=set)
    """Of AAC in a broadcast, where each packet states its own rate and channels."""
    parts: dict[int, int] = field(default_factory=dict)
    """The number of the packet at which it enters a part -> that part."""


class Timeline(NamedTuple):
    tracks: dict[int, TrackTimes]
    """By stream index."""
    shifts: list[float]
    """The seconds to add to the stamps of each part."""
    corrupt: int
    """The number of packets that are incomplete."""

    def packets(self, container: Any, *streams: Any, zero: float = 0) -> Iterator[Any]:
        """With their stamps on the one clock, counted from `zero`."""
        numbers, parts = Counter[int](), Counter[int]()
        for packet in _demuxed(container, *streams):
            index = packet.stream.index
            parts[index] = self.tracks[index].parts.get(numbers[index], parts[index])
            numbers[index] += 1
            ticks = round((self.shifts[parts[index]] - zero) / float(packet.time_base))
            packet.pts, packet.dts = (
                None if stamp is None else stamp + ticks for stamp in (packet.pts, packet.dts)
            )
            yield packet


def scan(container: Any) -> Timeline:
    tracks = {stream.index: TrackTimes() for stream in container.streams}
    parts: list[dict[int, Span]] = [defaultdict(Span)]
    numbers, part_of, latest, corrupt = Counter[int](), Counter[int](), dict[int, float](), 0
    name = container.format.name
    ahead = _STEP_AHEAD if name in BROADCASTS else math.inf
    back = math.inf if "mov" in name else _STEP_BACK  # there the edit list rules
    for packet in _demuxed(container):
        index, track = packet.stream.index, tracks[packet.stream.index]
        numbers[index] += 1
        corrupt += packet.is_corrupt
        tick = float(packet.time_base)
        duration = (packet.duration or 0) * tick
        if packet.is_discard:
            track.hidden_before += 0 if track.count else duration
            track.hides_later = track.count > 0
            continue
        if packet.stream.type == "subtitle" and bytes(packet) == b"\0\0":
            continue  # MP4 fills the pauses with empty texts
        stamps = [stamp * tick for stamp in (packet.dts, packet.pts) if stamp is not None]
        stamps = stamps or [max(parts[part_of[index]][index].end, 0)]
        # Matroska's first frames have only the times of showing, which jump back and forth.
        is_ordered = packet.dts is not None or packet.pts is None
        # The stamps of the other kinds are too far apart to tell, so they follow these.
        is_steady = packet.stream.type in ("video", "audio") and is_ordered and index in latest
        step = stamps[0] - latest[index] if is_steady else 0
        if not is_steady or not -back <= step <= ahead:
            is_current = is_steady and part_of[index] == len(parts) - 1
            # After a pause in this track alone, its clock is still that of the others.
            ends = (span.end for span in parts[-1].values())
            if is_current and (step < 0 or stamps[0] > ahead + max(ends)):
                parts.append(defaultdict(Span))
            if part_of[index] != len(parts) - 1:
                part_of[index] = track.parts[numbers[index] - 1] = len(parts) - 1
        if is_ordered:
            latest[index] = stamps[0]
        span, start = parts[part_of[index]][index], stamps[0 if name == "avi" else -1]
        track.gaps += _gap(span.end, start) if duration else 0
        span.include(start, start, start + duration)
        if packet.stream.type == "video":
            track.frame_starts.append(start)
        elif name in BROADCASTS and packet.stream.type == "audio" and packet.stream.name == "aac":
            track.sound_formats.add(int.from_bytes(bytes(packet)[2:4]) & _ADTS_FORMAT)
        track.count, track.is_spliced = track.count + 1, track.hides_later
    return Timeline(tracks, _joined(parts, tracks, container), corrupt)


def _demuxed(container: Any, *streams: Any) -> Iterator[Any]:
    """With the file's own times where FFmpeg guesses others. None is empty, which would flush."""
    name, ends, read = container.format.name, dict[int, int](), 0
    for packet in filter(lambda packet: packet.size, container.demux(*streams)):
        stream = packet.stream
        if "mov" in name and stream.type != "audio" and stream.frames > 1:
            # A last sample of no duration, as in a motion photo, is given that of the one before.
            if packet.pts == (stream.start_time or 0) + (stream.duration or 0) > 0:
                packet.duration = 1
        elif name == "mpegts" and stream.type == "audio" and stream.name == "aac":
            # All are timed by one rate, and only the first of a group has a stamp and a position.
            ticks = _adts_ticks(packet)
            if ticks and packet.pts is not None and abs(ticks - (packet.duration or 0)) > 1:
                if packet.pos is None and stream.index in ends:
                    packet.pts = packet.dts = ends[stream.index]
                packet.duration = ticks
            if packet.pts is not None:
                ends[stream.index] = packet.pts + (packet.duration or 0)
        read = (packet.pos or 0) + packet.size
        yield packet
    if name == "yuv4mpegpipe" and 0 < read < container.size:  # it has no count of its frames
        raise EOFError("its last frame is incomplete")


def _adts_ticks(packet: Any) -> int:
    header = bytes(packet)[:7].ljust(7, b"\0")
    rate, blocks = header[2] >> 2 & 15, 1 + header[6] % 4
    if int.from_bytes(header[:2]) >> 4 != 0xFFF or rate >= len(_AAC_RATES):
        return 0
    return round(blocks * _AAC_SAMPLES / _AAC_RATES[rate] / packet.time_base)


def _joined(
    parts: list[dict[int, Span]], tracks: dict[int, TrackTimes], container: Any
) -> list[float]:
    """The least shift of each part at which no track overlaps itself. Completes the `tracks`."""
    steady = {stream.index for stream in (*container.streams.video, *container.streams.audio)}
    shifts = []
    for part in parts:
        needed = [tracks[index].end - part[index].start for index in steady & part.keys()]
        shifts.append(shift := max(filter(math.isfinite, needed), default=0))
        for index, span in part.items():
            tracks[index].gaps += _gap(tracks[index].end, span.start + shift)
            tracks[index].include(span.start + shift, span.last + shift, span.end + shift)
    return shifts


def _gap(end: float, start: float) -> float:
    return start - end if _LEAST_GAP < abs(start - end) < math.inf else 0
