"""The tags of a TIFF file that describe the picture."""

import struct
from contextlib import suppress
from typing import Any, BinaryIO

import tifffile
from PIL import Image, TiffImagePlugin

from spc_cli.media.model import Metadata
from spc_cli.media.pictures import exif

ExtraTag = tuple[int, int, int, Any, bool]

_XMP, _ICC_PROFILE = 700, 34675
_BYTE, _ASCII, _SHORT, _LONG = 1, 2, 3, 4
# Make, model, date, artist and copyright: the tags that TIFF shares with EXIF.
_CREDITS = (271, 272, 306, 315, 33432)
# Page names and position, chromaticities, IPTC, GeoTIFF, GDAL, and ImageJ's display settings.
_COPIED = (
    269, 285, 286, 287, 318, 319, 33723, 33550, 33922, 34264, 34735, 34736, 34737,
    42112, 42113, 50838, 50839, 50844,
)  # fmt: skip
_UNITS_PER_INCH = {2: 1.0, 3: 2.54}
_DIRECTORIES = (exif.EXIF_IFD, exif.GPS_IFD)


def read(page: Any, file: BinaryIO) -> Metadata:
    scale = _UNITS_PER_INCH.get(page.resolutionunit) if "XResolution" in page.tags else None
    across, down = page.resolution
    xmp = page.tags.valueof(_XMP)
    orientation = page.tags.valueof(exif.ORIENTATION)
    return Metadata(
        icc_profile=page.tags.valueof(_ICC_PROFILE),
        exif=_read_exif(file),
        xmp=xmp.encode() if isinstance(xmp, str) else xmp and bytes(xmp),
        dpi=(across * scale, down * scale) if scale and across > 0 and down > 0 else None,
        orientation=int(orientation) if orientation in range(1, 9) else 1,
    )


def copied(page: Any) -> list[ExtraTag]:
    """The tags that go from one TIFF file to the next unchanged, in the file's byte order."""
    return [tag.astuple() for tag in page.tags if tag.code in _COPIED]


def extra_tags(metadata: Metadata, *, with_directories: bool) -> list[ExtraTag]:
    """The metadata as tifffile's `extratags`. Follow the directories up with `append_exif`."""
    tags: list[ExtraTag] = []
    if metadata.orientation != 1:
        tags.append((exif.ORIENTATION, _SHORT, 1, metadata.orientation, False))
    if metadata.xmp:
        tags.append((_XMP, _BYTE, len(metadata.xmp), metadata.xmp, True))
    camera = exif.parse(metadata.exif or b"")
    for code in _CREDITS:
        if isinstance(text := camera.get(code), str):
            tags.append((code, _ASCII, 0, text.encode("latin-1", "replace"), True))
    if with_directories:
        tags += [(code - 1, _LONG, 1, 0, True) for code in _DIRECTORIES if code in camera]
    return tags


def append_exif(file: BinaryIO, metadata: Metadata) -> None:
    """Add the camera and GPS directories, which tifffile does not write, to a finished file.

    `extra_tags` left a placeholder just before each one's place in the sorted list of tags.
    """
    camera = exif.parse(metadata.exif or b"")
    for code in (code for code in _DIRECTORIES if code in camera):
        file.seek(0)
        header = file.read(8)
        file.seek(0)
        with tifffile.TiffFile(file, name="output") as written:
            order, entry = written.byteorder, written.pages.first.tags[code - 1].offset
        directory = TiffImagePlugin.ImageFileDirectory_v2(header, group=code)
        directory.update(camera.get_ifd(code))
        directory.pop(exif.INTEROP_IFD, None)
        file.write(bytes(file.seek(0, 2) % 2))
        offset = file.tell()
        file.write(directory.tobytes(offset))
        file.seek(entry)
        file.write(struct.pack(f"{order}HHII", code, _LONG, 1, offset))


def _read_exif(file: BinaryIO) -> bytes | None:
    """The credits and camera directories as an EXIF block. Damaged ones are left out."""
    with suppress(Exception):
        found, kept = Image.Exif(), Image.Exif()
        file.seek(0)
        found.load_from_fp(file)
        kept.update({code: found[code] for code in _CREDITS if code in found})
        for code in (code for code in _DIRECTORIES if code in found):
            kept[code] = found.get_ifd(code)
            kept[code].pop(exif.INTEROP_IFD, None)
        return kept.tobytes() if kept else None
    return None
