""".npy files by windows."""

import math
import shutil
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from typing import BinaryIO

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


def write_mask(file: BinaryIO, like: Raster, missing: Callable[[Box], Array]) -> None:
    """In the order in which `like` is stored, so that each of its windows is a few long runs."""
    shape, by_columns = like.media.data.shape, isinstance(like, _Npy) and like.array.fortran_order
    header = {"descr": "|b1", "fortran_order": by_columns, "shape": shape}
    np.lib.format.write_array_header_1_0(file, header)
    array = RawArray(file, file.tell(), shape, np.dtype(bool), by_columns)
    file.truncate(array.end)
    for box in like.sweep():
        if (marked := missing(box)).any():
            array.write(box, marked)


class _Npy(Raster):
    def __init__(self, array: RawArray) -> None:
        self.array = array
        zero = np.zeros((), array.dtype.newbyteorder("="))
        self.media = Media(np.broadcast_to(zero, array.shape))
        lines = [1] * len(array.shape)
        along = 0 if array.fortran_order else -1
        lines[along] = array.shape[along]
        self.block = tuple(lines)

    def read(self, box: Box) -> Media:
        return replace(self.media, data=self.array.read(box))

    def save(self, file: BinaryIO, changes: Changes, notes: list[str]) -> None:
        self.array.file.seek(0)
        shutil.copyfileobj(self.array.file, file)
        copy = self.array._replace(file=file)
        for box in filter(changes.touches, self.sweep()):
            copy.write(box, changes.window(box).data)
