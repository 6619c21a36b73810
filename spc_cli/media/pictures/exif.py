"""EXIF and XMP: orientation, and removing previews that would still show what was filled."""

import re
from typing import Any

from numpy.typing import NDArray
from PIL import Image

from spc_cli.media.model import Metadata

PREFIX = b"Exif\0\0"
ORIENTATION, EXIF_IFD, GPS_IFD, INTEROP_IFD = 0x0112, 0x8769, 0x8825, 0xA005
_MAKER_NOTE = 0x927C
_THUMBNAIL_POINTERS = (0x0201, 0x0202)
_JPEG_START = b"\xff\xd8\xff"

# Orientation -> whether to swap rows with columns, then the step along rows and along columns.
_TURNS = {
    1: (False, 1, 1),
    2: (False, 1, -1),
    3: (False, -1, -1),
    4: (False, -1, 1),
    5: (True, 1, 1),
    6: (True, 1, -1),
    7: (True, -1, -1),
    8: (True, -1, 1),
}
_XMP_ORIENTATION = rb"""(tiff:Orientation(?:=["']|>))([1-8])"""
_XMP_PREVIEW_NAMES = rb"(?:x[am]p:Thumbnails|x[am]pGImg:image|GImage:Data|GDepth:Data)"
_XMP_PREVIEWS = rb"""(?s)<(%b)\b[^>]*(?<!/)>.*?</\1>|\s%b=(["']).*?\2""" % (
    (_XMP_PREVIEW_NAMES,) * 2
)


def orientation(exif: bytes | None, xmp: bytes | None) -> int:
    """The orientation that viewers apply: EXIF's, else XMP's, else upright."""
    value = parse(exif).get(ORIENTATION) if exif else None
    if value is None and xmp and (match := re.search(_XMP_ORIENTATION, xmp)):
        value = int(match[2])
    return int(value) if value in _TURNS else 1


def upright(frames: NDArray[Any], orientation: int) -> NDArray[Any]:
    """A view, as displayed, of an array that ends in rows, columns and channels."""
    swap, down, across = _TURNS[orientation]
    return (frames.swapaxes(-3, -2) if swap else frames)[..., ::down, ::across, :]


def stored(frames: NDArray[Any], orientation: int) -> NDArray[Any]:
    """The inverse of `upright`."""
    swap, down, across = _TURNS[orientation]
    frames = frames[..., ::down, ::across, :]
    return frames.swapaxes(-3, -2) if swap else frames


def parse(exif: bytes) -> Image.Exif:
    """The tags. A damaged block counts as empty: it is no reason to refuse the picture."""
    tags = Image.Exif()
    try:
        tags.load(exif)
    except Exception:
        return Image.Exif()
    return tags


def for_output(metadata: Metadata, *, turned_upright: bool) -> Metadata:
    """The metadata without previews and, if the pixels are written upright, saying so."""
    exif, xmp, dpi = metadata.exif, metadata.xmp, metadata.dpi
    if exif:
        exif = _rewritten(exif, turned_upright)
    if xmp:
        xmp = re.sub(_XMP_PREVIEWS, b"", xmp)
    if not turned_upright:
        return metadata._replace(exif=exif, xmp=xmp)
    if xmp:
        xmp = re.sub(_XMP_ORIENTATION, rb"\g<1>1", xmp)
    if dpi and _TURNS[metadata.orientation][0]:
        dpi = (dpi[1], dpi[0])
    return metadata._replace(exif=exif, xmp=xmp, dpi=dpi, orientation=1)


def _rewritten(exif: bytes, turned_upright: bool) -> bytes | None:
    """Pillow writes the first directory and its children, which leaves out the thumbnail's."""
    tags = parse(exif)
    if turned_upright and ORIENTATION in tags:
        tags[ORIENTATION] = 1
    for pointer in _THUMBNAIL_POINTERS:
        tags.pop(pointer, None)
    try:
        camera = tags.get_ifd(EXIF_IFD) if EXIF_IFD in tags else {}
        if isinstance(note := camera.get(_MAKER_NOTE), bytes) and _JPEG_START in note:
            del camera[_MAKER_NOTE]
        return tags.tobytes() if tags else None
    except Exception:
        # Some cameras write tags of the wrong type. The picture must still display the same way.
        minimal = Image.Exif()
        minimal[ORIENTATION] = 1 if turned_upright else orientation(exif, None)
        return minimal.tobytes()
