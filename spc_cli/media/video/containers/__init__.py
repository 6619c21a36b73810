"""What a video file holds by its own structure, whether FFmpeg knows it or not."""

import os
import struct
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from typing import BinaryIO, NamedTuple

from spc_cli.core.types import Box
from spc_cli.media.model import Source
from spc_cli.media.video.containers import avi, iso, matroska
from spc_cli.media.video.containers.nodes import STRAY, Node

ISO = ("mov", "mp4")
# By the first name of FFmpeg's demuxer.
_WALKERS: dict[str, Callable[[BinaryIO, int], Iterator[Node]]] = {
    "mov": iso.walk,
    "matroska": matroska.walk,
    "avi": avi.walk,
}
_MOST_TEXT_BYTES = 1 << 20
# A node that holds a text has at most so many bytes before it, such as its key and language. More
# would take binary data for a short text that it happens to end in.
_TEXT_HEADER_BYTES = 80


class Contents(NamedTuple):
    extras: list[tuple[Node, bytes]]
    """The nodes that are neither routine nor empty, each with the start of its content."""
    sample_entries: dict[int | None, str]
    """In MP4 and QuickTime, the four letters that say what each track holds, by its identifier."""
    crops: dict[str, bytes]
    """The nodes that give the clean aperture of the first picture that has one."""
    headers: dict[int | None, bytes]
    """In MP4 and QuickTime, the header of each track, and under None that of the movie."""
    may_be_cut_short: bool
    """False if the file is as long as its structure says."""

    def aperture(self, width: int, height: int) -> Box | None:
        """The rows and columns of a stored frame that are shown, unless that is all of them."""
        top, bottom, left, right = (int.from_bytes(self.crops.get(k, b"")) for k in matroska.CROPS)
        rows, columns = slice(top, height - bottom), slice(left, width - right)
        if len(clap := self.crops.get("clap", b"")) == 32:
            numbers = struct.unpack(">8i", clap)
            across, down, x, y = (numbers[at] / (numbers[at + 1] or 1) for at in range(0, 8, 2))
            rows, columns = _centred(down, y, height), _centred(across, x, width)
        is_valid = 0 <= rows.start < rows.stop <= height
        is_valid &= 0 <= columns.start < columns.stop <= width
        is_whole = (rows, columns) == (slice(0, height), slice(0, width))
        return (rows, columns) if is_valid and not is_whole else None


def contents(source: Source, demuxer: str) -> Contents:
    walk = _WALKERS.get(demuxer.partition(",")[0])
    found = Contents([], {}, {}, {}, may_be_cut_short=walk is None)
    with source.open() as file:
        size = file.seek(0, os.SEEK_END)
        for node in walk(file, size) if walk else ():
            if node.end > size:
                found = found._replace(may_be_cut_short=True)
            elif node.name.startswith(iso.SAMPLE_ENTRY):
                found.sample_entries.setdefault(node.track, node.name[-4:])
            elif node.name in ("mvhd", "tkhd"):
                found.headers[node.track] = node.read(file, 128)
            elif node.name in ("clap", *matroska.CROPS):
                found.crops.setdefault(node.name, node.read(file, 32))
            elif not node.is_routine and (text := node.read(file, _MOST_TEXT_BYTES).rstrip(b"\0")):
                found.extras.append((node, text))
    return found


def lost_nodes(
    old: Contents, new: Contents, tags: Collection[tuple[str, str]], tracks: Collection[int]
) -> list[str]:
    """Names for the extras of the file, and of these `tracks`, that `new` lacks.

    Those that FFmpeg shows as one of the `tags` are left to the comparison of tags.
    """
    texts = {part for _, text in tags for part in (text, *text.split(";")) if part}
    endings = tuple(text.encode(errors="surrogateescape") for text in texts)
    keys, written = {key for key, _ in tags}, Counter(node.name for node, _ in new.extras)
    lost = []
    for node, content in old.extras:
        headers = (len(content) - len(text) for text in endings if content.endswith(text))
        is_tag = node.name in keys or any(size <= _TEXT_HEADER_BYTES for size in headers)
        if is_tag or node.track not in (None, *tracks):
            continue
        written[node.name] -= 1
        if node.name == STRAY:
            lost.append(f"{node.end - node.start} bytes outside the format, such as a trailer")
        elif written[node.name] < 0:
            lost.append(f"the {node.name}")
    return lost


def _centred(length: float, offset: float, whole: int) -> slice:
    start = round((whole - length) / 2 + offset)
    return slice(start, start + round(length))
