"""The chunks of a PNG file that describe the picture."""

import struct
import zlib
from contextlib import suppress

from spc_cli.media.model import Metadata
from spc_cli.media.pictures import exif
from spc_cli.media.pictures.common import METRES_PER_INCH
from spc_cli.media.png.chunks import Chunk, find

_XMP_KEY = b"XML:com.adobe.xmp\0"
_RAW_PROFILE = b"Raw profile type "  # ImageMagick's hex dumps, which can hold thumbnails
_MAX_INFLATED = 64 << 20
_TEXT = (b"tEXt", b"zTXt", b"iTXt")
# Private chunks are not among these: editors keep previews and layers in them.
_COPIED = (
    *_TEXT, b"gAMA", b"cHRM", b"sRGB", b"iCCP", b"cICP", b"mDCV", b"cLLI",
    b"pHYs", b"oFFs", b"sCAL", b"pCAL", b"sPLT", b"tIME", b"sTER",
)  # fmt: skip


def read(chunks: list[Chunk]) -> Metadata:
    profile = xmp = dpi = None
    tags = find(chunks, b"eXIf")
    for kind, view in chunks:
        if kind not in (b"iCCP", b"pHYs", *_TEXT):
            continue
        body = bytes(view)
        # As for any viewer, a damaged description does not spoil the picture.
        with suppress(ValueError, IndexError, zlib.error, struct.error):
            if kind == b"iCCP":
                profile = _inflate(body.partition(b"\0")[2][1:])
            elif kind == b"pHYs":
                across, down, per_metre = struct.unpack(">IIB", body)
                dpi = (
                    (across * METRES_PER_INCH, down * METRES_PER_INCH)
                    if per_metre and across and down
                    else None
                )
            elif body.startswith(_XMP_KEY):
                xmp = _text(kind, body)
            elif not tags and body.startswith((_RAW_PROFILE + b"exif", _RAW_PROFILE + b"APP1")):
                tags = bytes.fromhex(_text(kind, body).decode().split("\n", 3)[3])
    tags = exif.PREFIX + tags.removeprefix(exif.PREFIX) if tags else None
    return Metadata(profile, tags, xmp, dpi, exif.orientation(tags, xmp))


def has_unusual_gamma(chunks: list[Chunk]) -> bool:
    """Whether the picture would look different in a format that assumes sRGB."""
    gamma = find(chunks, b"gAMA")
    if gamma is None or any(chunk.kind in (b"sRGB", b"iCCP") for chunk in chunks):
        return False
    return abs(int.from_bytes(gamma) / 100_000 - 1 / 2.2) > 0.02


def copied(chunks: list[Chunk]) -> list[Chunk]:
    """The chunks that go from one PNG file to the next unchanged."""
    kept = (Chunk(kind, bytes(body)) for kind, body in chunks if kind in _COPIED)
    return [chunk for chunk in kept if not bytes(chunk.body).startswith((_XMP_KEY, _RAW_PROFILE))]


def write(metadata: Metadata, copies: list[Chunk]) -> list[Chunk]:
    chunks = list(copies)
    if metadata.icc_profile and find(copies, b"iCCP") is None:
        chunks.append(Chunk(b"iCCP", b"ICC profile\0\0" + zlib.compress(metadata.icc_profile)))
    if metadata.dpi and find(copies, b"pHYs") is None:
        across, down = (min(round(value / METRES_PER_INCH), 2**31 - 1) for value in metadata.dpi)
        chunks.append(Chunk(b"pHYs", struct.pack(">IIB", across, down, 1)))
    if metadata.exif:
        chunks.append(Chunk(b"eXIf", metadata.exif.removeprefix(exif.PREFIX)))
    if metadata.xmp:
        chunks.append(Chunk(b"iTXt", _XMP_KEY + b"\0\0\0\0" + metadata.xmp))
    return chunks


def _text(kind: bytes, body: bytes) -> bytes:
    value = body.partition(b"\0")[2]
    if kind == b"iTXt":
        text = value[2:].split(b"\0", 2)[2]
        return _inflate(text) if value[0] else text
    return _inflate(value[1:]) if kind == b"zTXt" else value


def _inflate(compressed: bytes) -> bytes:
    return zlib.decompressobj().decompress(compressed, _MAX_INFLATED)
