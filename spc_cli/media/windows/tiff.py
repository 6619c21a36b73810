"""TIFF files of one picture, by windows."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from functools import lru_cache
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
from spc_cli.media.tiff.segments import decode, segments
from spc_cli.media.tiff.series import open_series
from spc_cli.media.windows.raster import KEPT_BYTES, Changes, Raster
from spc_cli.media.windows.raw import RawArray

# Neighbouring windows share few tiles, but all of their strips.
_KEPT_TILE_BYTES, _KEPT_ROWS = 64 << 20, 1280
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


class Page:
    """Read as rows, columns and samples. Only the tiles or strips of a window are decoded."""

    def __init__(self, page: Any, source: Source, file: BinaryIO) -> None:
        self.source, self.number = source, page.index
        planes, _, height, width, samples = page.shaped
        self._samples, self._dtype, self._raw = planes * samples, page.dtype, None
        by_corner = {boxes.origin(segment.box): segment for segment in segments(page)}
        self.block = boxes.shape_of(by_corner[0, 0, 0].box)
        if page.is_final and not page.is_tiled and page.bitspersample == 8 * page.dtype.itemsize:
            dtype = page.dtype.newbyteorder(page.parent.byteorder)
            self._raw = RawArray(file, page.dataoffsets[0], (planes, height, width, samples), dtype)
            self.block = (1, width, samples)
        size = math.prod(self.block) * page.dtype.itemsize
        self.is_bounded = size <= KEPT_BYTES
        rows_bytes = _KEPT_ROWS * width * self._samples * page.dtype.itemsize
        kept = _KEPT_TILE_BYTES if page.is_tiled else min(rows_bytes + size, KEPT_BYTES)

        @lru_cache(max(kept // size, 1))
        def decoded(corner: tuple[int, ...]) -> Array:
            with source.open() as own:  # threads cannot share one
                return decode(page, own, by_corner[corner])

        self._decoded = decoded

    def read(self, rows: slice, columns: slice, threads: int) -> Array:
        if self._raw is not None:
            planes, _, _, samples = boxes.box_of(self._raw.shape)
            stored = self._raw.read((planes, rows, columns, samples))
            return np.ascontiguousarray(np.moveaxis(stored, 0, 2)).reshape(*stored.shape[1:3], -1)
        box = (rows, columns, slice(0, self._samples))
        values = np.empty(boxes.shape_of(box), self._dtype)

        def copy(turn: int) -> None:
            for part in parts[turn::threads]:
                whole = boxes.refined(boxes.coarsened(part, self.block), self.block)
                segment = self._decoded(boxes.origin(whole))
                values[boxes.within(part, box)] = segment[boxes.within(part, whole)]

        parts = list(boxes.tiles(box, self.block))
        turns = range(min(threads, len(parts)))
        with ThreadPoolExecutor(threads) as pool:
            list((pool.map if len(turns) > 1 else map)(copy, turns))
        return values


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
        samples = boxes.box_of(self.media.data.shape[2:])

        def values(box: Box) -> Array:
            shown = np.atleast_3d(changes.window(box + samples).data)
            return self._layout.photometric[0].store(shown)

        def voids(box: Box) -> Array:
            return np.atleast_3d(np.asarray(changes.window(box + samples).voids))[..., 0]

        change = Change(
            lambda box: changes.touches(box + samples), values, voids if self._mask else None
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
