"""JPEG. Written again with the source's own tables and block grid, so that little is lost."""

import io
from typing import Any, BinaryIO, NamedTuple

from numpy.typing import NDArray

from spc_cli.media.formats import Format
from spc_cli.media.jpeg import metadata as jpeg_metadata
from spc_cli.media.jpeg import pixels as jpeg_pixels
from spc_cli.media.model import Media, Source
from spc_cli.media.pictures import common as pictures
from spc_cli.media.tags import segments

_DEFAULT_QUALITY = 95


class _Details(NamedTuple):
    coding: jpeg_pixels.Coding
    copies: jpeg_metadata.Copies


def read(source: Source) -> Media:
    content = source.read_bytes()
    image = pictures.open_image(io.BytesIO(content), ["JPEG"])
    frame, stream = pictures.to_array(image), segments.split(content)
    metadata = jpeg_metadata.read(stream.segments)._replace(
        icc_profile=image.info.get("icc_profile") or None
    )
    copies, notes = jpeg_metadata.copies(stream.segments)
    if stream.scans and content[stream.scans.stop :].strip(b"\0\xff\r\n"):
        notes.append(
            "only the main picture is used; what follows it in the file, such as a preview, "
            "a depth map, an HDR gain map or a film, is left out"
        )
    return pictures.from_frames(
        frame[None],
        metadata,
        cmyk=image.mode == "CMYK",
        lossy=True,
        companions=copies.names(),
        details=_Details(jpeg_pixels.coding_of(image), copies),
        notes=tuple(notes),
    )


def write(
    media: Media, data: NDArray[Any], file: BinaryIO, format: Format, quality: int | None
) -> list[str]:
    details: _Details | None = media.details
    frames, metadata = pictures.to_frames(media, data)
    if details is None:
        quality = quality or _DEFAULT_QUALITY
    image = pictures.to_image(frames[0], "CMYK" if media.cmyk else None)
    coding = details.coding if details else jpeg_pixels.Coding()
    coded, notes = jpeg_pixels.encode(image, coding, quality)
    tags, lost = jpeg_metadata.write(metadata, details.copies if details else None)
    file.writelines([segments.START, segments.join(tags), coded])
    setting = f"quality {quality}" if quality else "the source's quality"
    return [pictures.lossy_note("JPEG", setting), *notes, *lost]
