"""The directories of a TIFF file or an EXIF block, with every value as the bytes that it is.

Libraries decode values and code them again, which garbles text and moves maker notes.
"""

import io
import struct
from collections.abc import Container, Iterator
from dataclasses import dataclass, field
from typing import BinaryIO, NamedTuple

BYTE, ASCII, SHORT, LONG, RATIONAL, UNDEFINED, IFD, LONG8, IFD8 = 1, 2, 3, 4, 5, 7, 13, 16, 18
SUB_PAGES, CAMERA, GPS, MAKER_NOTE = 330, 34665, 34853, 37500
POINTERS = (SUB_PAGES, 400, CAMERA, GPS, 40965)
_SIZES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 8, 6: 1, 7: 1, 8: 2, 9: 4, 10: 8, 11: 4, 12: 8, 13: 4}
_SIZES |= {16: 8, 17: 8, 18: 8}
_LETTERS = {BYTE: "B", SHORT: "H", LONG: "I", RATIONAL: "I", IFD: "I", LONG8: "Q", IFD8: "Q"}
_DEEPEST = 4


class ByteLayout(NamedTuple):
    """How a file spells its numbers."""

    order: str = "<"
    big: bool = False

    @property
    def word(self) -> int:
        """The bytes of an offset, and of a value that fits in its entry."""
        return 8 if self.big else 4

    @property
    def offset_type(self) -> int:
        return LONG8 if self.big else LONG

    @property
    def entry_count(self) -> struct.Struct:
        """The number of entries in a directory."""
        return struct.Struct(self.order + "HQ"[self.big])

    @property
    def entry(self) -> struct.Struct:
        return struct.Struct(self.order + ("HHQ8s" if self.big else "HHI4s"))

    @property
    def offset(self) -> struct.Struct:
        return struct.Struct(self.order + "IQ"[self.big])


class Entry(NamedTuple):
    code: int
    type: int
    value: bytes
    at: int = 0
    """Where the value lay in the file that it was read from."""

    @property
    def length(self) -> int:
        return len(self.value) // _SIZES[self.type]

    def numbers(self, layout: ByteLayout) -> tuple[int, ...]:
        """Empty unless its type is of unsigned integers, or of ratios of them."""
        if self.type not in _LETTERS:
            return ()
        words = struct.iter_unpack(layout.order + _LETTERS[self.type], self.value)
        return tuple(word for (word,) in words)


@dataclass(eq=False)
class Directory:
    byte_layout: ByteLayout
    entries: list[Entry] = field(default_factory=list)
    children: dict[int, list["Directory"]] = field(default_factory=dict)
    offset: int = 0

    def get(self, code: int) -> Entry | None:
        return next((entry for entry in self.entries if entry.code == code), None)

    def numbers(self, code: int) -> tuple[int, ...]:
        entry = self.get(code)
        return entry.numbers(self.byte_layout) if entry else ()

    def remove(self, codes: Container[int]) -> None:
        self.entries = [entry for entry in self.entries if entry.code not in codes]

    def put(self, code: int, type: int, value: bytes | tuple[int, ...]) -> None:
        if not isinstance(value, bytes):
            value = struct.pack(f"{self.byte_layout.order}{len(value)}{_LETTERS[type]}", *value)
        self.remove((code,))
        self.entries.append(Entry(code, type, value))

    def walk(self) -> Iterator["Directory"]:
        """This directory and all below it."""
        yield self
        for group in self.children.values():
            for child in group:
                yield from child.walk()


def read(file: BinaryIO) -> list[Directory]:
    """The chain of directories. As in any viewer, what cannot be read is passed over."""
    return (reader := _Reader(file)).chain(reader.first)


def has_loop(file: BinaryIO) -> bool:
    """Whether some chain of directories leads back into itself."""
    (reader := _Reader(file)).chain(reader.first)
    return reader.has_loop


def read_at(file: BinaryIO, offset: int) -> Directory:
    reader = _Reader(file)
    return next(iter(reader.chain(offset, most=1)), Directory(reader.layout))


class _Reader:
    def __init__(self, file: BinaryIO) -> None:
        file.seek(0)
        head = file.read(16).ljust(16, b"\0")
        self.layout = layout = ByteLayout("<" if head[:2] == b"II" else ">", b"+" in head[2:4])
        is_tiff = head[:2] in (b"II", b"MM")
        self.first = layout.offset.unpack_from(head, layout.word)[0] if is_tiff else 0
        self.file, self.size = file, file.seek(0, io.SEEK_END)
        self.seen, self.has_loop = {0}, False
        self.known: dict[tuple[int, int], bytes] = {}
        # Only overlapping values, which no writer makes, can add up to more.
        self.allowance = 2 * self.size

    def take(self, at: int, size: int) -> bytes | None:
        if (at, size) not in self.known:
            if at + size > self.size or size > self.allowance:
                return None
            self.allowance -= size
            self.file.seek(at)
            self.known[at, size] = self.file.read(size)
        return self.known[at, size]

    def chain(self, at: int, depth: int = 0, most: int | None = None) -> list[Directory]:
        layout, found = self.layout, list[Directory]()
        while at not in self.seen and len(found) != most and depth < _DEEPEST:
            self.seen.add(at)
            count, start = self.take(at, layout.entry_count.size), at + layout.entry_count.size
            size = layout.entry_count.unpack(count)[0] * layout.entry.size if count else 0
            if (table := count and self.take(start, size)) is None:
                break
            found.append(directory := Directory(layout, offset=at))
            for number, fields in enumerate(layout.entry.iter_unpack(table), 1):
                self.add(directory, fields, start + number * layout.entry.size - layout.word, depth)
            link = self.take(start + len(table), layout.word)
            at = layout.offset.unpack(link)[0] if link else 0
        self.has_loop |= most is None and any(one.offset == at for one in found)
        return found

    def add(
        self, directory: Directory, fields: tuple[int, int, int, bytes], at: int, depth: int
    ) -> None:
        code, type, count, inline = fields
        if type not in _SIZES:
            return
        size = count * _SIZES[type]
        value: bytes | None = inline[:size]
        if size > self.layout.word:
            at = self.layout.offset.unpack(inline)[0]
            value = self.take(at, size)
        if value is None:
            return
        entry = Entry(code, type, value, at)
        if code not in POINTERS and type not in (IFD, IFD8):
            directory.entries.append(entry)
        else:
            most = None if code == SUB_PAGES else 1
            starts = entry.numbers(self.layout)
            if group := [one for start in starts for one in self.chain(start, depth + 1, most)]:
                directory.children[code] = group
