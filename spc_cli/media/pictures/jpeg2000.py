"""JPEG 2000. Always written losslessly."""

import io
from typing import Any, NamedTuple

import imagecodecs
import numpy as np

from spc_cli.core.types import Array
from spc_cli.media.model import Media, Metadata, OutputFile, Source, listing
from spc_cli.media.pictures import common as pictures
from spc_cli.media.pictures import jp2_boxes, jp2_codestream

_DEPTH_OFFSET = 42
_SIGNED = 0x80


class _Details(NamedTuple):
    bits: int | None
    boxes: list[jp2_boxes.Box]


def read(source: Source) -> Media:
    content = source.read_bytes()
    image = pictures.open_image(io.BytesIO(content), ["JPEG2000"])
    metadata, boxes, start = Metadata(), list[jp2_boxes.Box](), 0
    if not content.startswith(jp2_codestream.START):
        metadata, boxes = jp2_boxes.read(content)
        start = content.index(jp2_codestream.START, content.index(b"jp2c"))
    jp2_codestream.check_size(content[start:])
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
        metadata._replace(texts=jp2_codestream.comments(content[start:])),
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
    output.file.write(jp2_codestream.with_comments(content, metadata))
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
