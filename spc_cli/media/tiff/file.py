"""TIFF of any sample type: single pictures, stacks and hyperstacks. Always written losslessly."""

from dataclasses import replace
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import tifffile
from numpy.typing import NDArray
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC

from spc_cli.core.errors import InpaintError
from spc_cli.media.arrays import variables as arrays
from spc_cli.media.formats import Format
from spc_cli.media.model import Media, Metadata, Source
from spc_cli.media.pictures import common as pictures
from spc_cli.media.pictures import exif
from spc_cli.media.tiff import geo
from spc_cli.media.tiff import tags as tiff_tags
from spc_cli.media.tiff.series import mask_page, open_series

_LOSSLESS = {
    COMPRESSION.NONE, COMPRESSION.LZW, COMPRESSION.PACKBITS, COMPRESSION.ADOBE_DEFLATE,
    COMPRESSION.DEFLATE, COMPRESSION.LZMA, COMPRESSION.ZSTD,
}  # fmt: skip
_JPEG = {COMPRESSION.JPEG, COMPRESSION.OJPEG}
_COLOUR_CHANNELS = {PHOTOMETRIC.RGB: 3, PHOTOMETRIC.SEPARATED: 4}
_ALPHA = {EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA}
_LETTERS = {"X": "x", "Y": "y", "Z": "z", "T": "t", "S": "c", "C": "c"}
_CLASSIC_BYTES = 2**32 - 2**26


class _Stored(NamedTuple):
    """How one series goes back into a file."""

    options: dict[str, Any]
    """Keywords of `TiffWriter.write`."""
    copies: list[tiff_tags.ExtraTag]
    channel_axis: int | None
    """Where the file has the axis that reading moved to the end."""
    is_bilevel: bool
    is_inverted: bool
    notes: list[str]


class _Details(NamedTuple):
    source: Source
    position: int
    series_count: int
    byte_order: Any
    stored: _Stored


def read(source: Source) -> Media:
    with source.open() as file, open_series(file) as found:
        shapes = {str(number): series.shape for number, series in enumerate(found, 1)}
        variable = arrays.choose_variable(shapes, source.variable) if len(found) != 1 else None
        index = int(variable or 1) - 1
        media, stored = _read_series(found[index], file)
        details = _Details(source, index, len(found), found[index].parent.byteorder, stored)
    companions = "the file's other pages" if variable else None
    return replace(media, details=details, variable=variable, companions=companions)


def obstacle(media: Media, format: Format) -> str | None:
    return f"{media.data.dtype.name} values" if media.data.itemsize > 8 else None


def write(
    media: Media, data: NDArray[Any], file: BinaryIO, format: Format, quality: int | None
) -> list[str]:
    details: _Details | None = media.details
    metadata = exif.for_output(media.metadata, turned_upright=details is None)
    if details is None:
        parts = [(data, _for_new_file(media, metadata), metadata)]
    else:
        parts = [(data, details.stored, metadata)]
        if details.series_count > 1:
            with details.source.open() as old, open_series(old) as found:
                others = [_read_series(series, old) for series in found]
            parts = [
                parts[0]
                if index == details.position
                else (other.data, stored, exif.for_output(other.metadata, turned_upright=False))
                for index, (other, stored) in enumerate(others)
            ]
    is_big = sum(part[0].nbytes for part in parts) > _CLASSIC_BYTES // 2
    handle = tifffile.FileHandle(file, "wb", name="output")
    order = details.byte_order if details else None
    notes = []
    with tifffile.TiffWriter(handle, bigtiff=is_big, byteorder=order) as writer:
        for number, (values, stored, described) in enumerate(parts):
            tags = tiff_tags.extra_tags(described, with_directories=number == 0 and not is_big)
            writer.write(
                _as_stored(values, stored, described.orientation),
                iccprofile=described.icc_profile,
                extratags=[*stored.copies, *tags],
                maxworkers=1,
                **stored.options,
            )
            if values is data and details and media.voids is not None:
                voids = np.broadcast_to(media.voids, data.shape)
                valid = ~(voids.any(-1) if media.layout.endswith("c") else voids)
                writer.write(valid, photometric="mask", subfiletype=4, metadata=None)
            notes += stored.notes + (pictures.bilevel_notes(values) if stored.is_bilevel else [])
    if not is_big:
        tiff_tags.append_exif(file, parts[0][2])
    return list(dict.fromkeys(notes))


