"""MATLAB's .mat files up to v7. The variables that are not filled are copied byte for byte."""

import io
import math
import re
import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from typing import BinaryIO, NamedTuple

import numpy as np
import scipy.io

from spc_cli.core.errors import InpaintError
from spc_cli.core.types import Array
from spc_cli.media.arrays import variables as arrays
from spc_cli.media.arrays.variables import MATLAB_DTYPES
from spc_cli.media.limits import check_array
from spc_cli.media.model import Media, OutputFile, Source

_HEADER_BYTES = 128
_OBJECTS_POINTER = slice(116, 124)
_MATRIX, _COMPRESSED = 14, 15
_ELEMENT_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_ELEMENT_TYPES |= {12: "i8", 13: "u8"}
_SPARSE_CLASS, _COMPLEX_FLAG = 5, 0x800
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
    heading: bytes
    """The elements before its values: flags, shape and name."""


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
        heading, values = _decode(file.read(chosen.end - chosen.start), chosen, _byte_order(header))
    details = _Details(source, chosen, heading)
    # MATLAB stores whole doubles as small integers.
    return arrays.named_array(values.astype(dtype, order="C"), chosen.name, len(variables), details)


def obstacle(media: Media, format_name: str) -> str | None:
    if media.data.dtype.name not in MATLAB_DTYPES.values():
        return f"{media.data.dtype.name} values"
    return "an array of over 4 GB" if media.data.nbytes > _MAX_VARIABLE_BYTES else None


def write(media: Media, data: Array, output: OutputFile) -> None:
    details: _Details | None = media.details
    if details is None:
        is_legal = re.fullmatch(r"[A-Za-z]\w{0,62}", media.variable or "", re.ASCII)
        name = media.variable if is_legal else arrays.DEFAULT_VARIABLE
        scipy.io.savemat(output.file, {name: data}, do_compression=True)
        return

    old, filled = details.source.read_bytes(), details.filled
    order = _byte_order(old)
    new = _encode(data, details, order)
    start = bytearray(old[: filled.start])
    # Strings, tables and other objects live in a last block that the header points to.
    (objects,) = struct.unpack(f"{order}Q", old[_OBJECTS_POINTER])
    if filled.end <= objects < len(old):
        moved = objects + len(new) - (filled.end - filled.start)
        start[_OBJECTS_POINTER] = struct.pack(f"{order}Q", moved)
    output.file.writelines([start, new, memoryview(old)[filled.end :]])


def _byte_order(header: bytes) -> str:
    return "<" if header[126:128] == b"IM" else ">"


def _element(content: bytes, at: int, order: str) -> tuple[int, slice, int]:
    """The type of the element at `at`, where its bytes are, and where the next one starts."""
    kind, size = struct.unpack_from(f"{order}II", content, at)
    if kind >> 16:  # up to four bytes share eight with their tag
        return kind & 0xFFFF, slice(at + 4, at + 4 + (kind >> 16)), at + 8
    return kind, slice(at + 8, at + 8 + size), at + 8 + size + -size % 8


def _decode(content: bytes, variable: _Variable, order: str) -> tuple[bytes, Array]:
    """The heading and the stored values. SciPy's reader crashes the process on a damaged type."""
    count = math.prod(variable.shape)
    inflater = zlib.decompressobj()
    if variable.compressed:
        content = inflater.decompress(memoryview(content)[8:], 16 * count + _PEEK_BYTES)
    (flags,) = struct.unpack_from(f"{order}I", content, 16)
    if flags & 0xFF == _SPARSE_CLASS:
        raise InpaintError(
            f"'{variable.name}' is a sparse matrix; save full({variable.name}) instead"
        )
    if flags & _COMPLEX_FLAG:
        arrays.check_dtype(np.dtype(complex))
    at = 8
    for _ in ("flags", "shape", "name"):
        at = _element(content, at, order)[2]
    kind, place, _ = _element(content, at, order)
    if kind not in _ELEMENT_TYPES or (variable.compressed and not inflater.eof):
        raise ValueError(f"the values of '{variable.name}' are incomplete or of an unknown type")
    values = np.frombuffer(memoryview(content)[place], order + _ELEMENT_TYPES[kind])
    return content[8:at], values.reshape(variable.shape, order="F")


def _encode(data: Array, details: _Details, order: str) -> bytes:
    name = "u1" if data.dtype == bool else data.dtype.str[1:]
    kind = next(kind for kind, known in _ELEMENT_TYPES.items() if known == name)
    tag, padding = struct.Struct(f"{order}II"), bytes(-data.nbytes % 8)
    size = len(details.heading) + tag.size + data.nbytes + len(padding)
    values = data.astype(order + name, copy=False).tobytes("F")
    parts = [tag.pack(_MATRIX, size), details.heading, tag.pack(kind, data.nbytes), values, padding]
    if not details.filled.compressed:
        return b"".join(parts)
    packed = zlib.compress(b"".join(parts))
    return tag.pack(_COMPRESSED, len(packed)) + packed


def _variables(file: BinaryIO, header: bytes) -> Iterator[_Variable]:
    """Each variable is asked about alone, since SciPy gives up on a file that holds an object."""
    size, start, order = file.seek(0, io.SEEK_END), _HEADER_BYTES, _byte_order(header)
    while start < size:
        file.seek(start)
        tag = file.read(8)
        kind, length = struct.unpack(f"{order}II", tag.ljust(8, b"\0"))
        if (end := start + 8 + length) > size:
            raise ValueError("the file is truncated")
        found = _Variable(start, end, kind == _COMPRESSED)
        with suppress(Exception):
            alone = header + tag + file.read(min(end - start - 8, _PEEK_BYTES))
            name, shape, matlab_class = scipy.io.whosmat(io.BytesIO(alone))[0]
            if not name.startswith("__"):
                found = found._replace(name=name, shape=shape, matlab_class=matlab_class)
        yield found
        start = end
