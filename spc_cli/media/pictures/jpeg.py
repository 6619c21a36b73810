"""JPEG. Written again with the source's own tables and block grid, so that little is lost."""

import struct
from typing import Any, BinaryIO, NamedTuple

from numpy.typing import NDArray
from PIL import JpegImagePlugin

from spc_cli.media.formats import Format
from spc_cli.media.model import Media, Source
from spc_cli.media.pictures import common as pictures

_DEFAULT_QUALITY = 95
_IPTC_RESOURCE = 0x0404
_SEGMENT_BYTES = 65500


class _Details(NamedTuple):
    tables: dict[int, list[int]]
    subsampling: int
    progressive: bool
    comment: bytes | None
    iptc: bytes | None


def read(source: Source) -> Media:
    with source.open() as file:
        image = pictures.open_image(file, ["JPEG"])
        assert isinstance(image, JpegImagePlugin.JpegImageFile)
        frame = pictures.to_array(image)
    details = _Details(
        image.quantization,
        JpegImagePlugin.get_sampling(image),
        bool(image.info.get("progressive")),
        image.info.get("comment"),
        image.info.get("photoshop", {}).get(_IPTC_RESOURCE),
    )
    extras = "only the main picture is used; the previews or depth maps beside it are left out"
    return pictures.from_frames(
        frame[None],
        pictures.read_metadata(image),
        cmyk=image.mode == "CMYK",
        lossy=True,
        details=details,
        notes=(extras,) if image.format == "MPO" else (),
    )


def write(
    media: Media, data: NDArray[Any], file: BinaryIO, format: Format, quality: int | None
) -> list[str]:
    details: _Details | None = media.details
    frames, metadata = pictures.to_frames(media, data, as_stored=details is not None)
    options = pictures.save_options(metadata)
    notes = []
    for key in ("exif", "xmp"):
        if len(options.get(key, b"")) > _SEGMENT_BYTES:
            del options[key]
            notes.append(f"the {key.upper()} is too long for JPEG; write .png to keep it")
    if details is not None:
        options |= {"subsampling": details.subsampling, "progressive": details.progressive}
        options |= {"comment": details.comment, "extra": _iptc_segment(details.iptc)}
    if details is not None and quality is None:
        options["qtables"] = [details.tables[key] for key in sorted(details.tables)]
        setting = "the source's quality"
    else:
        options = {"subsampling": 0, "quality": quality or _DEFAULT_QUALITY, **options}
        setting = f"quality {options['quality']}"
    pictures.to_image(frames[0], "CMYK" if media.cmyk else None).save(file, "JPEG", **options)
    return [*notes, pictures.lossy_note("JPEG", setting)]


def _iptc_segment(iptc: bytes | None) -> bytes:
    """Captions and credits, without the thumbnail that Photoshop keeps in the same segment."""
    if not iptc or len(iptc) > _SEGMENT_BYTES:
        return b""
    body = b"Photoshop 3.0\x008BIM" + struct.pack(">HHI", _IPTC_RESOURCE, 0, len(iptc))
    body += iptc + b"\0" * (len(iptc) % 2)
    return b"\xff\xed" + struct.pack(">H", len(body) + 2) + body
