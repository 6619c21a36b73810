"""Carrying the user data of an MP4 or QuickTime file over to another, byte for byte.

FFmpeg drops the boxes that it does not know, and moves others to where phones do not look for
them. So it is given a blank comment of their size, and they are written over that afterwards.
Nothing else in the file moves, and its tables of offsets stay right.
"""

import os
import re
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

from spc_cli.media.iso_boxes import IsoBox, boxed, iso_boxes
from spc_cli.media.model import Source
from spc_cli.media.video.containers.iso import XMP_UUID

# A JPEG, or a thumbnail in XMP. It would still show what was filled.
_PREVIEW = re.compile(rb"\xff\xd8\xff[\xe0\xe1\xdb]|GImg:image")
_MOST_BYTES = 16 << 20
_HEADER_BYTES = 8


class UserData(NamedTuple):
    in_header: bytes
    """Whole boxes for the 'moov' box."""
    at_end: bytes
    """The XMP box, if there is one."""

    @property
    def placeholder(self) -> dict[str, str]:
        """The tag that makes room for `in_header`."""
        return {"comment": " " * len(self.in_header)} if self.in_header else {}

    def write_into(self, file: BinaryIO) -> None:
        for room in _find(file, b"moov", b"udta") if self.in_header else ():
            rest = room.end - room.start - len(self.in_header) - _HEADER_BYTES
            file.seek(room.start)
            file.write(self.in_header + boxed(b"free", bytes(rest)))
        file.seek(0, os.SEEK_END)
        file.write(self.at_end)
        file.flush()


def user_data(source: Source) -> UserData:
    with source.open() as file:
        items = b"".join(_copies(file, _find(file, b"moov", b"udta", None)))
        keyed = b"".join(_copies(file, _find(file, b"moov", b"meta")))
        xmp = [box for box in _find(file, b"uuid") if box.read(file, 16) == XMP_UUID]
        in_header = (boxed(b"udta", items) if items else b"") + keyed
        return UserData(in_header, b"".join(_copies(file, xmp)))


def _find(file: BinaryIO, *path: bytes | None) -> list[IsoBox]:
    """The boxes at this path, in which None stands for any kind."""
    found = [IsoBox(b"", 0, 0, file.seek(0, os.SEEK_END))]
    for kind in path:
        found = [
            box
            for parent in found
            for box in iso_boxes(file, parent.body, parent.end)
            if kind in (None, box.kind) and box.end <= parent.end
        ]
    return found


def _copies(file: BinaryIO, boxes: list[IsoBox]) -> Iterator[bytes]:
    for box in boxes:
        if box.end - box.body <= _MOST_BYTES and box.kind not in (b"free", b"skip"):
            content = box.read(file, _MOST_BYTES)
            # The picture in a 'meta' box is cover art, which is kept.
            if not _PREVIEW.search(content) or box.kind == b"meta":
                yield boxed(box.kind, content)
