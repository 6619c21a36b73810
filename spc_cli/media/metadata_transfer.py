"""The one rule for metadata: what the input held goes into the output, or a note names it."""

from dataclasses import replace

import numpy as np

from spc_cli.core.types import Array
from spc_cli.media.formats import Format
from spc_cli.media.model import COMMENT_KEY, PREVIEW_NOTE, Indexed, Media, Metadata
from spc_cli.media.pictures import orientation
from spc_cli.media.tags import exif, xmp

_NAMES = {
    "icc_profile": "the colour profile",
    "exif": "the EXIF",
    "xmp": "the XMP",
    "iptc": "the IPTC caption",
    "dpi": "the resolution",
    "cicp": "the colour tags, without which the colours look different",
}
# The EXIF tag that can stand in for a text.
_TEXT_TAGS = {"Description": 270, COMMENT_KEY: 270, "Title": 269, "Software": 305, "Author": 315}
_TEXT_TAGS |= {"Copyright": 33432}


def carried(
    media: Media, data: Array, format: Format, *, is_own: bool
) -> tuple[Media, Array, list[str], list[str]]:
    """The media and data for the writer of `format`, names for what is lost, and other notes."""
    block, packet = media.metadata.exif, media.metadata.xmp
    block, packet = block and exif.without_previews(block), packet and xmp.without_previews(packet)
    metadata = media.metadata._replace(exif=block, xmp=packet)
    notes = [PREVIEW_NOTE] if metadata != media.metadata else []
    if not (is_own and "orientation" in format.holds):
        metadata = _upright(metadata)
    if "exif" in format.holds:
        metadata = _folded_into_exif(metadata, format)
    lost = [
        name
        for part, name in _NAMES.items()
        if getattr(metadata, part) and part not in format.holds
    ]
    texts = tuple(text for text in metadata.texts if _holds_text(format, text[0]))
    lost += [f"the text '{key}'" for key, _ in metadata.texts if not _holds_text(format, key)]
    if len(metadata.durations) > 1:
        if "durations" not in format.holds:
            lost.append("the timing of the frames")
        if metadata.plays > 0 and "plays" not in format.holds:
            lost.append("the loop count")
    media = replace(media, metadata=metadata._replace(texts=texts))
    if is_own:
        return media, data, lost, notes

    media = replace(media, details=None)
    if format.bits is not None:
        media, data = _in_colours(media, data)
        if "range" not in format.holds and _is_shallow(media):
            notes.append(
                f"its values of 0 to {media.data_range:g} are stretched to the {8 * data.itemsize} "
                f"bits of {format.name}, so that white stays white; write .tif to keep the numbers"
            )
            media, data = _stretched(media, data)
    return media, data, _lost_meaning(media, format) + lost, notes


def _lost_meaning(media: Media, format: Format) -> list[str]:
    """What another format loses of where the values lie and what they stand for."""
    lost = [media.companions] if media.companions else []
    if media.placement is not None and not lost:
        lost.append("the georeferencing")
    if media.nodata and "nodata" not in format.holds:
        lost.append(f"the nodata value {', '.join(f'{value:g}' for value in media.nodata)}")
    if media.voids is not None and media.voids.any():
        lost.append("the mask of cells with no data")
    if media.palette is not None or (media.indexed and "palette" not in format.holds):
        lost.append("the palette")
    return lost


def _upright(metadata: Metadata) -> Metadata:
    swapped, dpi = orientation.swaps_sides(metadata.orientation), metadata.dpi
    return metadata._replace(
        exif=metadata.exif and exif.upright(metadata.exif, swapped=swapped),
        xmp=metadata.xmp and xmp.upright(metadata.xmp),
        dpi=dpi[::-1] if dpi and swapped else dpi,
        orientation=1,
    )


def _holds_text(format: Format, key: str) -> bool:
    return "texts" in format.holds or (key == COMMENT_KEY and "comment" in format.holds)


def _folded_into_exif(metadata: Metadata, format: Format) -> Metadata:
    """Texts and the resolution go into free EXIF tags if the format has no other place."""
    present, added, staying = exif.first_directory(metadata.exif), {}, []
    for key, text in metadata.texts:
        code = None if _holds_text(format, key) else _TEXT_TAGS.get(key)
        if code is None or code in added or present.get(code):
            staying.append((key, text))
        else:
            added[code] = text
    dpi = metadata.dpi if "dpi" in format.holds else None
    density = None if dpi or exif.dpi(present) else metadata.dpi
    block = exif.extended(metadata.exif, added, density) if added or density else metadata.exif
    return metadata._replace(exif=block, texts=tuple(staying), dpi=dpi)


def _in_colours(media: Media, data: Array) -> tuple[Media, Array]:
    """A class map as a palette picture."""
    if media.palette is None or media.axes != "yx" or data.dtype != np.uint8:
        return media, data
    palette = (media.palette >> 8 * (media.palette.itemsize - 1)).astype(np.uint8)
    colours = palette[data]
    picture = replace(media, data=colours, axes="yxc", data_range=255.0, palette=None, filled=None)
    return replace(picture, indexed=Indexed(palette, data)), colours


def _is_shallow(media: Media) -> bool:
    dtype = media.data.dtype
    return dtype.kind == "u" and 0 < (media.data_range or 0) < np.iinfo(dtype).max


def _stretched(media: Media, data: Array) -> tuple[Media, Array]:
    from spc_cli.media.pictures.common import rescale

    top, full = int(media.data_range or 1), int(np.iinfo(data.dtype).max)
    before, after = (rescale(np.minimum(values, top), top, full) for values in (media.data, data))
    return replace(media, data=before, data_range=float(full)), after
