"""TIFF files of one picture, by windows."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np
import tifffile
from tifffile import COMPRESSION, PHOTOMETRIC

from spc_cli.core import boxes
from spc_cli.core.types import Array, Box
from spc_cli.media.model import Media, Source
from spc_cli.media.tiff import decoding, overviews
from spc_cli.media.tiff.decoding import SeriesLayout
from spc_cli.media.tiff.file import page_numbers
from spc_cli.media.tiff.rewrite import Change, rewrite
from spc_cli.media.tiff.series import open_series
from spc_cli.media.windows.pages import Page
from spc_cli.media.windows.raster import Changes, Raster

_MASK_TILE = (512, 512)


def open_raster(source: Source, least_values: int, stack: ExitStack) -> Raster | None:
    file = stack.enter_context(source.open())
    if tifffile.TiffFile(file, _multifile=False).pages.first.size < least_values:
        return None
    with open_series(file, limited=False) as found:
        series, page = found[0], found[0].keyframe
        media, layout = decoding.describe(series, file)
        mask = overviews.mask_page(series)
        is_one_picture = len(found) == len(page_numbers(series)) == 1 and series.shape == page.shape
    is_decoded = page.photometric != PHOTOMETRIC.YCBCR or page.compression == COMPRESSION.JPEG
    is_plain = not layout.palettes and layout.photometric[0].orientation == 1
    if not (is_one_picture and is_decoded and is_plain):
        return None
    values, voids = Page(page, source, file), None if mask is None else Page(mask, source, file)
    is_bounded = values.is_bounded and (voids is None or voids.is_bounded)
    return _Tiff(media, layout, values, voids) if is_bounded else None


class _Tiff(Raster):
    def __init__(self, media: Media, layout: SeriesLayout, values: Page, mask: Page | None) -> None:
        self._layout, self._values, self._mask = layout, values, mask
        shape = media.data.shape
        zero = layout.photometric[0].show(np.zeros((1, 1, 1), media.data.dtype))[0, 0, 0]
        has_voids = mask is not None or layout.void_colour is not None
        voids = np.broadcast_to(False, shape) if has_voids else None
        self.media = replace(media, data=np.broadcast_to(zero, shape), voids=voids)
        self.block = values.block[: len(shape)]

    def read(self, box: Box) -> Media:
        place = (box[0], box[1], self.threads)
        mask = None if self._mask is None else self._mask.read(*place)
        part = decoding.with_pixels(self.media, self._layout, self._values.read(*place), mask)
        return replace(part, data=np.ascontiguousarray(part.data[:, :, *box[2:]]))

    def save(self, file: BinaryIO, changes: Changes, notes: list[str]) -> None:
        samples, latest = boxes.box_of(self.media.data.shape[2:]), list[tuple[Box, Any]]()

        def window(box: Box) -> Any:
            """Its voids and its values are asked for in turn."""
            if not latest or latest[0][0] != box:
                latest[:] = [(box, changes.window(box + samples))]
            return latest[0][1]

        change = Change(
            lambda box: changes.touches(box + samples),
            lambda box: self._layout.photometric[0].store(np.atleast_3d(window(box).data)),
            (lambda box: np.atleast_3d(window(box).voids)[..., 0]) if self._mask else None,
        )
        with self._values.source.open() as source:
            rewrite(source, file, {self._values.number: change}, notes)


def write_mask(file: BinaryIO, like: Raster, missing: Callable[[Box], Array]) -> None:
    """White where it is missing, grey if the channels agree, and in the same place on the map."""
    whole = like.media.data.shape
    differ = len(whole) > 2 and any(
        (marked := missing(box)).any() and np.diff(marked).any() for box in like.sweep()
    )
    shape = whole if differ else whole[:2]

    def levels(box: Box) -> Array:
        marked = missing(box + boxes.box_of(whole[2:]))
        return (marked if marked.ndim == len(shape) else marked[..., 0]) * np.uint8(255)

    with tifffile.TiffWriter(tifffile.FileHandle(file, "wb", name="mask")) as writer:
        writer.write(
            map(levels, boxes.tiles(boxes.box_of(shape[:2]), _MASK_TILE)),
            shape=shape,
            dtype=np.uint8,
            tile=_MASK_TILE,
            photometric="rgb" if shape[2:] == (3,) else "minisblack",
            planarconfig="contig" if shape[2:] else None,
            compression="zlib",
            extratags=[(*tag, True) for tag in like.media.metadata.geotiff],
            metadata=None,
            maxworkers=1,
        )
