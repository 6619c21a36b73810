"""TIFF files of one picture, by windows."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import tifffile
from tifffile import COMPRESSION, PHOTOMETRIC

from spc_cli.core import boxes
from spc_cli.core.types import Array, Box
from spc_cli.media.model import Media
from spc_cli.media.tiff import decoding, overviews
from spc_cli.media.tiff.file import page_numbers
from spc_cli.media.tiff.rewrite import rewrite
from spc_cli.media.tiff.series import open_series
from spc_cli.media.windows.pages import Page
from spc_cli.media.windows.raster import Changes, Raster

_MASK_TILE = (512, 512)


def open_raster(
    path: Path, variable: str | None, least_values: int, stack: ExitStack
) -> Raster | None:
    file = stack.enter_context(path.open("rb"))
    if tifffile.TiffFile(file, _multifile=False).pages.first.size < least_values:
        return None
    with open_series(file, limited=False) as found:
        series, page = found[0], found[0].keyframe
        media, layout = decoding.describe(series, file)
        mask = overviews.mask_page(series)
        is_one_picture = len(found) == len(page_numbers(series)) == 1 and series.shape == page.shape
    is_decoded = page.photometric != PHOTOMETRIC.YCBCR or page.compression == COMPRESSION.JPEG
    if (
        not is_one_picture
        or not is_decoded
        or layout.palettes
        or layout.photometric[0].orientation != 1
    ):
        return None
    raster = _Tiff(path, file, page, mask, media, layout)
    return raster if raster.is_readable() else None


class _Tiff(Raster):
    def __init__(
        self,
        path: Path,
        file: BinaryIO,
        page: Any,
        mask: Any,
        media: Media,
        layout: decoding.SeriesLayout,
    ) -> None:
        self.page, self.layout, self._path = page, layout, path
        self._values = Page(page, path, file)
        self._mask = None if mask is None else Page(mask, path, file)
        self.has_mask = mask is not None
        shape = media.data.shape
        zero = layout.photometric[0].show(np.zeros((1, 1, 1), page.dtype))[0, 0, 0]
        has_voids = self.has_mask or layout.void_colour is not None
        voids = np.broadcast_to(False, shape) if has_voids else None
        self.media = replace(media, data=np.broadcast_to(zero, shape), voids=voids)
        self.block = self._values.block[: len(shape)]

    def is_readable(self) -> bool:
        return all(page.is_readable() for page in (self._values, self._mask) if page is not None)

    def read(self, box: Box) -> Media:
        place = (box[0], box[1], self.threads)
        mask = None if self._mask is None else self._mask.read(*place)
        part = decoding.with_pixels(self.media, self.layout, self._values.read(*place), mask)
        return replace(part, data=np.ascontiguousarray(part.data[:, :, *box[2:]]))

    def save(self, file: BinaryIO, changes: Changes) -> list[str]:
        with self._path.open("rb") as source:
            return rewrite(source, file, {self.page.index: _Change(self, changes)})


class _Change:
    """`Changes` as `rewrite` asks for them: the values and the voids of a window in turn."""

    def __init__(self, raster: _Tiff, changes: Changes) -> None:
        self._raster, self._changes = raster, changes
        self._samples = boxes.box_of(raster.media.data.shape[2:])
        self._latest: tuple[Box, Media] | None = None

    def touches(self, rows: slice, columns: slice) -> bool:
        return self._changes.touches((rows, columns, *self._samples))

    def values(self, rows: slice, columns: slice) -> Array:
        shown = np.atleast_3d(self._window(rows, columns).data)
        return self._raster.layout.photometric[0].store(shown)

    def voids(self, rows: slice, columns: slice) -> Array | None:
        voids = self._window(rows, columns).voids if self._raster.has_mask else None
        return None if voids is None else np.atleast_3d(voids)[..., 0]

    def _window(self, rows: slice, columns: slice) -> Media:
        box = (rows, columns, *self._samples)
        if self._latest is None or self._latest[0] != box:
            self._latest = box, self._changes.window(box)
        return self._latest[1]


def write_mask_tiles(
    file: BinaryIO, shape: tuple[int, ...], levels: Callable[[Box], Array], like: Raster
) -> None:
    """A new 8-bit picture from its rows and columns, in the same place on the map as `like`."""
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
