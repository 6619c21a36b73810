"""The boxes of a JP2 file around its codestream."""

import io
import math
import struct
from collections.abc import Iterator
from typing import NamedTuple

from spc_cli.media.iso_boxes import boxed, iso_boxes
from spc_cli.media.model import Metadata
from spc_cli.media.pictures.common import METRES_PER_INCH
from spc_cli.media.tags import exif

_XMP = bytes.fromhex("be7acfcb97a942e89c71999491e3afac")
_IPTC = bytes.fromhex("33c7a4d2b81d4723a0baf1a3e097ad38")
_EXIF = b"JpgTiffExif->JP2"
_GEOTIFF = bytes.fromhex("b14bf8bd083d4b43a5ae8cd7d5a6ce03")
_REWRITTEN = (b"jP  ", b"ftyp", b"rreq", b"jp2h", b"jp2c", b"free")
_BY_PROFILE = (b"\2", b"\3")
_RESOLUTION = struct.Struct(">4H2b")


class Box(NamedTuple):
    kind: bytes
    body: bytes

    def is_georeferencing(self) -> bool:
        return self.body.startswith(_GEOTIFF) or (self.kind == b"asoc" and b"gml.data" in self.body)


def split(content: bytes) -> Iterator[Box]:
    for box in iso_boxes(io.BytesIO(content), 0, len(content)):
        yield Box(box.kind, content[box.body : box.end])


def read(content: bytes) -> tuple[Metadata, list[Box]]:
    """The metadata, and the boxes that only another JP2 file can hold."""
    boxes = list(split(content))
    header = [inner for kind, body in boxes if kind == b"jp2h" for inner in split(body)]
    tagged = {body[:16]: body[16:] for kind, body in boxes if kind == b"uuid"}
    profiles = (body[3:] for kind, body in header if kind == b"colr" and body[:1] in _BY_PROFILE)
    dpi = None
    for _, body in (inner for box in header if box.kind == b"res " for inner in split(box.body)):
        if len(body) == _RESOLUTION.size and all((numbers := _RESOLUTION.unpack(body))[:4]):
            down = numbers[0] / numbers[1] * 10.0 ** numbers[4]
            across = numbers[2] / numbers[3] * 10.0 ** numbers[5]
            dpi = (across * METRES_PER_INCH, down * METRES_PER_INCH)
    block, packet, iptc = map(tagged.get, (_EXIF, _XMP, _IPTC))
    others = [box for box in boxes if box.kind not in _REWRITTEN]
    others = [box for box in others if not box.body.startswith((_EXIF, _XMP, _IPTC))]
    return Metadata(next(profiles, None), exif.normalised(block), packet, dpi, iptc=iptc), others


def described(bare: bytes, metadata: Metadata, others: list[Box]) -> Iterator[bytes]:
    """The boxes of a bare JP2 file, with the metadata after its header."""
    block = (metadata.exif or b"").removeprefix(exif.PREFIX)
    tagged = {_EXIF: block, _XMP: metadata.xmp, _IPTC: metadata.iptc}
    for kind, body in split(bare):
        yield boxed(kind, b"".join(_header(body, metadata)) if kind == b"jp2h" else body)
        if kind == b"jp2h":
            yield from (boxed(b"uuid", name + held) for name, held in tagged.items() if held)
            yield from (boxed(*box) for box in others)


def _header(bare: bytes, metadata: Metadata) -> Iterator[bytes]:
    for kind, body in split(bare):
        if kind == b"colr" and metadata.icc_profile:
            body = _BY_PROFILE[0] + bytes(2) + metadata.icc_profile
        yield boxed(kind, body)
    if metadata.dpi:
        per_metre = [value / METRES_PER_INCH for value in metadata.dpi[::-1]]
        powers = [math.ceil(math.log10(value / 65535)) for value in per_metre]
        down, across = (round(v / 10.0**power) for v, power in zip(per_metre, powers, strict=True))
        yield boxed(b"res ", boxed(b"resc", _RESOLUTION.pack(down, 1, across, 1, *powers)))
