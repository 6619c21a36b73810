"""MATLAB's .mat files up to v7. The variables that are not filled are copied byte for byte."""

import io
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import scipy.io
from numpy.typing import NDArray

from spc_cli.core.errors import InpaintError
from spc_cli.media.arrays import variables as arrays
from spc_cli.media.arrays.variables import MATLAB_DTYPES
from spc_cli.media.formats import Format
from spc_cli.media.limits import check_array
from spc_cli.media.model import Media, Source

_HEADER_BYTES = 128
_OBJECTS_POINTER = slice(116, 124)
_COMPRESSED = 15
# Enough of a variable, even a compressed one, to hold its name, class and shape.
_PEEK_BYTES = 1 << 18
_MAX_VARIABLE_BYTES = 2**32 - 2**10


class _Variable(NamedTuple):
    start: int
    end: int
    compressed: bool
    name: str = ""
    shape: tuple[int, ...] = ()
    matlab_class: str = ""


class _Details(NamedTuple):
    source: Source
    filled: _Variable


def read(source: Source) -> Media:
    with source.open() as file:
        header = file.read(_HEADER_BYTES)
        variables = list(_variables(file, header))
        numeric = {found.name: found for found in variables if found.matlab_class in MATLAB_DTYPES}
        shapes = {name: found.shape for name, found in numeric.items()}
        chosen = numeric[arrays.choose_variable(shapes, source.variable)]
        dtype = np.dtype(MATLAB_DTYPES[chosen.matlab_class])
        check_array(chosen.shape, dtype.itemsize)
        file.seek(chosen.start)
        alone = io.BytesIO(header + file.read(chosen.end - chosen.start))
    # MATLAB stores whole doubles as small integers. SciPy's mat_dtype=True would undo that too,
    # but it also discards imaginary parts.
    data = scipy.io.loadmat(alone)[chosen.name]
    if not isinstance(data, np.ndarray):
        raise InpaintError(f"'{chosen.name}' is a sparse matrix; save full({chosen.name}) instead")
    arrays.check_dtype(data.dtype)
    details = _Details(source, chosen)
    return arrays.named_array(data.astype(dtype, order="C"), chosen.name, len(variables), details)


def obstacle(media: Media, format: Format) -> str | None:
    if media.data.dtype.name not in MATLAB_DTYPES.values():
        return f"{media.data.dtype.name} values"
    return "an array of over 4 GB" if media.data.nbytes > _MAX_VARIABLE_BYTES else None


def write(
    media: Media, data: NDArray[Any], file: BinaryIO, format: Format, quality: int | None
) -> list[str]:
    details: _Details | None = media.details
    if details is None:
        is_legal = re.fullmatch(r"[A-Za-z]\w{0,62}", media.variable or "", re.ASCII)
        name = media.variable if is_legal else arrays.DEFAULT_VARIABLE
        scipy.io.savemat(file, {name: data}, do_compression=True)
        return []

    old, filled = details.source.read_bytes(), details.filled
    if _byte_order(old) != sys.byteorder:
        # SciPy writes native byte order only, so nothing can be copied as it is.
        loaded = scipy.io.loadmat(io.BytesIO(old))
        others = {name: value for name, value in loaded.items() if not name.startswith("__")}
        scipy.io.savemat(file, others | {filled.name: data}, long_field_names=True)
        return []
    buffer = io.BytesIO()
    scipy.io.savemat(buffer, {filled.name: data}, do_compression=filled.compressed)
    new = buffer.getbuffer()[_HEADER_BYTES:]
    start = bytearray(old[: filled.start])
    # Strings, tables and other objects live in a last block that the header points to.
    objects = int.from_bytes(old[_OBJECTS_POINTER], sys.byteorder)
    if filled.end <= objects < len(old):
        moved = objects + len(new) - (filled.end - filled.start)
        start[_OBJECTS_POINTER] = moved.to_bytes(8, sys.byteorder)
    file.writelines([start, new, memoryview(old)[filled.end :]])
    return []


def _byte_order(header: bytes) -> Any:
    return "little" if header[126:128] == b"IM" else "big"


def _variables(file: BinaryIO, header: bytes) -> Iterator[_Variable]:
    """Each variable is asked about alone, since SciPy gives up on a file that holds an object."""
    size, start, order = file.seek(0, io.SEEK_END), _HEADER_BYTES, _byte_order(header)
    while start < size:
        file.seek(start)
        tag = file.read(8)
        end = start + 8 + int.from_bytes(tag[4:], order)
        if end > size:
            raise ValueError("the file is truncated")
        found = _Variable(start, end, int.from_bytes(tag[:4], order) == _COMPRESSED)
        with suppress(Exception):
            alone = header + tag + file.read(min(end - start - 8, _PEEK_BYTES))
            name, shape, matlab_class = scipy.io.whosmat(io.BytesIO(alone))[0]
            if not name.startswith("__"):
                found = found._replace(name=name, shape=shape, matlab_class=matlab_class)
        yield found
        start = end
