"""Carrying the sound and subtitles of a video over to the output."""

import io
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import av

_SAMPLE_RATE = 48000


def fitting(old: Any, container_format: str) -> set[int]:
    """The tracks that the format can hold as they are. This uses `old` up.

    Each is tried with its first packet, since a format refuses some tracks in a codec it lists.
    """
    first: dict[int, Any] = {}
    tracks = (*old.streams.audio, *old.streams.subtitles)
    for packet in old.demux(*tracks) if tracks else ():
        if packet.size:
            first.setdefault(packet.stream.index, packet)
    indices = set()
    for index, packet in first.items():
        with suppress(av.FFmpegError, ValueError):
            with av.open(io.BytesIO(), "w", container_format) as trial:
                packet.stream = trial.add_stream_from_template(packet.stream)
                trial.mux(packet)
            indices.add(index)
    return indices


def carry_over(old: Any, output: Any, copied: set[int], notes: list[str]) -> Iterator[Any]:
    """Add the tracks to `output` now, and return their packets in order.

    Sound that is not among the `copied` tracks is encoded again.
    """
    copies, recoded = {}, {}
    for track in (*old.streams.audio, *old.streams.subtitles):
        context = track.codec_context
        if track.index in copied:
            copies[track.index] = output.add_stream_from_template(track)
            copies[track.index].metadata.update(track.metadata)
        elif context is not None and track.type == "audio":
            encoder = "libopus" if output.format.name == "webm" else "aac"
            layout = "mono" if context.channels == 1 else "stereo"
            recoded[track.index] = output.add_stream(encoder, _SAMPLE_RATE, layout=layout)
            notes.append(f"the {context.name} sound is encoded again, to suit the output format")
        else:
            notes.append(f"a {track.type} track is left out: the output format cannot hold it")
    return _packets(old, copies, recoded)


def packet_time(packet: Any) -> float:
    return float((packet.dts or 0) * packet.time_base)


def _packets(old: Any, copies: dict[int, Any], recoded: dict[int, Any]) -> Iterator[Any]:
    for packet in old.demux():
        index = packet.stream.index
        if index in copies and packet.size:
            packet.stream = copies[index]
            yield packet
        elif index in recoded:
            for frame in packet.decode():
                yield from recoded[index].encode(frame)
    for stream in recoded.values():
        yield from stream.encode(None)
