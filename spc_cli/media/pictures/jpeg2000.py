"""JPEG 2000, and the boxes of a JP2 file around its codestream. Always written losslessly."""

import io
import math
import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

import imagecodecs
import numpy as np

from spc_cli.core.types import Array
from spc_cli.media.iso_boxes import boxed, iso_boxes
from spc_cli.media.model import Media, Metadata, OutputFile, Source, listing
from spc_cli.media.pictures import common as pictures
from spc_cli.media.pictures import jp2_codestream
from spc_cli.media.pictures.common import METRES_PER_INCH
from spc_cli.media.tags import exif

_DEPTH_OFFSET = 42
_SIGNED = 0x80
_XMP = bytes.fromhex("be7acfcb97a942e89c71999491e3afac")
_IPTC = bytes.fromhex("33c7a4d2b81d4723a0baf1a3e097ad38")
_EXIF = b"JpgTiffExif->JP2"
_GEOTIFF = bytes.fromhex("b14bf8bd083d4b43a5ae8cd7d5a6ce03")
_REWRITTEN = (b"jP  ", b"ftyp", b"rreq", b"jp2h", b"jp2c", b"free")
_BY_PROFILE = (b"\2", b"\3")
_RESOLUTION = struct.Struct(">4H2b")


class _Box(NamedTuple):
    kind: bytes
    body: bytes

    def is_georeferencing(self) -> bool:
        return self.body.startswith(_GEOTIFF) or (self.kind == b"asoc" and b"gml.data" in self.body)


class _Details(NamedTuple):
    bits: int | None
    boxes: list[_Box]


def read(source: Source) -> Media:
    content = source.read_bytes()
    image = pictures.open_image(io.BytesIO(content), ["JPEG2000"])
    metadata, boxes, start = Metadata(), list[_Box](), 0
    if not content.startswith(jp2_codestream.START):
        metadata, boxes = _read_boxes(content)
        start = content.index(jp2_codestream.START, content.index(b"jp2c"))
    notes = jp2_codestream.check_size(content[start:])
    depth = content[start + _DEPTH_OFFSET]
    bits, cmyk = (depth & ~_SIGNED) + 1, image.mode == "CMYK"
    if is_shallow := bits <= 8 and not depth & _SIGNED:
        frame = pictures.to_array(image)
    else:
        # Pillow would cut colour to 8 bits and shift grey.
        frame = np.atleast_3d(imagecodecs.jpeg2k_decode(content, planar=False))
    notes += [f"its {bits}-bit samples are stretched to 8 bits"] if is_shallow and bits < 8 else []
    return pictures.from_frames(
        frame[None],
        metadata._replace(texts=jp2_codestream.comments(content[start:])),
        cmyk=cmyk,
        top=None if is_shallow or depth & _SIGNED else 2**bits - 1,
        measured=any(box.is_georeferencing() for box in boxes),
        companions=_names(boxes),
        notes=tuple(notes),
        details=_Details(None if is_shallow else bits, boxes),
    )


def write(media: Media, data: Array, output: OutputFile) -> None:
    frames, metadata = pictures.to_frames(media, data)
    details: _Details = media.details or _Details(None, [])
    bits, has_boxes = details.bits or 8 * frames.itemsize, ".jp2" in output.format.extensions
    frame = np.ascontiguousarray(np.minimum(frames[0], 2**bits - 1))
    content = _encode(frame, bits, has_boxes)
    if has_boxes:
        output.file.writelines(_described(content, metadata, details.boxes))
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


def _names(boxes: list[_Box]) -> str | None:
    return listing(
        "the georeferencing" if box.is_georeferencing() else f"the {repr(box.kind)[1:]} box"
        for box in boxes
    )


def _split(content: bytes) -> Iterator[_Box]:
    for box in iso_boxes(io.BytesIO(content), 0, len(content)):
        yield _Box(box.kind, content[box.body : box.end])


def _read_boxes(content: bytes) -> tuple[Metadata, list[_Box]]:
    """The metadata, and the boxes that only another JP2 file can hold."""
    boxes = list(_split(content))
    header = [inner for kind, body in boxes if kind == b"jp2h" for inner in _split(body)]
    tagged = {body[:16]: body[16:] for kind, body in boxes if kind == b"uuid"}
    profiles = (body[3:] for kind, body in header if kind == b"colr" and body[:1] in _BY_PROFILE)
    dpi = None
    for _, body in (inner for box in header if box.kind == b"res " for inner in _split(box.body)):
        if len(body) == _RESOLUTION.size and all((numbers := _RESOLUTION.unpack(body))[:4]):
            down = numbers[0] / numbers[1] * 10.0 ** numbers[4]
            across = numbers[2] / numbers[3] * 10.0 ** numbers[5]
            dpi = (across * METRES_PER_INCH, down * METRES_PER_INCH)
    block, packet, iptc = map(tagged.get, (_EXIF, _XMP, _IPTC))
    others = [box for box in boxes if box.kind not in _REWRITTEN]
    others = [box for box in others if not box.body.startswith((_EXIF, _XMP, _IPTC))]
    return Metadata(next(profiles, None), exif.normalised(block), packet, dpi, iptc=iptc), others


def _described(bare: bytes, metadata: Metadata, others: list[_Box]) -> Iterator[bytes]:
    """The boxes of a bare JP2 file, with the metadata after its header."""
    block = (metadata.exif or b"").removeprefix(exif.PREFIX)
    tagged = {_EXIF: block, _XMP: metadata.xmp, _IPTC: metadata.iptc}
    for kind, body in _split(bare):
        yield boxed(kind, b"".join(_header(body, metadata)) if kind == b"jp2h" else body)
        if kind == b"jp2h":
            yield from (boxed(b"uuid", name + held) for name, held in tagged.items() if held)
            yield from (boxed(*box) for box in others)


def _header(bare: bytes, metadata: Metadata) -> Iterator[bytes]:
    for kind, body in _split(bare):
        if kind == b"colr" and metadata.icc_profile:
            body = _BY_PROFILE[0] + bytes(2) + metadata.icc_profile
        yield boxed(kind, body)
    if metadata.dpi:
        per_metre = [value / METRES_PER_INCH for value in metadata.dpi[::-1]]
        powers = [math.ceil(math.log10(value / 65535)) for value in per_metre]
        down, across = (round(v / 10.0**power) for v, power in zip(per_metre, powers, strict=True))
        yield boxed(b"res ", boxed(b"resc", _RESOLUTION.pack(down, 1, across, 1, *powers)))
