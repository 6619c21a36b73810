"""Coding all the pixels of a JPEG, as far as Pillow can in the way that its source was coded."""

import io
from typing import Any

from PIL import Image

from spc_cli.media.tags import segments

# Luma blocks across and down for one block of chroma -> Pillow's name for that.
_SAMPLINGS = {(1, 1): "4:4:4", (2, 1): "4:2:2", (2, 2): "4:2:0"}


def encode(image: Image.Image, source: Any, quality: int | None) -> tuple[bytes, list[str]]:
    """The stream after its first marker, without tags, and notes.

    `source` is the old file as Pillow opened it. Without one, `quality` is needed.
    """
    options = _options_of(source) if source else {"subsampling": "4:4:4"}
    notes = [] if "subsampling" in options else ["its chroma subsampling is replaced by 4:4:4"]
    if quality:
        options |= {"quality": quality, "qtables": None}
    buffer = io.BytesIO()
    image.save(buffer, "JPEG", **{"subsampling": "4:4:4"} | options)
    head, scans = segments.without_tags(buffer.getvalue())
    return segments.join(head) + scans, notes


def _options_of(source: Any) -> dict[str, Any]:
    (_, across, down, _), *chroma = source.layer
    ratios = {(across / layer[1], down / layer[2]) for layer in chroma} or {(1, 1)}
    tables = [source.quantization[layer[3]] for layer in source.layer]
    while len(tables) > 1 and tables[-1] == tables[-2]:
        tables.pop()  # the last serves for all further components
    is_rgb = len(chroma) == 2 and source.info.get("adobe_transform") == 0 and ratios == {(1, 1)}
    options = {"qtables": tables, "progressive": "progressive" in source.info, "keep_rgb": is_rgb}
    known = [one for one in (_SAMPLINGS if len(chroma) < 3 else [(1, 1)]) if ratios == {one}]
    return options | ({"subsampling": _SAMPLINGS[known[0]]} if known else {})
