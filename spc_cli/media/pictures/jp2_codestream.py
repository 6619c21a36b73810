"""The codestream of a JPEG 2000 file (ITU-T T.800, annex A): its comments and its tiles."""

import io
import struct
from contextlib import suppress
from typing import Any

from spc_cli.media.limits import is_doubtful
from spc_cli.media.model import COMMENT_KEY, Metadata
from spc_cli.media.pictures.common import open_image
from spc_cli.media.tags import segments
from spc_cli.media.tags.segments import Segment

START = b"\xff\x4f\xff\x51"
_CODING, _COMMENT, _TEXT = 0x52, 0x64, b"\0\1"
_TILE_PART, _DATA, _END = b"\xff\x90", b"\xff\x93", b"\xff\xd9"
_PACKET_MARKS, _EMPTY_PACKETS = (b"\xff\x91", b"\xff\x92"), b"\0\x80"
# The end of a packet's data is spoilt by cutting it off, and that of its header by set bits, which
# state lengths that no packet has. Several places are tried, since a few stray bytes may follow.
_SPOILERS, _SPOILT_BYTES = (b"", b"\xff\x7f" * 16), (1, 7, 31, 128)


def comments(stream: bytes) -> tuple[tuple[str, bytes], ...]:
    """Those in the main header, but for the encoder's signature."""
    return tuple(
        (COMMENT_KEY, body[2:].decode("latin-1").encode())
        for marker, body in _main_header(stream)[0]
        if marker == _COMMENT and body.startswith(_TEXT) and b"Created by OpenJPEG" not in body
    )


def with_comments(stream: bytes, metadata: Metadata) -> bytes:
    added: list[Segment] = []
    for _, text in metadata.texts:
        with suppress(UnicodeError):
            text = text.decode().encode("latin-1")
        added += [Segment(_COMMENT, _TEXT + piece) for piece in segments.cut(text, len(_TEXT))]
    at = 4 + int.from_bytes(stream[4:6])
    return stream[:at] + segments.join(added) + stream[at:]


def check_size(stream: bytes) -> list[str]:
    """Raise if the tiles cannot be those of the size in the header, and note if they seem not.

    OpenJPEG paints absent tiles black. Under another size it misreads the lengths of the packets,
    and objects only if they run past the data. So it should object to a spoilt end too.
    """
    (header, at), tiles, last = _main_header(stream), set(), 0
    right, bottom, x, y, wide, tall, left, top = struct.unpack_from(">8I", stream, 8)
    while stream.startswith(_TILE_PART, at):
        tile, length = struct.unpack_from(">HI", stream, at + 4)
        tiles.add(tile)
        last, at = at, at + length if length else stream.rfind(_END, at)
    if len(tiles) < (needed := -((left - right) // wide) * -((top - bottom) // tall)):
        raise EOFError(f"it has {len(tiles):,} of its {needed:,} tiles")
    if needed > 1 or x or y:  # a tile could shrink to nothing, which crashes Pillow on Windows
        return []
    levels, start = dict(header)[_CODING][5], stream.index(_DATA, last) + len(_DATA)
    data = stream[start:at].rstrip(_EMPTY_PACKETS)

    def objects(lost: int, spoiler: bytes) -> bool:
        part = stream[last + 10 : start + len(data) - lost] + spoiler
        return not _decodes(stream[: last + 6] + (10 + len(part)).to_bytes(4) + part + _END, levels)

    can_tell = len(data) > max(_SPOILT_BYTES) and not any(mark in data for mark in _PACKET_MARKS)
    fits = not can_tell or any(objects(lost, each) for lost in _SPOILT_BYTES for each in _SPOILERS)
    if is_doubtful(right * bottom, len(stream)) and not (fits and _decodes(stream, levels)):
        raise ValueError("its data does not fit the size in its header")
    return [] if fits else ["it may be damaged: its data seems not to fit the size in its header"]


def _main_header(stream: bytes) -> tuple[list[Segment], int]:
    """Its segments, and where it ends."""
    found, at = [], 2
    while at + 4 <= len(stream) and not stream.startswith(_TILE_PART, at):
        end = at + 2 + int.from_bytes(stream[at + 2 : at + 4])
        found.append(Segment(stream[at + 1], stream[at + 4 : end]))
        at = end
    return found, at


def _decodes(stream: bytes, levels: int) -> bool:
    """At the lowest resolution, which reads the length of every packet and few pixels."""
    image: Any = open_image(io.BytesIO(stream), ["JPEG2000"])
    image.reduce = levels
    # Pillow rounds the reduced size to the nearest, where the format rounds it up.
    image._size = tuple(side + (2**levels - 1) // 2 for side in image.size)
    try:
        image.load()
    except OSError:
        return False
    return True
