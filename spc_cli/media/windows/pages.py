"""Windows of one TIFF page. Only the tiles or strips that a window meets are decoded."""

import math
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from typing import Any, BinaryIO

import numpy as np

from spc_cli.core import boxes
from spc_cli.core.types import Array
from spc_cli.media.model import Source
from spc_cli.media.tiff.segments import decode, segments
from spc_cli.media.windows.raster import KEPT_BYTES
from spc_cli.media.windows.raw import RawArray

# Neighbouring windows share few tiles, but all of their strips.
_KEPT_TILE_BYTES, _KEPT_ROWS = 64 << 20, 1280


class Page:
    """Its values have the axes rows, columns and samples, however the file orders them."""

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