def _read_series(series: Any, file: BinaryIO) -> tuple[Media, _Stored]:
    page = series.keyframe
    arrays.check_dtype(series.dtype)
    data, letters, photometric, notes = _decode(series, file)
    bits, is_bilevel = page.bitspersample, data.dtype == bool and series.kind != "shaped"
    top = None
    if is_bilevel:
        data, top = data * np.uint8(255), 255
    elif data.dtype.kind == "u" and data.itemsize <= 2:
        top = np.iinfo(data.dtype).max
        if page.photometric != PHOTOMETRIC.PALETTE and bits not in (8, 16):
            notes.append(f"its {bits}-bit samples are written as {8 * data.itemsize}-bit")
            if isinstance(bits, int) and bits < 8:
                data = pictures.rescale(data, 2**bits - 1, 255)
            elif isinstance(bits, int):
                top = 2**bits - 1
    is_inverted = photometric == PHOTOMETRIC.MINISWHITE and data.dtype.kind in "ub"
    if is_inverted:
        data, top = ~data, top and np.iinfo(data.dtype).max

    channel_axis = next((letters.index(key) for key in "SC" if key in letters), None)
    if channel_axis is not None:
        data = np.moveaxis(data, channel_axis, -1)
    axes = _name_axes(letters, channel_axis)
    metadata = tiff_tags.read(page, file)
    if axes is None or not axes.removesuffix("c").endswith("yx"):
        metadata = metadata._replace(orientation=1)
    elif metadata.orientation != 1:
        has_channels = channel_axis is not None
        data = exif.upright(data if has_channels else data[..., None], metadata.orientation)
        data = data if has_channels else data[..., 0]

    samples = data.shape[-1] if "S" in letters else 1
    extras = samples - _COLOUR_CHANNELS.get(photometric, 1)
    # Old writers leave the fourth sample of RGB undeclared, and viewers take it for alpha.
    undeclared = (EXTRASAMPLE.UNASSALPHA if samples == 4 and extras == 1 else 0,) * extras
    extra_kinds = page.extrasamples if len(page.extrasamples) == extras else undeclared
    alpha = extras == 1 and extra_kinds[0] in _ALPHA
    options = _write_options(series, photometric, extra_kinds, letters)
    stored = _Stored(options, tiff_tags.copied(page), channel_axis, is_bilevel, is_inverted, notes)
    media = Media(
        data,
        axes,
        top and float(top),
        alpha,
        cmyk=photometric == PHOTOMETRIC.SEPARATED and samples >= 4,
        lossy=page.compression in _JPEG,
        premultiplied=alpha and extra_kinds[0] == EXTRASAMPLE.ASSOCALPHA,
        nodata=geo.nodata(page),
        measured=geo.is_raster(page) or series.kind not in ("generic", "uniform", "shaped"),
        wrap=geo.wrap(page),
        metadata=metadata,
    )
    if axes and axes.removesuffix("c").endswith("yx") and metadata.orientation == 1:
        media = replace(media, placement=geo.placement(page, (axes.index("y"), axes.index("x"))))
        if (mask := mask_page(series)) is not None:
            voids = mask.asarray() == 0
            media = replace(media, voids=voids[..., None] if axes.endswith("c") else voids)
    return media, stored


def _decode(series: Any, file: BinaryIO) -> tuple[NDArray[Any], str, Any, list[str]]:
    """The values as grey, RGB or CMYK, their axes in tifffile's letters, and notes for output."""
    page, letters = series.keyframe, series.axes
    photometric = page.photometric
    if photometric == PHOTOMETRIC.PALETTE and page.colormap is not None:
        colours = page.colormap.T
        is_8_bit = ((colours % 257 == 0) | (colours % 256 == 0)).all() or colours.max() < 256
        if is_8_bit:
            colours = (colours >> 8 if colours.max() > 255 else colours).astype(np.uint8)
        indices = series.asarray(maxworkers=1)
        if "S" in letters:
            raise InpaintError("palette TIFFs with alpha are not supported; convert it to PNG")
        data = colours[indices.view(np.uint8) if indices.dtype == bool else indices]
        return data, letters + "S", PHOTOMETRIC.RGB, ["its palette is written as full colour"]
    if photometric == PHOTOMETRIC.YCBCR and page.compression == COMPRESSION.JPEG:
        return series.asarray(maxworkers=1), letters, PHOTOMETRIC.RGB, []
    if photometric in (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE, *_COLOUR_CHANNELS):
        return series.asarray(maxworkers=1), letters, photometric, []
    name = getattr(photometric, "name", photometric)
    if photometric != PHOTOMETRIC.YCBCR or len(series.parent.pages) > 1:
        raise InpaintError(f"TIFFs in the colour space {name} are not supported; save it as RGB")
    # tifffile leaves these unconverted; Pillow converts them, and also turns them upright.
    image = pictures.open_image(file, ["TIFF"])
    data = exif.stored(pictures.to_array(image), tiff_tags.read(page, file).orientation)
    return data, "YXS", PHOTOMETRIC.RGB, [f"its {name} colours are written as RGB"]


