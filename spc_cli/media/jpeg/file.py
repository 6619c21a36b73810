"""JPEG. Written again with the source's own blocks where no pixel has changed, and its tables."""

import io
import math
import zlib
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from PIL import Image

from spc_cli.core.marks import across_channels
from spc_cli.core.types import Array
from spc_cli.media.jpeg import metadata as jpeg_metadata
from spc_cli.media.limits import check_claim
from spc_cli.media.model import Media, OutputFile, Source
from spc_cli.media.pictures import common as pictures
from spc_cli.media.pictures import orientation
from spc_cli.media.tags import segments

_DEFAULT_QUALITY = 95
_ARITHMETIC = 8  # the bit in a frame header's marker
_BAND_ROWS = 32
_END = b"\xff\xd9"
# Luma blocks across and down for one block of chroma -> Pillow's name for that.
_SAMPLINGS = {(1, 1): "4:4:4", (2, 1): "4:2:2", (2, 2): "4:2:0"}


class _Details(NamedTuple):
    copies: jpeg_metadata.Copies
    content: bytes
    fingerprint: tuple[Any, ...]
    """Tells whether a Media still holds the pixels of `content`, which saves decoding it again."""


def read(source: Source) -> Media:
    content = source.read_bytes()
    image, (head, scans) = _open(content), segments.split(content)
    scans = scans or slice(0, len(content))
    # Huffman coding takes at least a bit for each block.
    for header in (one for one in head if one.is_frame and not one.marker & _ARITHMETIC):
        blocks = sum(map(math.prod, segments.blocks_per_component(header)))
        check_claim(blocks / 8, scans.stop - scans.start)
    metadata = jpeg_metadata.read(head)._replace(icc_profile=image.info.get("icc_profile") or None)
    copies, notes = jpeg_metadata.copies(head)
    if content[scans.stop :].strip(b"\0\xff\r\n"):
        notes.append(
            "only the main picture is used; what follows it in the file, such as a preview, "
            "a depth map, an HDR gain map or a film, is left out"
        )
    content = content[: scans.stop]
    if _ends_early(content, frame := _decode(content)):
        notes.append("it is damaged: its data ends early, and the rest of the picture is grey")
    media = pictures.from_frames(frame[None], metadata, cmyk=image.mode == "CMYK", lossy=True)
    media = replace(media, data=np.ascontiguousarray(media.data), notes=tuple(notes))
    details = _Details(copies, content, _fingerprint(media))
    return replace(media, companions=copies.names(), details=details)


def write(media: Media, data: Array, output: OutputFile) -> None:
    details: _Details | None = media.details
    frames, metadata = pictures.to_frames(media, data)
    source, quality = _open(details.content) if details else None, output.quality
    if not (source and source.quantization):  # a lossless JPEG has no tables
        source, quality = None, quality or _DEFAULT_QUALITY
    coded, notes, setting = b"", list[str](), f"quality {quality}"
    if details and not quality:
        from spc_cli.media.jpeg.blocks import recode

        try:
            changed = _changed_pixels(media, frames[0], details)
            coded, notes = recode(details.content, source, frames[0], changed)
            setting = "only in the blocks that a fill touches"
        except OSError as error:
            setting = f"the source's quality, in every block, since {error.strerror or error}"
    if not coded:
        image = pictures.to_image(frames[0], "CMYK" if media.cmyk else None)
        coded, notes = _encode(image, source, quality)
    tags, lost = jpeg_metadata.write(metadata, details.copies if details else None)
    output.file.writelines([segments.START, segments.join(tags), coded])
    output.notes += [pictures.lossy_note("JPEG", setting), *notes, *lost]


def _open(content: bytes) -> Any:
    return pictures.open_image(io.BytesIO(content), ["JPEG"])


def _decode(content: bytes) -> Array:
    """imagecodecs decodes straight into an array, in half the time, but passes over a lost end."""
    from imagecodecs import Jpeg8Error, jpeg8_decode

    if (image := _open(content)).mode != "CMYK" and content.endswith(_END):
        with suppress(Jpeg8Error):
            return np.atleast_3d(jpeg8_decode(content))
    return pictures.to_array(image)


def _ends_early(content: bytes, frame: Array) -> bool:
    """A decoder paints what is absent mid-grey. Bytes after whole data would change nothing."""
    is_suspect = content.endswith(_END) and set(frame[-1, -1]) <= {127, 128}
    return is_suspect and not np.array_equal(_decode(content[:-2] + b"\x55" * 64 + _END), frame)


def _fingerprint(media: Media) -> tuple[Any, ...]:
    checksum = zlib.crc32(np.ascontiguousarray(media.data).data)
    return checksum, media.data.shape, media.layout, media.metadata.orientation


def _changed_pixels(media: Media, frame: Array, details: _Details) -> Array:
    is_as_read = _fingerprint(media) == details.fingerprint
    before = pictures.to_frames(media, media.data)[0][0] if is_as_read else _decode(details.content)
    if before.shape != frame.shape:
        raise OSError("its shape has changed")
    turn = media.metadata.orientation  # upright, the rows lie in order in memory
    old, new = orientation.upright(before, turn), orientation.upright(frame, turn)
    changed = np.zeros((*new.shape[:2], 1), bool)
    for rows in (slice(top, top + _BAND_ROWS) for top in range(0, len(new), _BAND_ROWS)):
        if (differs := old[rows] != new[rows]).any():
            changed[rows, :, 0] = across_channels(np.logical_or, differs)
    return orientation.stored(changed, turn)[..., 0]


def _encode(image: Image.Image, source: Any, quality: int | None) -> tuple[bytes, list[str]]:
    """All pixels, coded as like the source as Pillow can: the stream without tags, and notes.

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
