"""Coding all the pixels of a JPEG, as far as Pillow can in the way that its source was coded."""

import io
from typing import Any, NamedTuple

from PIL import Image

from spc_cli.media.tags import segments
from spc_cli.media.tags.segments import APP14

# Luma blocks across and down for one block of chroma -> Pillow's name for that.
_SAMPLINGS = {(1, 1): "4:4:4", (2, 1): "4:2:2", (2, 2): "4:2:0"}


class Coding(NamedTuple):
    tables: tuple[list[int], ...] = ()
    """For each component."""
    sampling: tuple[int, int] | None = (1, 1)
    """None if it is of no kind that Pillow can write."""
    progressive: bool = False
    is_rgb: bool = False


def coding_of(image: Any) -> Coding:
    (_, across, down, _), *chroma = image.layer
    ratios = {(across / layer[1], down / layer[2]) for layer in chroma} or {(1, 1)}
    known = [*_SAMPLINGS] if len(chroma) < 3 else [(1, 1)]
    tables = [image.quantization[layer[3]] for layer in image.layer]
    while len(tables) > 1 and tables[-1] == tables[-2]:
        tables.pop()  # the last serves for all further components
    return Coding(
        tuple(tables),
        next((sampling for sampling in known if ratios == {sampling}), None),
        bool(image.info.get("progressive")),
        is_rgb=len(chroma) == 2 and image.info.get("adobe_transform") == 0 and ratios == {(1, 1)},
    )


def encode(image: Image.Image, coding: Coding, quality: int | None) -> tuple[bytes, list[str]]:
    """The stream after its first marker, without tags, and notes."""
    options: dict[str, Any] = {"quality": quality} if quality else {"qtables": list(coding.tables)}
    options |= {"progressive": coding.progressive, "keep_rgb": coding.is_rgb}
    buffer = io.BytesIO()
    image.save(buffer, "JPEG", subsampling=_SAMPLINGS[coding.sampling or (1, 1)], **options)
    head, scans = segments.split(content := buffer.getvalue())
    assert scans is not None
    # Adobe's segment says how the colours are coded.
    kept = [one for one in head if not one.is_tags or one.marker == APP14]
    notes = [] if coding.sampling else ["its chroma subsampling is replaced by 4:4:4"]
    return segments.join(kept) + content[scans], notes