def _name_axes(letters: str, channel_axis: int | None) -> str | None:
    """Plain pages count as depth. tifffile's Q marks a bare array whose axes nobody named."""
    if "Q" in letters and channel_axis is None:
        return None
    axes = ""
    for index, letter in enumerate(letters):
        if index != channel_axis:
            spare = "z" if letter in "IQ" and "Z" not in letters and "z" not in axes else "n"
            axes += _LETTERS.get(letter, spare).replace("c", "n")
    return axes + "c" * (channel_axis is not None)


def _write_options(
    series: Any, photometric: Any, extra_kinds: tuple[int, ...], letters: str
) -> dict[str, Any]:
    page = series.keyframe
    compression = page.compression if page.compression in _LOSSLESS else COMPRESSION.ADOBE_DEFLATE
    options = {
        "photometric": photometric,
        "extrasamples": extra_kinds or None,
        "compression": compression,
        "predictor": page.predictor != 1 and compression != COMPRESSION.NONE,
        "software": page.software.encode() or False,
        "metadata": None,
    }
    if "S" in letters:
        options["planarconfig"] = "contig" if letters.endswith("S") else "separate"
    if page.is_tiled:
        options["tile"] = (page.tilelength, page.tilewidth)
    if "XResolution" in page.tags and "YResolution" in page.tags and min(page.resolution) > 0:
        options["resolution"] = (page.tags.valueof(282), page.tags.valueof(283))
        options["resolutionunit"] = page.resolutionunit
    # ImageJ, OME and tifffile describe the stack here. That stays true while the pages keep
    # their order and their number of samples.
    numbers = [part.index for part in series] if series.kind == "ome" else []
    in_order = not numbers or numbers == list(range(numbers[0], numbers[0] + len(numbers)))
    if series.kind == "generic" and page.is_shaped:
        return options
    if series.kind in ("generic", "uniform") or (
        series.kind in ("imagej", "ome", "shaped") and in_order and letters == series.axes
    ):
        return options | {"description": page.description.encode() or None}
    return options | {"metadata": {"axes": letters}}


def _for_new_file(media: Media, metadata: Metadata) -> _Stored:
    """A TIFF for data that came from another format."""
    axes, channels = media.layout, media.channels
    options: dict[str, Any] = {
        "photometric": PHOTOMETRIC.MINISBLACK,
        "compression": COMPRESSION.ADOBE_DEFLATE,
        "compressionargs": {"level": 1},
        "predictor": media.data.dtype.kind in "iu" and media.data.itemsize <= 4,
        "software": False,
        "metadata": {},
    }
    has_samples = axes.endswith("c") and channels > 1 and len(axes) > 2 and media.data.dtype != bool
    if has_samples:
        if media.cmyk:
            options["photometric"] = PHOTOMETRIC.SEPARATED
        elif channels in (3, 4):
            options["photometric"] = PHOTOMETRIC.RGB
        extras = channels - _COLOUR_CHANNELS.get(options["photometric"], 1)
        kind = EXTRASAMPLE.UNASSALPHA if media.alpha else EXTRASAMPLE.UNSPECIFIED
        options |= {"planarconfig": "contig", "extrasamples": (kind,) * extras or None}
    if media.axes in ("tyx", "zyx", "tzyx") or (has_samples and axes in ("tyxc", "zyxc", "tzyxc")):
        options["metadata"] = {"axes": axes.upper().replace("C", "S")}
    if metadata.dpi:
        options |= {"resolution": metadata.dpi, "resolutionunit": "inch"}
    return _Stored(options, [], None, is_bilevel=False, is_inverted=False, notes=[])


def _as_stored(data: NDArray[Any], stored: _Stored, orientation: int) -> NDArray[Any]:
    if stored.channel_axis is not None:
        data = np.moveaxis(exif.stored(data, orientation), -1, stored.channel_axis)
    elif orientation != 1:
        data = exif.stored(data[..., None], orientation)[..., 0]
    if stored.is_bilevel:
        data = data > 127
    return ~data if stored.is_inverted else data
