"""EXIF blocks. They are patched in place and never coded again, so every offset stays true."""

import io
import struct
from collections.abc import Mapping
from fractions import Fraction

from spc_cli.media.tags import directories, segments
from spc_cli.media.tags.container import STRIP_TAGS
from spc_cli.media.tags.directories import ASCII, CAMERA, RATIONAL, SHORT, ByteLayout, Directory

PREFIX = b"Exif\0\0"
DESCRIPTION, MAKE, ORIENTATION = 270, 271, 274
ACROSS, DOWN, UNIT = 282, 283, 296
_WIDTH, _HEIGHT = 40962, 40963
_THUMBNAIL_TAGS = (513, 514)
_INCH = 2
_UNITS_PER_INCH = {_INCH: 1.0, 3: 2.54}
_EMPTY = b"II*\0\x08\0\0\0" + bytes(6)
_ENTRY_BYTES = 12


def normalised(block: bytes | None) -> bytes | None:
    """With JPEG's prefix, and with a first directory that is cut short reduced to what is left.

    Viewers obey the orientation in such a directory, so it must be found here too.
    """
    if not block:
        return None
    body = bytearray(block.removeprefix(PREFIX))
    byte_layout = ByteLayout("<" if body.startswith(b"II") else ">")
    if len(body) >= 8 and (start := byte_layout.offset.unpack_from(body, 4)[0] + 2) <= len(body):
        room = (len(body) - start) // _ENTRY_BYTES
        if byte_layout.entry_count.unpack_from(body, start - 2)[0] > room:
            byte_layout.entry_count.pack_into(body, start - 2, room)
            body += bytes(4)
    return PREFIX + body


def first_directory(block: bytes | None) -> Directory:
    """A damaged block counts as empty: it is no reason to refuse the picture."""
    chain = _chain((block or b"").removeprefix(PREFIX))
    return chain[0] if chain else Directory(ByteLayout())


def dpi(directory: Directory) -> tuple[float, float] | None:
    scale = _UNITS_PER_INCH.get((*directory.numbers(UNIT), _INCH)[0])
    across, down = directory.numbers(ACROSS), directory.numbers(DOWN)
    if scale is None or len(across) != 2 or len(down) != 2 or not all(across + down):
        return None
    return scale * across[0] / across[1], scale * down[0] / down[1]


def put_dpi(directory: Directory, dpi: tuple[float, float]) -> None:
    for code, value in zip((ACROSS, DOWN), dpi, strict=True):
        value = min(value, 2**31)
        ratio = Fraction(value).limit_denominator(int(2**31 / max(value, 2**15)))
        directory.put(code, RATIONAL, ratio.as_integer_ratio())
    directory.put(UNIT, SHORT, (_INCH,))


def without_previews(block: bytes) -> bytes:
    """Without the thumbnail, and with the pictures in a maker note blanked."""
    original = block.removeprefix(PREFIX)
    body, chain = bytearray(segments.without_pictures(original)), _chain(original)
    for thumbnail in chain[1:]:
        for offsets, sizes in (_THUMBNAIL_TAGS, STRIP_TAGS):
            for at, size in zip(thumbnail.numbers(offsets), thumbnail.numbers(sizes), strict=False):
                body[at : at + size] = bytes(len(body[at : at + size]))
    # A preview that is cut short, or whose size is wrong, seems to run on over other tags.
    used = 8
    body[:used] = original[:used]
    for directory in chain[0].walk() if chain else ():
        parts = [(directory.offset, _rows(original, directory).stop + 4)]
        parts += [(one.at, one.at + len(one.value)) for one in directory.entries]
        for start, stop in parts:
            body[start:stop] = segments.without_pictures(original[start:stop])
            used = max(used, stop)
    if len(chain) > 1:
        link = _rows(original, chain[0]).stop
        body[link : link + 4] = bytes(4)
        del body[max(used, len(body.rstrip(b"\0")) + 4) :]
    return PREFIX + body


def upright(block: bytes, *, swapped: bool) -> bytes:
    """For pixels that have been turned: with no orientation, and the sides swapped if they were."""
    body = bytearray(block.removeprefix(PREFIX))
    first = first_directory(block)
    if swapped:
        _swap(body, first, ACROSS, DOWN)
        for camera in first.children.get(CAMERA, []):
            _swap(body, camera, _WIDTH, _HEIGHT)
    if (at := _row_of(body, first, ORIENTATION)) is not None:
        row = struct.pack(f"{first.byte_layout.order}HHIHxx", ORIENTATION, SHORT, 1, 1)
        body[at : at + _ENTRY_BYTES] = row
    return PREFIX + body


def without_orientation(block: bytes) -> bytes:
    body = bytearray(block.removeprefix(PREFIX))
    first = first_directory(block)
    if (at := _row_of(body, first, ORIENTATION)) is not None:
        rows = _rows(body, first)
        following = body[at + _ENTRY_BYTES : rows.stop + 4]
        body[at : rows.stop + 4] = following + bytes(_ENTRY_BYTES)
        first.byte_layout.entry_count.pack_into(body, first.offset, len(rows) - 1)
    return PREFIX + body


def extended(
    block: bytes | None, texts: Mapping[int, bytes], density: tuple[float, float] | None
) -> bytes:
    """With further tags. The longer first directory goes to the end, where it displaces nothing."""
    first = first_directory(block)
    body = bytearray(block.removeprefix(PREFIX) if block and first.offset else _EMPTY)
    byte_layout, added = first.byte_layout, Directory(first.byte_layout)
    for code, text in texts.items():
        added.put(code, ASCII, text + b"\0")
    if density:
        put_dpi(added, density)
    rows = [bytes(body[at : at + _ENTRY_BYTES]) for at in _rows(body, first)]
    table = {byte_layout.entry.unpack(row)[0]: row for row in rows}
    for entry in added.entries:
        value = entry.value
        if len(value) > byte_layout.word:
            body += bytes(len(body) % 2)
            value = byte_layout.offset.pack(len(body))
            body += entry.value
        table[entry.code] = byte_layout.entry.pack(entry.code, entry.type, entry.length, value)
    body += bytes(len(body) % 2)
    byte_layout.offset.pack_into(body, 4, len(body))
    ordered = b"".join(table[code] for code in sorted(table))
    return PREFIX + body + byte_layout.entry_count.pack(len(table)) + ordered + bytes(4)


def _chain(body: bytes) -> list[Directory]:
    return [one for one in directories.read(io.BytesIO(body)) if not one.byte_layout.big]


def _rows(body: bytes | bytearray, directory: Directory) -> range:
    """Where each entry of the directory starts."""
    start, counter = directory.offset + 2, directory.byte_layout.entry_count
    count = counter.unpack_from(body, directory.offset)[0] if directory.offset else 0
    return range(start, start + count * _ENTRY_BYTES, _ENTRY_BYTES)


def _row_of(body: bytearray, directory: Directory, code: int) -> int | None:
    wanted = struct.pack(f"{directory.byte_layout.order}H", code)
    return next((at for at in _rows(body, directory) if body[at : at + 2] == wanted), None)


def _swap(body: bytearray, directory: Directory, one: int, other: int) -> None:
    first, second = _row_of(body, directory, one), _row_of(body, directory, other)
    if first is not None and second is not None:
        here, there = (slice(at + 2, at + _ENTRY_BYTES) for at in (first, second))
        body[here], body[there] = body[there], body[here]
