"""NumPy's .npy files."""

import math
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.lib import format as npy_format

from spc_cli.core.types import Array
from spc_cli.media.arrays.variables import check_dtype
from spc_cli.media.limits import check_array, check_claim
from spc_cli.media.model import Media, OutputFile, Source


class Header(NamedTuple):
    shape: tuple[int, ...]
    fortran_order: bool
    dtype: np.dtype[Any]

    @property
    def data_bytes(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize


def read(source: Source) -> Media:
    with source.open() as file:
        data, header = read_array(file, source.size)
    return Media(data, details=header)


def write(media: Media, data: Array, output: OutputFile) -> None:
    write_array(output.file, data, media.details)


def read_header(file: IO[bytes]) -> Header:
    if npy_format.read_magic(file) == (1, 0):
        return Header(*npy_format.read_array_header_1_0(file))
    return Header(*npy_format.read_array_header_2_0(file))


def read_array(file: IO[bytes], size: int) -> tuple[Array, Header]:
    header = read_header(file)
    check_dtype(header.dtype)
    check_array(header.shape, header.dtype.itemsize)
    check_claim(header.data_bytes, size - file.tell())
    file.seek(0)
    return npy_format.read_array(file, allow_pickle=False), header


def write_array(file: IO[bytes], data: Array, header: Header | None) -> None:
    """Write `data` in the byte order and memory order of the file that it came from."""
    if header is not None:
        data = data.astype(header.dtype, order="F" if header.fortran_order else "C", copy=False)
    npy_format.write_array(file, data, allow_pickle=False)
