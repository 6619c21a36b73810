"""The chunks of AVI files (Microsoft's RIFF, with the OpenDML extensions)."""

import re
from collections.abc import Iterator
from typing import BinaryIO

from spc_cli.media.video.containers.nodes import DEEPEST, STRAY, Node

_LISTS = (b"RIFF", b"LIST")
_PARENTS = re.compile("AVI |AVIX|hdrl|strl|odml|INFO")
_ROUTINE = re.compile(r"avih|strh|strf|vprp|dmlh|movi|idx1|indx|ix\d\d|\d\d..|JUN[KQ]|IDIT")
_UNKNOWN_SIZE = 0xFFFF_FFFF  # from a recorder that could not seek


def walk(file: BinaryIO, end: int, start: int = 0, depth: int = 0) -> Iterator[Node]:
    while start < end:
        file.seek(start)
        head = file.read(12)
        name, body = (head[8:], start + 12) if head[:4] in _LISTS else (head[:4], start + 8)
        kind, size = name.decode("latin-1"), int.from_bytes(head[4:8], "little")
        size = 0 if size == _UNKNOWN_SIZE else size  # then its chunks follow as if beside it
        stop = max(start + 8 + size, body)
        is_parent = bool(_PARENTS.fullmatch(kind))
        is_routine = is_parent or bool(_ROUTINE.fullmatch(kind))
        if not is_routine and (stop > end or not kind.isprintable()):
            yield Node(STRAY, start, end, False)
            return
        if is_parent and depth < DEEPEST:
            yield from walk(file, min(stop, end), body, depth + 1)
        yield Node("XMP metadata" if kind == "_PMX" else f"chunk '{kind}'", body, stop, is_routine)
        start = stop + size % 2
