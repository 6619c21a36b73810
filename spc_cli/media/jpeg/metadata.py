"""The segments of a JPEG file that describe the picture."""

import struct
from typing import NamedTuple

from spc_cli.media.model import COMMENT_KEY, PREVIEW_NOTE, Metadata, listing
from spc_cli.media.pictures import orientation
from spc_cli.media.tags import exif, photoshop, segments, xmp
from spc_cli.media.tags.segments import APP0, APP1, APP2, APP13, APP14, COMMENT, MOST_BYTES, Segment

_JFIF, _PROFILE, _PHOTOSHOP = b"JFIF\0", b"ICC_PROFILE\0", b"Photoshop 3.0\0"
_XMP, _MORE_XMP = b"http://ns.adobe.com/xap/1.0/\0", b"http://ns.adobe.com/xmp/extension/\0"
_APP3, _DIGEST_BYTES = 0xE3, 32
_JFIF_DENSITY = struct.Struct(">BHH")
_UNITS_PER_INCH = {1: 1.0, 2: 2.54}
# What is written afresh: all that `Metadata` holds, and the index of the pictures that follow.
_REWRITTEN = (_JFIF, exif.PREFIX, _XMP, _MORE_XMP, _PROFILE, _PHOTOSHOP, b"MPF\0")
# What shows the picture as it was, or vouches for it.
_STALE = {
    b"JFXX\0": PREVIEW_NOTE,
    b"FPXR\0": "its FlashPix data is left out, since it may show what was filled",
    b"FLIR\0": "its FLIR thermal data is left out, since it does not hold the fill",
    b"PARROT\0": "its thermal picture is left out, since it does not hold the fill",
    b"JP": "its JUMBF data, such as Content Credentials, is left out: it describes the old pixels",
    b"urn:iso:std:iso:ts:21496": "its HDR gain map is left out",
}


class Copies(NamedTuple):
    """What goes from one JPEG file to the next unchanged."""

    jfif: bytes | None
    resources: list[photoshop.Resource]
    others: list[Segment]

    def names(self) -> str | None:
        names = [photoshop.SETTINGS] if photoshop.has_settings(self.resources) else []
        return listing([*names, *(f"the APP{marker - APP0} segment" for marker, _ in self.others)])


def read(found: list[Segment]) -> Metadata:
    """All but the colour profile."""
    block = b"".join(_bodies(found, APP1, exif.PREFIX))
    packet = next(iter(_bodies(found, APP1, _XMP)), b"").rstrip(b"\0")
    digest = (xmp.value(packet, "xmpNote:HasExtendedXMP") or "").encode()
    # Each part starts with the whole length and its own offset.
    if digest and (parts := sorted(_bodies(found, APP1, _MORE_XMP + digest))):
        packet = xmp.merged(packet, b"".join(part[8:] for part in parts))
    dpi = exif.dpi(exif.first_directory(block))
    if jfif := _jfif(found):
        unit, across, down = _JFIF_DENSITY.unpack_from(jfif, 2)
        if unit in _UNITS_PER_INCH and across and down:
            dpi = (across * _UNITS_PER_INCH[unit], down * _UNITS_PER_INCH[unit])
    return Metadata(
        exif=exif.normalised(block),
        xmp=packet or None,
        dpi=dpi,
        orientation=orientation.declared(block, packet),
        iptc=photoshop.find(photoshop.without_previews(_resources(found)), photoshop.IPTC),
        texts=tuple((COMMENT_KEY, body) for body in _bodies(found, COMMENT, b"")),
    )


