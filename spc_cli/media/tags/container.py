"""Laying directories and pixels out as a TIFF file or an EXIF block.

All directories come first and the pixels follow with no gaps, as ImageJ and readers of
cloud-optimised GeoTIFF expect. Maker notes stay at the offsets that they came from, because most
of them point into themselves from the start of the file.
"""

import struct
from collections.abc import Iterable, Sequence
from functools import partial
from itertools import pairwise
from typing import BinaryIO, NamedTuple

from spc_cli.media.tags.directories import (
    IFD,
    IFD8,
    MAKER_NOTE,
    POINTERS,
    SUB_PAGES,
    ByteLayout,
    Directory,
    Entry,
)

STRIP_TAGS, TILE_TAGS = (273, 279), (324, 325)
_LONGEST_HEADER = 16


class Pixels(NamedTuple):
    """The strips or tiles of one directory. An empty one is left out, as in a sparse file."""

    directory: Directory
    length: int
    segments: Iterable[bytes]
    most_bytes: float


def copied(
    directory: Directory, source: BinaryIO, offsets: Sequence[int], sizes: Sequence[int]
) -> Pixels:
    """Segments that stay as they are, whatever their layout."""
    segments = map(partial(read_segment, source), offsets, sizes)
    return Pixels(directory, len(offsets), segments, sum(sizes))


def read_segment(file: BinaryIO, offset: int, size: int) -> bytes:
    file.seek(offset)
    content = file.read(size if offset else 0)
    if offset and len(content) < size:
        raise ValueError("the file is truncated")
    return content


def write(
    file: BinaryIO,
    layout: ByteLayout,
    chain: Sequence[Directory],
    pixels: Sequence[Pixels] = (),
    preamble: bytes = b"",
) -> None:
    """`preamble` is GDAL's statement of a cloud-optimised layout, which frames each tile."""
    directories = [directory for top in chain for directory in top.walk()]
    for part in pixels:
        _locate(part.directory, layout, [0] * part.length, [0] * part.length)
    for directory in directories:
        _point_to_children(directory, layout, {})
    entries = [entry for one in directories for entry in one.entries]
    pinned = [(one.at, one.at + len(one.value)) for one in entries if _is_pinned(one, layout)]
    space = _Space(2 * layout.word + len(preamble), pinned)
    ends = layout.entry_count.size + layout.word  # a table's count, and its link to the next
    tables = {one: space.take(ends + len(one.entries) * layout.entry.size) for one in directories}
    values = {
        one: [
            entry.at if _is_pinned(entry, layout) else space.take(len(entry.value))
            for entry in _sorted(one)
            if len(entry.value) > layout.word
        ]
        for one in directories
    }
    for part in pixels:
        _locate(part.directory, layout, *_write_segments(file, space, part, framed=bool(preamble)))

    chains = [chain, *(one.children.get(SUB_PAGES, []) for one in directories)]
    links = {one: tables[following] for group in chains for one, following in pairwise(group)}
    for directory in directories:
        _point_to_children(directory, layout, tables)
        table = _table(file, layout, directory, values[directory])
        file.seek(tables[directory])
        file.write(table + layout.offset.pack(links.get(directory, 0)))
    version = (43, 8, 0) if layout.big else (42,)
    file.seek(0)
    file.write(b"II" if layout.order == "<" else b"MM")
    file.write(struct.pack(f"{layout.order}{len(version)}H", *version))
    file.write(layout.offset.pack(tables[chain[0]]) + preamble)


class _Space:
    """Hands out the file from front to back, stepping over what is pinned."""

    def __init__(self, start: int, pinned: list[tuple[int, int]]) -> None:
        self.end = start
        self.ahead = sorted(pinned, reverse=True)

    def take(self, size: int, *, even: bool = True) -> int:
        start = self.end + self.end % 2 * even
        while self.ahead and self.ahead[-1][0] < start + size:
            start = max(start, self.ahead.pop()[1])
            start += start % 2
        self.end = start + size
        return start


def _is_pinned(entry: Entry, layout: ByteLayout) -> bool:
    return (
        entry.code == MAKER_NOTE and len(entry.value) > layout.word and entry.at >= _LONGEST_HEADER
    )


def _sorted(directory: Directory) -> list[Entry]:
    return sorted(directory.entries, key=lambda entry: entry.code)


def _locate(directory: Directory, layout: ByteLayout, offsets: list[int], sizes: list[int]) -> None:
    codes = TILE_TAGS if directory.get(TILE_TAGS[0]) else STRIP_TAGS
    for code, numbers in zip(codes, (offsets, sizes), strict=True):
        directory.put(code, layout.offset_type, tuple(numbers))


def _point_to_children(
    directory: Directory, layout: ByteLayout, tables: dict[Directory, int]
) -> None:
    for code, group in directory.children.items():
        # Only its type tells a reader that a private tag leads to a directory.
        type = layout.offset_type if code in POINTERS else IFD8 if layout.big else IFD
        directory.put(code, type, tuple(tables.get(child, 0) for child in group))


def _write_segments(
    file: BinaryIO, space: _Space, part: Pixels, *, framed: bool
) -> tuple[list[int], list[int]]:
    offsets, sizes = [], []
    for segment in part.segments:
        before, after = (struct.pack("<I", len(segment)), segment[-4:]) if framed else (b"", b"")
        offset = 0
        if segment:
            start = space.take(len(before) + len(segment) + len(after), even=False)
            file.seek(start)
            file.writelines((before, segment, after))
            offset = start + len(before)
        offsets.append(offset)
        sizes.append(len(segment))
    return offsets, sizes


def _table(file: BinaryIO, layout: ByteLayout, directory: Directory, places: list[int]) -> bytes:
    """Its count and entries. The values that are too long for them are written at `places`."""
    table, remaining = [layout.entry_count.pack(len(directory.entries))], iter(places)
    for entry in _sorted(directory):
        value = entry.value
        if len(value) > layout.word:
            file.seek(place := next(remaining))
            file.write(value)
            value = layout.offset.pack(place)
        table.append(layout.entry.pack(entry.code, entry.type, entry.length, value))
    return b"".join(table)
