"""Carrying the sound and subtitles of a video over to the output."""

from collections.abc import Iterator
from typing import Any

_SAMPLE_RATE = 48000


def carry_over(old: Any, output: Any, notes: list[str]) -> Iterator[Any]:
    """Add the tracks to `output` now, and return their packets in order.

    A track is copied as it is. Sound in a codec that the output cannot hold is encoded again.
    """
    copies, recoded = {}, {}
    for track in (*old.streams.audio, *old.streams.subtitles):
        context = track.codec_context
        if context is not None and _can_hold(output, context.codec):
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


def _can_hold(output: Any, codec: Any) -> bool:
    return not {codec.name, codec.canonical_name}.isdisjoint(output.supported_codecs)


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
