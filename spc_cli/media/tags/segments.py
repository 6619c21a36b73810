"""The segments of a JPEG stream, whether it is a file or a preview inside other tags."""

import re
from collections.abc import Iterable
from typing import NamedTuple

APP0, APP1, APP2, APP13, APP14, APP15, COMMENT = 0xE0, 0xE1, 0xE2, 0xED, 0xEE, 0xEF, 0xFE
MOST_BYTES = 65533
START = b"\xff\xd8"
_END, _SCAN = 0xD9, 0xDA
# Stuffed zeros and restart markers are part of a scan.
_MARKER = re.compile(rb"\xff[\xc0-\xcf\xd9-\xfe]")
_PREVIEW = re.compile(rb"\xff\xd8\xff[\xc0\xc4\xdb\xe0-\xef\xfe]")


class Segment(NamedTuple):
    marker: int
    body: bytes

    @property
    def is_tags(self) -> bool:
        return APP0 <= self.marker <= APP15 or self.marker == COMMENT


class Stream(NamedTuple):
    segments: list[Segment]
    """Those before the first scan."""
    scans: slice | None
    """From the first scan to the end of the picture. None if no scan follows the segments."""


def split(content: bytes, start: int = 0) -> Stream:
    segments, first_scan, at = [], None, start + len(START)
    while match := _MARKER.search(content, at):
        marker, at = match[0][1], match.end()
        if marker == _END:
            break
        end = at + max(int.from_bytes(content[at : at + 2]), 2)
        if marker == _SCAN and first_scan is None:
            first_scan = match.start()
        if first_scan is None:
            segments.append(Segment(marker, content[at + 2 : end]))
        at = end
    else:
        at = len(content)
    return Stream(segments, None if first_scan is None else slice(first_scan, at))


def join(segments: Iterable[Segment]) -> bytes:
    parts = (
        bytes([0xFF, marker]) + (len(body) + 2).to_bytes(2) + body for marker, body in segments
    )
    return b"".join(parts)


def without_pictures(content: bytes) -> bytes:
    """With zeros in place of each JPEG inside, so that all else stays where it is."""
    blanked, at = bytearray(content), 0
    while match := _PREVIEW.search(content, at):
        at = match.end()
        if scans := split(content, match.start()).scans:
            at = min(scans.stop, len(content))
            blanked[match.start() : at] = bytes(at - match.start())
    return bytes(blanked)
