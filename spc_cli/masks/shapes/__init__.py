"""Masks that are text: lists of pixels, tables of rectangles, YOLO, LabelMe and COCO.

Each reader yields `Shape`s, and `rasterising` turns those into rectangles of cells.
"""

import filecmp
import re
from contextlib import suppress
from pathlib import Path

from spc_cli.core.errors import InpaintError
from spc_cli.masks.shapes.tables import decode
from spc_cli.media import EXTENSIONS, split_name
from spc_cli.media.faults import error_context
from spc_cli.media.formats import identify, refuse_unsupported
from spc_cli.media.model import Source

LIST_EXTENSIONS = frozenset({".txt", ".csv", ".tsv", ".json"})

_MOST_MEGABYTES = 128  # parsed JSON takes about ten times its size


def annotates(shapes: Path, picture: Path, original: Path) -> bool:
    """Whether `picture` is no mask, but the `original` that a labelling tool keeps its file by."""
    with suppress(OSError):
        if original.is_file() and filecmp.cmp(picture, original, shallow=False):
            return True
        text = decode(shapes.read_bytes()) if shapes.suffix.lower() == ".json" else ""
        named = re.search(r'"imagePath"\s*:\s*"[^"]*(\.\w+)"', text)  # LabelMe's
        return bool(named and picture.suffix.lower() == named[1].lower())
    return False


def text_of(source: str | Path | bytes, name: str) -> bytes | None:
    """The content, if it is text and no picture by name or content. A pipe is not looked into."""
    content = Source(source if isinstance(source, bytes) else Path(source))
    extension = "" if isinstance(source, bytes) else split_name(Path(source).name)[1].lower()
    try:
        if extension in EXTENSIONS or not (isinstance(source, bytes) or Path(source).is_file()):
            return None
        head = content.head()
    except OSError:
        return None  # reading it as a picture names the fault
    is_text = bool(head) and not re.search("[\0-\b]", decode(head))
    if identify(head).signature or not (is_text or extension in LIST_EXTENSIONS):
        return None
    with error_context(name, "cannot read"):
        refuse_unsupported(head)
    if content.size > _MOST_MEGABYTES * 10**6:
        raise InpaintError(
            f"{name}: it passes the limit of {_MOST_MEGABYTES} MB for a list or a file of shapes; "
            "split it, or give a picture as the mask"
        )
    return content.read_bytes()
