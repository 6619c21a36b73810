"""TIFF of any sample type: single pictures, stacks and hyperstacks. Always written losslessly.

A TIFF from a TIFF is a copy of the file with the changed pixels coded anew.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from tifffile import COMPRESSION

from spc_cli.core.types import Array
from spc_cli.media.arrays.variables import choose_variable
from spc_cli.media.model import Media, OutputFile, Source, listing
from spc_cli.media.pictures import common as pictures
from spc_cli.media.pictures import orientation, palettes
from spc_cli.media.tiff import decoding, new, segments
from spc_cli.media.tiff.photometric import Photometric
from spc_cli.media.tiff.rewrite import Change, rewrite
from spc_cli.media.tiff.series import open_series

# These keep offsets inside their own tags, or data outside all tags, which a copy would break.
_UNCOPYABLE = {"lsm", "stk", "mmstack", "ndtiff", "ndpi", "scanimage", "sis", "eer", "mdgel"}
_PLAIN = "written as a plain TIFF, without its other pages, mask, layout and private tags"
_SEVERAL_PALETTES = "written in full colour: its pages have different palettes, and share the fill"


class _Details(NamedTuple):
    source: Source
    pages: list[int]
    """Empty if the file cannot be copied."""
    shaped: tuple[int, ...]
    """Of a page: planes, depth, rows, columns and interleaved samples."""
    layout: decoding.SeriesLayout
    data: Array
    voids: Array | None


def read(source: Source) -> Media:
    with source.open() as file, open_series(file) as found:
        shapes = {str(number): series.shape for number, series in enumerate(found, 1)}
        variable = choose_variable(shapes, source.variable) if len(found) != 1 else None
        series = found[int(variable or 1) - 1]
        media, layout = decoding.describe(series, file)
        media = decoding.decode(series, file, media, layout)
        pages, shaped = page_numbers(series), series.keyframe.shaped
    data = np.ascontiguousarray(media.data)
    data.flags.writeable = False  # writing finds the changes by comparing with it
    details = _Details(source, pages, shaped, layout, data, media.voids)
    companions = listing([media.companions, "the file's other pages" if variable else None])
    return replace(media, data=data, details=details, variable=variable, companions=companions)


def obstacle(media: Media, format_name: str) -> str | None:
    if media.data.dtype == bool and media.data.ndim == 1:
        return "one axis of booleans"
    return f"{media.data.dtype.name} values" if media.data.itemsize > 8 else None


def write(media: Media, data: Array, output: OutputFile) -> None:
    details: _Details | None = media.details
    if details is None or not details.pages:
        new.write(media, data, output.file, output.notes)
        output.notes += [_PLAIN] if details else []
        return
    stored, before = _as_stored(media, data, details, output.notes)
    bits = f"u{stored.itemsize}"  # NaN is unequal to itself
    changed = np.ones(stored.shape[:-1], bool)
    if before is not None:
        changed = (stored.view(bits) != before.view(bits)).any(axis=-1)
    voids = None
    if media.voids is not None and details.voids is not None:
        voids = _stored_voids(media.voids, details)
        changed |= voids != _stored_voids(details.voids, details)
    pages = (_held(values, where, voids) for values, where in zip(stored, changed, strict=True))
    with details.source.open() as source:
        rewrite(source, output.file, dict(zip(details.pages, pages, strict=True)), output.notes)


def page_numbers(series: Any) -> list[int]:
    """Those that `rewrite` changes for the series; none if it cannot copy such a file."""
    first = series.keyframe
    if (
        series.kind in _UNCOPYABLE
        or len(series) * first.size != series.size
        or first.imagedepth > 1
        or first.compression == COMPRESSION.OJPEG
        or any(page is None or len(page.treeindex) > 1 or not page.offset for page in series)
        or not all(segments.is_sound(page.aspage()) for page in series.parent.pages)
    ):
        return []
    return [page.index for page in series]


def _held(stored: Array, changed: Array, voids: Array | None) -> Change:
    mask = None if voids is None else voids.__getitem__
    return Change(lambda box: bool(changed[box].any()), stored.__getitem__, mask)


def _as_stored(
    media: Media, data: Array, details: _Details, notes: list[str]
) -> tuple[Array, Array | None]:
    """The pages as they will be, and as they were unless their kind changes."""
    layout, first = details.layout, details.layout.photometric[0]
    if not layout.palettes:
        notes += (
            pictures.rounding_notes(data, first.top) if first.is_stretched and first.top else []
        )
        return _pages(data, details), _pages(details.data, details)
    if media.indexed and (fitted := palettes.fit(media.indexed, data, media.filled)):
        return _pages(fitted.indices, details), _pages(media.indexed.indices, details)
    colours = layout.each(lambda page, part: orientation.stored(part, page.orientation), data)
    notes.append(palettes.FULL_COLOUR_NOTE if media.indexed else _SEVERAL_PALETTES)
    return colours.reshape(-1, *details.shaped[2:4], 3), None


def _pages(shown: Array, details: _Details) -> Array:
    """Pages, rows, columns and samples, from the values that are shown."""
    layout, (planes, _, height, width, together) = details.layout, details.shaped
    stored = layout.each(
        Photometric.store, shown[..., None] if layout.channel_axis is None else shown
    )
    if layout.channel_axis is not None:
        stored = np.moveaxis(stored, -1, layout.channel_axis)
    if planes > 1:
        return np.moveaxis(stored.reshape(-1, planes, height, width), 1, -1)
    return stored.reshape(-1, height, width, together)


def _stored_voids(voids: Array, details: _Details) -> Array:
    """A pixel that lacks one band stays masked."""
    voids = np.broadcast_to(voids, details.data.shape)
    pixels = voids if details.layout.channel_axis is None else np.asarray(voids.any(axis=-1))
    turned = orientation.stored(pixels[..., None], details.layout.photometric[0].orientation)
    return turned.reshape(-1, *details.shaped[2:4])[0]
