"""The tags of a TIFF file that describe the picture, to and from `Metadata`."""

import io
import re
from typing import Any, BinaryIO

import tifffile
from tifffile import COMPRESSION, PHOTOMETRIC

from spc_cli.media.model import PREVIEW_NOTE, Metadata
from spc_cli.media.tags import container, directories, exif, photoshop, segments, xmp
from spc_cli.media.tags.directories import (
    ASCII,
    BYTE,
    CAMERA,
    GPS,
    LONG,
    MAKER_NOTE,
    SHORT,
    UNDEFINED,
    Directory,
)
from spc_cli.media.tiff import geo
from spc_cli.media.tiff.coding import Coder

_XMP, _IPTC, _PHOTOSHOP, _ICC_PROFILE, _LAYERS = 700, 33723, 34377, 34675, 37724
_BITS, _COMPRESSION, _PHOTOMETRIC, _SAMPLES, _PLANAR, _PREDICTOR = 258, 259, 262, 277, 284, 317
_SAMPLE_FORMAT, _EXTREMES = 339, (340, 341)
# Fill order, fax options, and the tables of JPEG and LERC.
_CODING = {266, 292, 293, 347, *range(512, 522), 50674}
# The colour map, sample ranges and format, and the rules of YCbCr.
_COLOURS = {280, 281, 320, _SAMPLE_FORMAT, 529, 530, 531, 532}
_LAYOUT = {*range(254, 267), 273, 277, 278, 279, 284, 297, 317, *range(322, 326), 338, 32997, 32998}
_STRUCTURE = _CODING | _COLOURS | _LAYOUT | {*_EXTREMES, exif.ORIENTATION}
# What EXIF shares with TIFF: names, credits, date, colour curves, ratings and Windows' captions.
_SHARED = {269, 270, 271, 272, 285, 301, 305, 306, 315, 316, 318, 319, 33432, 18246, 18249}
_SHARED |= {*range(40091, 40096), 50341}
_CARRIED = _SHARED | {_XMP, _IPTC, _PHOTOSHOP, _ICC_PROFILE, exif.ACROSS, exif.DOWN, exif.UNIT}
_GEOGRAPHY = {geo.SCALE, geo.TIEPOINTS, geo.TRANSFORMATION, geo.KEYS, 34736, 34737}
_GEOGRAPHY |= {geo.RATIONAL_POLYNOMIALS}
_STATISTIC = re.compile(rb'\s*<Item name="STATISTICS_[^>]*>[^<]*</Item>')


def read(page: Any, file: BinaryIO) -> tuple[Metadata, list[str]]:
    """What other formats can hold of the page's tags, and names for the rest."""
    directory = directories.read_at(file, page.offset)
    values = {entry.code: entry.value for entry in reversed(directory.entries)}
    resources = photoshop.split(values.get(_PHOTOSHOP, b""))
    others = sorted(values.keys() - _STRUCTURE - _CARRIED - _GEOGRAPHY - {geo.NODATA})
    rest = ["the georeferencing"] if geo.is_georeferenced(page) else []
    rest += [photoshop.SETTINGS] if photoshop.has_settings(resources) else []
    rest += [f"the tag {tifffile.TIFF.TAGS.get(code, str(code))}" for code in others]
    metadata = Metadata(
        icc_profile=values.get(_ICC_PROFILE),
        xmp=values.get(_XMP, b"").rstrip(b"\0") or None,
        dpi=exif.dpi(directory),
        iptc=values.get(_IPTC) or photoshop.find(resources, photoshop.IPTC),
        geotiff=tuple(
            (tag.code, tag.dtype, tag.count, values[tag.code] if tag.dtype == ASCII else tag.value)
            for tag in page.tags
            if tag.code in _GEOGRAPHY & values.keys()
        ),
    )
    # tifffile's own marks describe only the layout, and the others' describe it too.
    if page.software == "tifffile.py":
        directory.remove((305,))
    if page.is_shaped or page.is_imagej or page.is_ome:
        directory.remove((exif.DESCRIPTION,))
        rest += [] if page.is_shaped else ["the description of the stack and its scale"]
    block, lost = _exif_block(directory)
    return metadata._replace(exif=block), rest + lost


