"""One series of a TIFF file as `Media`."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC

from spc_cli.core.errors import InpaintError
from spc_cli.core.types import Array
from spc_cli.media.arrays.variables import check_dtype
from spc_cli.media.meaning import with_attributes
from spc_cli.media.model import Indexed, Media, listing
from spc_cli.media.pictures import common as pictures
from spc_cli.media.pictures import orientation
from spc_cli.media.tags.exif import ORIENTATION
from spc_cli.media.tiff import geo, overviews, photometric, segments, tags
from spc_cli.media.tiff.photometric import Photometric

COLOUR_CHANNELS = {PHOTOMETRIC.RGB: 3, PHOTOMETRIC.YCBCR: 3, PHOTOMETRIC.SEPARATED: 4}
_GREY = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.PALETTE)
_JPEG = (COMPRESSION.JPEG, COMPRESSION.OJPEG)
_ALPHA = (EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA)
_LETTERS = {"X": "x", "Y": "y", "Z": "z", "T": "t", "S": "c", "C": "c"}
_LOOSE_PAGES = ("generic", "uniform")


class SeriesLayout(NamedTuple):
    """How the array of a series becomes the data."""

    channel_axis: int | None
    """Where the file has the axis that reading moves to the end."""
    photometric: list[Photometric]
    """One for all pages, or one for each."""
    palettes: list[Array]
    """Likewise, if the data are the colours that the stored values stand for."""
    void_colour: Array | None

    def each(self, convert: Callable[[Photometric, Array], Array], values: Array) -> Array:
        """`values`, with each page converted under its own interpretation."""
        if len(self.photometric) == 1:
            return convert(self.photometric[0], values)
        return np.stack([convert(*pair) for pair in zip(self.photometric, values, strict=True)])


def describe(series: Any, file: BinaryIO) -> tuple[Media, SeriesLayout]:
    """All that the tags say. The data stands in for the stored array, and takes no memory."""
    page = series.keyframe
    check_dtype(series.dtype)
    if page.photometric not in (*_GREY, *COLOUR_CHANNELS):
        name = getattr(page.photometric, "name", page.photometric)
        raise InpaintError(f"TIFFs in the colour space {name} are not supported; save it as RGB")
    layout = _layout(series)
    shape, interpretation = list(series.shape), layout.photometric[0]
    palette = photometric.palette_of(page)
    if layout.channel_axis is not None:
        shape.append(shape.pop(layout.channel_axis))
    axes = _name_axes(series.axes, layout.channel_axis)
    samples = page.samplesperpixel if "S" in series.axes else 1
    extras = samples - COLOUR_CHANNELS.get(page.photometric, 1)
    # Old writers leave the fourth sample of RGB undeclared, and viewers take it for alpha.
    undeclared = (EXTRASAMPLE.UNASSALPHA if samples == 4 and extras == 1 else 0,) * extras
    extra_kinds = page.extrasamples if len(page.extrasamples) == extras else undeclared
    alpha = extras == 1 and extra_kinds[0] in _ALPHA
    is_class_map = palette is not None and geo.is_raster(page)

    metadata, rest = tags.read(page, file)
    if palette is not None and not layout.palettes and not is_class_map:
        rest.append("the colour table")
    if len(series) > 1 and series.kind in _LOOSE_PAGES:
        rest.append("the tags of each page")
    is_placed = axes is not None and axes.removesuffix("c").endswith("yx") and geo.is_raster(page)
    rows = len(shape) - 2 - (layout.channel_axis is not None)
    media = Media(
        np.broadcast_to(np.zeros((), series.dtype), shape),
        axes,
        255.0 if interpretation.is_stretched else interpretation.top and float(interpretation.top),
        alpha,
        alpha_is_assumed=alpha and not page.extrasamples,
        cmyk=page.photometric == PHOTOMETRIC.SEPARATED and samples >= 4,
        lossy=page.compression in _JPEG,
        premultiplied=alpha and extra_kinds[0] == EXTRASAMPLE.ASSOCALPHA,
        nodata=geo.nodata(page),
        nan_is_nodata=geo.declares_nan(page),
        palette=palette if is_class_map else None,
        placement=geo.placement(page, (rows, rows + 1)) if is_placed else None,
        measured=geo.is_raster(page) or series.kind not in (*_LOOSE_PAGES, "shaped"),
        wrap=geo.wrap(page) if is_placed else "",
        companions=listing(rest),
        metadata=metadata._replace(orientation=interpretation.orientation),
    )
    return with_attributes(media, geo.attributes(page)), layout


def decode(series: Any, file: BinaryIO, media: Media, layout: SeriesLayout) -> Media:
    """Put the pixels into what `describe` gave."""
    stored, axis = _stored(series, file), layout.channel_axis
    stored = stored[..., None] if axis is None else np.moveaxis(stored, axis, -1)
    mask = overviews.mask_page(series) if media.axes else None
    levels = None if mask is None else mask.asarray()[..., None]
    return with_pixels(media, layout, stored, levels)


def with_pixels(media: Media, layout: SeriesLayout, stored: Array, mask: Array | None) -> Media:
    """From all or a window of the series and of its mask page, with the samples last."""
    data = layout.each(Photometric.show, stored)
    if layout.palettes:
        indices, first = data[..., 0], layout.palettes[0]
        indexed = None
        if all(np.array_equal(palette, first) for palette in layout.palettes):
            data, indexed = first[indices], Indexed(first, indices)
        else:
            data = np.stack([own[page] for own, page in zip(layout.palettes, indices, strict=True)])
        axes = (media.axes or "n" * (data.ndim - 3) + "yx").replace("c", "n") + "c"
        top = float(np.iinfo(data.dtype).max)
        return replace(media, data=data, axes=axes, data_range=top, indexed=indexed)
    voids = None
    if mask is not None:
        voids = orientation.upright(mask == 0, layout.photometric[0].orientation)
    elif layout.void_colour is not None:
        voids = (data == layout.void_colour).all(axis=-1, keepdims=True)
    if layout.channel_axis is None:
        data, voids = data[..., 0], None if voids is None else voids[..., 0]
    return replace(media, data=data, voids=voids)


def _layout(series: Any) -> SeriesLayout:
    page, letters = series.keyframe, series.axes
    channel_axis = next((letters.index(key) for key in "SC" if key in letters), None)
    is_picture = letters.replace("S", "").endswith("YX")
    pages = [one.aspage() for one in series] if series.kind in _LOOSE_PAGES else [page]
    seen = [
        photometric.of_page(one, is_picture=is_picture, is_bare=series.kind == "shaped")
        for one in pages
    ]
    palettes = [found for one in pages if (found := photometric.palette_of(one)) is not None]
    if palettes and (
        geo.is_raster(page) or (series.kind == "imagej" and photometric.is_ramp(palettes[0]))
    ):
        palettes = []
    if palettes and page.samplesperpixel > 1:
        raise InpaintError("palette TIFFs with alpha are not supported; convert it to PNG")
    channel_axis = None if palettes else channel_axis  # the colours will be the channels
    if any(palette.dtype != np.uint8 for palette in palettes):
        palettes = [one.colormap.T for one in pages]
    if len(set(seen)) == 1 and all(np.array_equal(one, palettes[0]) for one in palettes):
        seen, palettes = seen[:1], palettes[:1]
    return SeriesLayout(channel_axis, seen, palettes, geo.nodata_colour(page))


def _stored(series: Any, file: BinaryIO) -> Array:
    """In the shape of the series, with YCbCr as RGB."""
    page = series.keyframe
    page.nodata = geo.absent_value(page)
    if page.compression == COMPRESSION.LERC and page.imagedepth == 1:
        planes, _, height, width, together = page.shaped
        stored = np.empty((len(series), height, width, planes * together), page.dtype)
        for values, one in zip(stored, (one.aspage() for one in series), strict=True):
            for segment in segments.segments(one):
                values[segment.box] = segments.decode(one, file, segment)
        return (np.moveaxis(stored, -1, 1) if planes > 1 else stored).reshape(series.shape)
    if page.photometric != PHOTOMETRIC.YCBCR or page.compression == COMPRESSION.JPEG:
        return series.asarray(maxworkers=1)
    if len(series.parent.pages) > 1:
        raise InpaintError("stacks in the colour space YCbCr are not supported; save it as RGB")
    if page.compression == COMPRESSION.NONE and series.axes == "YXS" and not page.is_subsampled:
        # Older versions of Pillow take these for truncated.
        return pictures.to_array(pictures.to_image(series.asarray(), "YCbCr"))
    # tifffile leaves these unconverted; Pillow converts them, and also turns them upright.
    image = pictures.to_array(pictures.open_image(file, ["TIFF"]))
    stored = orientation.stored(image, orientation.valid(page.tags.valueof(ORIENTATION)))
    return np.moveaxis(stored, -1, series.axes.index("S"))


def _name_axes(letters: str, channel_axis: int | None) -> str | None:
    """Plain pages count as depth. tifffile's Q marks a bare array whose axes nobody named."""
    if "Q" in letters and channel_axis is None:
        return None
    axes = ""
    for index, letter in enumerate(letters):
        if index != channel_axis:
            spare = "z" if letter in "IQ" and "Z" not in letters and "z" not in axes else "n"
            axes += _LETTERS.get(letter, spare).replace("c", "n")
    return axes if channel_axis is None else axes + "c"
