""".npy files by windows."""

import math
import shutil
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np

from spc_cli.core.types import Array, Box
from spc_cli.media.arrays.npy import read_header
from spc_cli.media.arrays.variables import check_dtype
from spc_cli.media.limits import check_claim
from spc_cli.media.model import Media, Source
from spc_cli.media.windows.raster import Changes, Raster
from spc_cli.media.windows.raw import RawArray


def open_raster(source: Source, least_values: int, stack: ExitStack) -> Raster | None:
    file = stack.enter_context(source.open())
    header = read_header(file)
    check_dtype(header.dtype)
    if math.prod(header.shape) < max(least_values, 2):
        return None
    check_claim(header.data_bytes, source.size - file.tell())
    return _Npy(RawArray(file, file.tell(), header.shape, header.dtype, header.fortran_order))


def write_npy(
    file: BinaryIO, shape: tuple[int, ...], dtype: np.dtype[Any], parts: Iterable[tuple[Box, Array]]
) -> None:
    """A new array that is zero outside these parts."""
    header = {"descr": dtype.str, "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(file, header)
    array = RawArray(file, file.tell(), shape, dtype)
    file.truncate(array.end)
    for box, values in parts:
        array.write(box, values)


class _Npy(Raster):
    def __init__(self, array: RawArray) -> None:
        self._array = array
        zero = np.zeros((), array.dtype.newbyteorder("="))
        self.media = Media(np.broadcast_to(zero, array.shape))
        lines = [1] * len(array.shape)
        along = 0 if array.fortran_order else -1
        lines[along] = array.shape[along]
        self.block = tuple(lines)

    def read(self, box: Box) -> Media:
        return replace(self.media, data=self._array.read(box))

    def save(self, file: BinaryIO, changes: Changes, notes: list[str]) -> None:
        self._array.file.seek(0)
        shutil.copyfileobj(self._array.file, file)
        copy = self._array._replace(file=file)
        for box in filter(changes.touches, self.sweep()):
            copy.write(box, changes.window(box).data)
