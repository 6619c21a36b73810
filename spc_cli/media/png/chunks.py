"""The chunks of a PNG file. The pixels inside them are left to Pillow and libpng."""

import struct
import zlib
from collections.abc import Iterable, Iterator
from typing import NamedTuple

SIGNATURE = b"\x89PNG\r\n\x1a\n"
GREY, RGB, PALETTE, GREY_ALPHA, RGBA = 0, 2, 3, 4, 6
CHANNELS = {GREY: 1, RGB: 3, PALETTE: 3, GREY_ALPHA: 2, RGBA: 4}


class Chunk(NamedTuple):
    kind: bytes
    body: bytes | memoryview


class Header(NamedTuple):
    width: int
    height: int
    depth: int
    colour_type: int
    interlace: int = 0

    @classmethod
    def parse(cls, chunk: Chunk) -> "Header":
        return cls(*struct.unpack(">IIBBxxB", chunk.body))

    @property
    def pixel_bytes(self) -> int:
        """Before compression, with the byte that starts each row. Interlacing takes more."""
        samples = 1 if self.colour_type == PALETTE else CHANNELS[self.colour_type]
        return self.height * (1 + (self.width * samples * self.depth + 7) // 8)

    def chunk(self) -> Chunk:
        return Chunk(b"IHDR", struct.pack(">IIBBxxB", *self))


def split(content: bytes | bytearray) -> Iterator[Chunk]:
    """The chunks before IEND, as views. Checks the checksums of the pixels, as Pillow does not."""
    view, position = memoryview(content), len(SIGNATURE)
    while position < len(view):
        length = int.from_bytes(view[position : position + 4])
        kind, end = bytes(view[position + 4 : position + 8]), position + 8 + length
        if kind == b"IEND":
            return
        if end + 4 > len(view):
            raise ValueError("the file is truncated")
        if zlib.crc32(view[position + 4 : end]) == int.from_bytes(view[end : end + 4]):
            yield Chunk(kind, view[position + 8 : end])
        elif kind[:1].isupper() or kind in (b"tRNS", b"acTL", b"fcTL", b"fdAT"):
            raise ValueError(f"wrong checksum in its {kind.decode('ascii', 'replace')} chunk")
        position = end + 4


def join(chunks: Iterable[Chunk]) -> Iterator[bytes | memoryview]:
    """The pieces of a whole file."""
    yield SIGNATURE
    for kind, body in (*chunks, Chunk(b"IEND", b"")):
        yield struct.pack(">I4s", len(body), kind)
        yield body
        yield struct.pack(">I", zlib.crc32(body, zlib.crc32(kind)))


def find(chunks: Iterable[Chunk], kind: bytes) -> bytes | None:
    return next((bytes(chunk.body) for chunk in chunks if chunk.kind == kind), None)
