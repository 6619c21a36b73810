"""The segments of a JPEG stream, whether it is a file or a preview inside other tags."""

import re
from collections.abc import Iterable
from typing import NamedTuple

APP0, APP1, APP2, APP13, APP14, APP15, COMMENT = 0xE0, 0xE1, 0xE2, 0xED, 0xEE, 0xEF, 0xFE
MOST_BYTES = 65533
START = b"\xff\xd8"
HUFFMAN, _END, SCAN, QUANTISATION = 0xC4, 0xD9, 0xDA, 0xDB
# Stuffed zeros and restart markers are part of a scan.
_MARKER = re.compile(rb"\xff[\xc0-\xcf\xd9-\xfe]")
# From its second byte, since Sony and Minolta overwrite the first.
_PREVIEW = re.compile(rb"\xd8\xff[\xc0\xc4\xdb\xe0-\xef\xfe]")


class Segment(NamedTuple):
    marker: int
    body: bytes

    @property
    def is_tags(self) -> bool:
        return APP0 <= self.marker <= APP15 or self.marker == COMMENT

    @property
    def is_frame(self) -> bool:
        """Whether it gives the picture's size and components."""
        return self.marker >> 4 == 0xC and self.marker not in (HUFFMAN, 0xC8, 0xCC)


def split(content: bytes, start: int = 0) -> tuple[list[Segment], slice | None]:
    """The segments before the first scan, and all from there to the picture's end, if any."""
    segments, first_scan, at = [], None, start + len(START)
    while match := _MARKER.search(content, at):
        marker, at = match[0][1], match.end()
        if marker == _END:
            break
        end = at + max(int.from_bytes(content[at : at + 2]), 2)
        if marker == SCAN and first_scan is None:
            first_scan = match.start()
        if first_scan is None:
            segments.append(Segment(marker, content[at + 2 : end]))
        at = end
    else:
        at = len(content)
    return segments, None if first_scan is None else slice(first_scan, at)


def without_tags(content: bytes) -> tuple[list[Segment], bytes]:
    """The segments that decoding needs, with Adobe's on how colours are coded, and the scans."""
    head, scans = split(content)
    assert scans is not None
    return [one for one in head if not one.is_tags or one.marker == APP14], content[scans]


def join(segments: Iterable[Segment]) -> bytes:
    parts = (
        bytes([0xFF, marker]) + (len(body) + 2).to_bytes(2) + body for marker, body in segments
    )
    return b"".join(parts)


def cut(content: bytes, heading: int) -> list[bytes]:
    """Pieces that each fit in a segment after a heading of so many bytes."""
    room = MOST_BYTES - heading
    return [content[at : at + room] for at in range(0, len(content), room)]


def sampling_factors(frame: Segment) -> list[tuple[int, int]]:
    """Each component's blocks down and across in one MCU. A lone component has one block."""
    factors = [(both & 15, both >> 4) for both in frame.body[7::3]]
    return factors if len(factors) > 1 else [(1, 1)]


def blocks_per_component(frame: Segment) -> list[tuple[int, int]]:
    height, width = int.from_bytes(frame.body[1:3]), int.from_bytes(frame.body[3:5])
    factors = sampling_factors(frame)
    tall, wide = (8 * max(1, *along) for along in zip(*factors, strict=True))
    return [(-(-height * down // tall), -(-width * across // wide)) for down, across in factors]


def without_pictures(content: bytes) -> bytes:
    """With zeros in place of each JPEG inside, so that all else stays where it is."""
    blanked, at = bytearray(content), 1
    while match := _PREVIEW.search(content, at):
        start, at = match.start() - 1, match.end()
        head, scans = split(content, start)
        is_orderly = len(head) > 2 and content.startswith(join(head[:3]), start + len(START))
        if scans and (content.startswith(START, start) or is_orderly):
            at = min(scans.stop, len(content))
            blanked[start:at] = bytes(at - start)
    return bytes(blanked)
