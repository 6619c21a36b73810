"""JPEG 2000. Always written losslessly."""

import io
from typing import Any, NamedTuple

import imagecodecs
import numpy as np

from spc_cli.core.types import Array
from spc_cli.media.model import COMMENT_KEY, Media, Metadata, OutputFile, Source, listing
from spc_cli.media.pictures import common as pictures
from spc_cli.media.pictures import jp2_boxes

_CODESTREAM = b"\xff\x4f\xff\x51"
_DEPTH_OFFSET = 42
_SIGNED = 0x80
_COMMENT, _TEXT, _FIRST_TILE = b"\xff\x64", b"\0\1", b"\xff\x90"
_LONGEST_COMMENT = 65531


class _Details(NamedTuple):
    bits: int | None
    boxes: list[jp2_boxes.Box]


def read(source: Source) -> Media:
    content = source.read_bytes()
    image = pictures.open_image(io.BytesIO(content), ["JPEG2000"])
    start = 0
    metadata, boxes = Metadata(), list[jp2_boxes.Box]()
    if not content.startswith(_CODESTREAM):
        metadata, boxes = jp2_boxes.read(content)
        start = content.index(_CODESTREAM, content.index(b"jp2c"))
    depth = content[start + _DEPTH_OFFSET]
    bits, cmyk = (depth & ~_SIGNED) + 1, image.mode == "CMYK"
    if is_shallow := bits <= 8 and not depth & _SIGNED:
        frame = pictures.to_array(image)
    else:
        # Pillow would cut colour to 8 bits and shift grey.
        frame = np.atleast_3d(imagecodecs.jpeg2k_decode(content, planar=False))
    stretched = f"its {bits}-bit samples are stretched to 8 bits"
    return pictures.from_frames(
        frame[None],
        metadata._replace(texts=_comments(content, start)),
        cmyk=cmyk,
        top=None if is_shallow or depth & _SIGNED else 2**bits - 1,
        measured=any(box.is_georeferencing() for box in boxes),
        companions=_names(boxes),
        notes=(stretched,) if is_shallow and bits < 8 else (),
        details=_Details(None if is_shallow else bits, boxes),
    )


def write(media: Media, data: Array, output: OutputFile) -> None:
    frames, metadata = pictures.to_frames(media, data)
    details: _Details = media.details or _Details(None, [])
    bits, has_boxes = details.bits or 8 * frames.itemsize, ".jp2" in output.format.extensions
    frame = np.ascontiguousarray(np.minimum(frames[0], 2**bits - 1))
    content = _encode(frame, bits, has_boxes)
    if has_boxes:
        output.file.writelines(jp2_boxes.described(content, metadata, details.boxes))
        return
    output.file.write(_with_comments(content, metadata))
    if details.boxes:
        output.notes.append(f"{output.format.name} has no place for {_names(details.boxes)}")


def _encode(frame: Array, bits: int, has_boxes: bool) -> bytes:
    codec = imagecodecs.JPEG2K
    options: dict[str, Any] = {
        "codecformat": codec.CODEC.JP2 if has_boxes else codec.CODEC.J2K,
        "colorspace": codec.CLRSPC.GRAY if frame.shape[-1] < 3 else codec.CLRSPC.SRGB,
        "planar": False,
        "bitspersample": bits,
        "reversible": True,
    }
    content = bytes(imagecodecs.jpeg2k_encode(frame, **options))
    if np.array_equal(imagecodecs.jpeg2k_decode(content, planar=False).ravel(), frame.ravel()):
        return content
    # Fine patterns of saturated colours overflow OpenJPEG's transforms, and it does not say so.
    return bytes(imagecodecs.jpeg2k_encode(frame, mct=False, resolutions=1, **options))


def _names(boxes: list[jp2_boxes.Box]) -> str | None:
    return listing(
        "the georeferencing" if box.is_georeferencing() else f"the {repr(box.kind)[1:]} box"
        for box in boxes
    )


def _comments(content: bytes, start: int) -> tuple[tuple[str, bytes], ...]:
    """Those in the main header, but for the encoder's signature."""
    texts, at = [], start + 2
    while at < len(content) and (marker := content[at : at + 2]) != _FIRST_TILE:
        body = content[at + 4 : (at := at + 2 + int.from_bytes(content[at + 2 : at + 4]))]
        if marker == _COMMENT and body.startswith(_TEXT) and b"Created by OpenJPEG" not in body:
            texts.append((COMMENT_KEY, body[2:].decode("latin-1").encode()))
    return tuple(texts)


def _with_comments(codestream: bytes, metadata: Metadata) -> bytes:
    at = 4 + int.from_bytes(codestream[4:6])
    texts = (
        text[start : start + _LONGEST_COMMENT]
        for text in (_as_latin_1(text) for _, text in metadata.texts)
        for start in range(0, len(text), _LONGEST_COMMENT)
    )
    comments = (_COMMENT + (len(text) + 4).to_bytes(2) + _TEXT + text for text in texts)
    return b"".join([codestream[:at], *comments, codestream[at:]])


def _as_latin_1(text: bytes) -> bytes:
    try:
        return text.decode().encode("latin-1")
    except UnicodeError:
        return text