def copies(found: list[Segment]) -> tuple[Copies, list[str]]:
    """With notes on what no output can keep."""
    resources, jfif, others, notes = _resources(found), _jfif(found), [], []
    kept = photoshop.without_previews(resources)
    if kept != resources or (jfif and any(jfif[7:9])):
        notes.append(PREVIEW_NOTE)
    # A picture may run on through further segments of the same number.
    pictured = {
        marker
        for marker, body in found
        if not body.startswith(_REWRITTEN)
        and xmp.without_previews(segments.without_pictures(body)) != body
    }
    # DJI's and InfiRay's thermal pictures are bare samples, with no signature of their own.
    make = exif.first_directory(b"".join(_bodies(found, APP1, exif.PREFIX))).get(exif.MAKE)
    if (make and make.value.startswith(b"DJI")) or any(b[4:10] == b"IJPEG\0" for _, b in found):
        pictured.add(_APP3)
    for segment in found:
        marker, body = segment
        if not segment.is_tags or marker in (APP14, COMMENT) or body.startswith(_REWRITTEN):
            continue
        if stale := [note for start, note in _STALE.items() if body.startswith(start)]:
            notes += stale
        elif marker in pictured:
            notes.append(f"its APP{marker - APP0} segments are left out: they hold another picture")
        else:
            others.append(segment)
    return Copies(jfif and jfif[:7] + bytes(2), kept, others), list(dict.fromkeys(notes))


def write(metadata: Metadata, source: Copies | None) -> tuple[list[Segment], list[str]]:
    """The segments, and notes."""
    if source is None:
        resources = [photoshop.Resource(photoshop.IPTC, metadata.iptc)] if metadata.iptc else []
        source = Copies(_new_jfif(metadata), resources, [])
    tags, too_long = [Segment(APP0, _JFIF + source.jfif)] if source.jfif else [], []
    if metadata.exif and len(metadata.exif) > MOST_BYTES:
        too_long.append("the EXIF")
    elif metadata.exif:
        tags.append(Segment(APP1, metadata.exif))
    if metadata.xmp:
        tags += (parts := _xmp_segments(metadata.xmp))
        too_long += [] if parts else ["the XMP"]
    pieces = segments.cut(metadata.icc_profile or b"", len(_PROFILE) + 2)
    if len(pieces) > 255:
        too_long.append("the colour profile")
    else:
        numbered = (bytes([number, len(pieces)]) + one for number, one in enumerate(pieces, 1))
        tags += [Segment(APP2, _PROFILE + piece) for piece in numbered]
    pieces = segments.cut(photoshop.join(source.resources), len(_PHOTOSHOP))
    tags += [Segment(APP13, _PHOTOSHOP + piece) for piece in pieces] + source.others
    tags += [Segment(COMMENT, one) for _, text in metadata.texts for one in segments.cut(text, 0)]
    return tags, [f"{name} is too long for JPEG; write .png to keep it" for name in too_long]


def _bodies(found: list[Segment], marker: int, start: bytes) -> list[bytes]:
    return [body[len(start) :] for kind, body in found if kind == marker and body.startswith(start)]


def _jfif(found: list[Segment]) -> bytes | None:
    return next((body for body in _bodies(found, APP0, _JFIF) if len(body) >= 7), None)


def _resources(found: list[Segment]) -> list[photoshop.Resource]:
    return photoshop.split(b"".join(_bodies(found, APP13, _PHOTOSHOP)))


def _new_jfif(metadata: Metadata) -> bytes:
    across, down = (min(max(round(value), 1), 65535) for value in metadata.dpi or (1, 1))
    return b"\1\1" + _JFIF_DENSITY.pack(bool(metadata.dpi), across, down) + bytes(2)


def _xmp_segments(packet: bytes) -> list[Segment]:
    room = MOST_BYTES - len(_XMP)
    if (halves := (packet, b"") if len(packet) <= room else xmp.divided(packet, room)) is None:
        return []
    main, extension = halves
    digest = (xmp.value(main, "xmpNote:HasExtendedXMP") or "").encode()
    found, offset = [Segment(APP1, _XMP + main)], 0
    for piece in segments.cut(extension, len(_MORE_XMP) + _DIGEST_BYTES + 8):
        place = struct.pack(">II", len(extension), offset)
        found.append(Segment(APP1, _MORE_XMP + digest + place + piece))
        offset += len(piece)
    return found
