"""Windows of one TIFF page. Only the tiles or strips that a window meets are decoded."""

import itertools
import math
from collections import OrderedDict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from spc_cli.core import boxes
from spc_cli.core.types import Array, Box
from spc_cli.media.tiff.segments import decode, segments
from spc_cli.media.windows.raster import KEPT_BYTES
from spc_cli.media.windows.raw import RawArray

# Neighbouring windows share few tiles, but all of their strips.
_KEPT_TILE_BYTES, _KEPT_ROWS = 64 << 20, 1280
_BATCH_BYTES = 16 << 20


class Page:
    """Its values have the axes rows, columns and samples, however the file orders them."""

    def __init__(self, page: Any, path: Path, file: BinaryIO) -> None:
        self._page, self._path = page, path
        planes, _, height, width, samples = page.shaped
        self._samples, self._raw = planes * samples, None
        self._segments = {boxes.origin(each[1:4]): each for each in segments(page)}
        self.block = boxes.shape_of(self._segments[0, 0, 0][1:4])
        if page.is_final and not page.is_tiled and page.bitspersample == 8 * page.dtype.itemsize:
            dtype = page.dtype.newbyteorder(page.parent.byteorder)
            self._raw = RawArray(file, page.dataoffsets[0], (planes, height, width, samples), dtype)
            self.block = (1, width, samples)
        self._bytes = math.prod(self.block) * page.dtype.itemsize
        rows_bytes = _KEPT_ROWS * width * self._samples * page.dtype.itemsize
        kept = _KEPT_TILE_BYTES if page.is_tiled else min(rows_bytes + self._bytes, KEPT_BYTES)
        self._room = kept // self._bytes
        self._kept = OrderedDict[tuple[int, ...], Array]()

    def is_readable(self) -> bool:
        """Whether its segments are of a bounded size."""
        return self._bytes <= KEPT_BYTES

    def read(self, rows: slice, columns: slice, threads: int) -> Array:
        if self._raw is not None:
            planes, _, _, samples = boxes.box_of(self._raw.shape)
            stored = self._raw.read((planes, rows, columns, samples))
            return np.ascontiguousarray(np.moveaxis(stored, 0, 2)).reshape(*stored.shape[1:3], -1)
        box = (rows, columns, slice(0, self._samples))
        values = np.empty(boxes.shape_of(box), self._page.dtype)
        parts = boxes.tiles(box, self.block)
        while batch := list(itertools.islice(parts, max(_BATCH_BYTES // self._bytes, 1))):
            stored_in = [
                boxes.refined(boxes.coarsened(part, self.block), self.block) for part in batch
            ]
            for part, whole, segment in zip(
                batch, stored_in, self._decoded(stored_in, threads), strict=True
            ):
                values[boxes.within(part, box)] = segment[boxes.within(part, whole)]
        return values

    def _decoded(self, places: list[Box], threads: int) -> list[Array]:
        corners = list(map(boxes.origin, places))
        absent = [corner for corner in corners if corner not in self._kept]
        batches = [absent[turn::threads] for turn in range(min(threads, len(absent)))]
        with ThreadPoolExecutor(threads) as pool:
            for decoded in (pool.map if len(batches) > 1 else map)(self._decode, batches):
                self._kept.update(decoded)
        found = [self._kept.pop(corner) for corner in corners]
        self._kept.update(zip(corners, found, strict=True))  # as the latest
        while len(self._kept) > max(self._room, 1):
            self._kept.popitem(last=False)
        return found

    def _decode(self, corners: list[tuple[int, ...]]) -> dict[tuple[int, ...], Array]:
        with self._path.open("rb") as file:  # one for each thread
            return {corner: decode(self._page, file, self._segments[corner]) for corner in corners}
