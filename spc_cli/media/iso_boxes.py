"""The boxes of an ISO base media file (ISO/IEC 14496-12): MP4, QuickTime, HEIC, AVIF and JP2."""

import io
import struct
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

from spc_cli.media.model import listing


class IsoBox(NamedTuple):
    """Positions are counted from the start of the file."""

    kind: bytes
    start: int
    body: int
    """Where its content starts."""
    end: int
    """As declared: in a file that is cut short, it lies beyond the last byte."""

    def read(self, file: BinaryIO, most: int) -> bytes:
        """Its content, or the first `most` bytes of that."""
        file.seek(self.body)
        return file.read(min(self.end - self.body, most))


def iso_boxes(file: BinaryIO, start: int, end: int) -> Iterator[IsoBox]:
    """The boxes that follow one another from `start`, until `end` or something that is no box."""
    while start + 8 <= end:
        file.seek(start)
        size, kind, long_size = struct.unpack(">I4sQ", file.read(16).ljust(16, b"\0"))
        body = start + (16 if size == 1 else 8)
        size = {0: end - start, 1: long_size}.get(size, size)
        if start + size < body or not any(kind):
            return
        yield IsoBox(kind, start, body, start + size)
        start += size


def boxed(kind: bytes, content: bytes) -> bytes:
    return struct.pack(">I4s", 8 + len(content), kind) + content


def attachment_notes(content: bytes, *, is_animated: bool = False) -> tuple[str, ...]:
    """What a HEIC or AVIF file holds beside its picture, in boxes that the codecs pass over."""
    kinds = {box.kind for box in iso_boxes(io.BytesIO(content), 0, len(content))}
    kinds -= {b"ftyp", b"meta", b"mdat", b"free", b"skip", *([b"moov"] if is_animated else [])}
    names = listing(
        "its motion video" if kind in (b"mpvd", b"moov") else f"the box {ascii(kind)[1:]}"
        for kind in sorted(kinds)
    )
    return (f"only the picture is used, without {names}",) if names else ()