def add(directory: Directory, metadata: Metadata) -> None:
    """Describe the first page of a new file, which has the byte order of the EXIF block."""
    camera = exif.first_directory(metadata.exif)
    camera.remove(_STRUCTURE | _GEOGRAPHY | {_XMP, _IPTC, _PHOTOSHOP, _ICC_PROFILE})
    directory.remove({entry.code for entry in camera.entries} - {exif.DESCRIPTION})
    directory.entries[:0] = camera.entries
    directory.children |= {
        code: camera.children[code] for code in camera.children.keys() & {CAMERA, GPS}
    }
    if metadata.dpi:
        exif.put_dpi(directory, metadata.dpi)
    if metadata.icc_profile:
        directory.put(_ICC_PROFILE, UNDEFINED, metadata.icc_profile)
    if metadata.xmp:
        directory.put(_XMP, BYTE, metadata.xmp)
    if metadata.iptc:
        directory.put(_IPTC, LONG, metadata.iptc + bytes(-len(metadata.iptc) % 4))


def remove_stale(directory: Directory, notes: list[str]) -> None:
    """Take out what shows or sums up the pixels as they were."""
    for part in directory.walk():
        for number, entry in enumerate(part.entries):
            if (value := _without_previews(entry.code, entry.value)) != entry.value:
                part.entries[number] = entry._replace(value=value)
                notes.append(PREVIEW_NOTE)
    if directory.get(_LAYERS):
        notes.append("its Photoshop layers are left out, since they do not hold the fill")
    gdal = directory.get(geo.GDAL_METADATA)
    if (gdal and _STATISTIC.search(gdal.value)) or any(map(directory.get, _EXTREMES)):
        notes.append("its cached statistics are left out, since the fill changes them")
    if gdal:
        directory.put(gdal.code, ASCII, _STATISTIC.sub(b"", gdal.value))
    directory.remove((_LAYERS, *_EXTREMES))


def describe_coding(
    directory: Directory, page: Any, coder: Coder, notes: list[str], *, as_rgb: bool
) -> None:
    """Make the tags true of a page that is coded anew."""
    if page.compression not in (coder.compression, COMPRESSION.NONE):
        name = getattr(page.compression, "name", page.compression)
        notes.append(f"its {name} compression is replaced by Deflate, which keeps values exact")
    directory.remove(_CODING)
    directory.put(_COMPRESSION, SHORT, (coder.compression,))
    directory.put(_PREDICTOR, SHORT, (coder.predictor,))
    samples = page.samplesperpixel
    if page.photometric == PHOTOMETRIC.PALETTE and as_rgb:
        samples = 3
        directory.put(_SAMPLES, SHORT, (samples,))
        directory.put(_PLANAR, SHORT, (1,))
    elif as_rgb:
        notes.append("its YCbCr colours are written as RGB")
    elif coder.bits != page.bitspersample:
        notes.append(f"its samples are widened to {coder.bits} bits")
    if as_rgb:
        directory.remove(_COLOURS)
        directory.put(_PHOTOMETRIC, SHORT, (PHOTOMETRIC.RGB,))
    directory.put(_BITS, SHORT, (coder.bits,) * samples)


def _exif_block(directory: Directory) -> tuple[bytes | None, list[str]]:
    children = {code: group for code, group in directory.children.items() if code in (CAMERA, GPS)}
    entries = [entry for entry in directory.entries if entry.code in _SHARED]
    if not entries and not children:
        return None, []
    lost = []
    for camera in children.get(CAMERA, []):
        # It must stay at its offset, and one behind the pixels is out of any block's reach.
        if (note := camera.get(MAKER_NOTE)) and note.at > segments.MOST_BYTES // 2:
            camera.remove((MAKER_NOTE,))
            lost.append("the maker note")
    byte_layout, buffer = directory.byte_layout._replace(big=False), io.BytesIO()
    container.write(buffer, byte_layout, [Directory(byte_layout, entries, children)])
    return exif.PREFIX + buffer.getvalue(), lost


def _without_previews(code: int, value: bytes) -> bytes:
    if code == _PHOTOSHOP:
        resources = photoshop.split(value)
        kept = photoshop.without_previews(resources)
        return value if kept == resources else photoshop.join(kept)
    if code == _XMP:
        return xmp.without_previews(value)
    return segments.without_pictures(value) if code == MAKER_NOTE else value
