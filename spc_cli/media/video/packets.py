"""A film's packets, with the file's own times where FFmpeg guesses others."""

from collections.abc import Iterator
from typing import Any

# By their index in an ADTS header, which starts each AAC packet of a broadcast (ISO/IEC 14496-3).
_AAC_RATES = (96000, 88200, 64000, 48000, 44100, 32000, 24000, 22050, 16000, 12000, 11025, 8000)
_AAC_SAMPLES = 1024


def demuxed(container: Any, *streams: Any) -> Iterator[Any]:
    """None is empty, which would flush a decoder."""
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
