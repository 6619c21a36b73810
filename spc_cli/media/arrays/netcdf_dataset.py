"""Opening NetCDF files, and finding the variable to fill."""

import math
import os
import shutil
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

import netCDF4
import numpy as np

from spc_cli.core.errors import InpaintError
from spc_cli.core.paths import ascii_folder
from spc_cli.media.arrays.variables import choose_variable
from spc_cli.media.model import Source

LIBRARY = threading.RLock()
"""Hold it for every call: the C library is not safe for threads, even on different files."""

# The attributes by which a variable names those that only describe it.
_REFERENCES = ("coordinates", "bounds", "climatology", "cell_measures", "ancillary_variables")
_ITEM_BYTES = dict(enumerate((1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8), 1))


@contextmanager
def opened(source: Source) -> Iterator[Any]:
    """The dataset, for reading."""
    with ExitStack() as stack:
        if not (isinstance(source.content, Path) and (name := _name_for_library(source.content))):
            name = str(stack.enter_context(ascii_folder()) / "input.nc")
            with source.open() as old, Path(name).open("wb") as copy:
                shutil.copyfileobj(old, copy)
        _check_length(Path(name))
        yield stack.enter_context(_dataset(name, "r"))


@contextmanager
def written(file: BinaryIO, original: Source | None) -> Iterator[Any]:
    """A dataset that ends up in `file`: a copy of `original`, or else an empty one."""
    with ExitStack() as stack:
        path, real = getattr(file, "name", None), file
        if not (name := isinstance(path, str) and _name_for_library(Path(path))):
            name = str(stack.enter_context(ascii_folder()) / "output.nc")
            real = stack.enter_context(Path(name).open("w+b"))
        if original is not None:
            with original.open() as old:
                shutil.copyfileobj(old, real)
            real.flush()
        with _dataset(name, "w" if original is None else "r+") as dataset:
            yield dataset
        if real is not file:
            with Path(name).open("rb") as finished:
                shutil.copyfileobj(finished, file)


def _name_for_library(path: Path) -> str | None:
    """One that it cannot take for a URL. On Windows it opens only names in ASCII."""
    names = [str(path.absolute())]
    with suppress(OSError, ValueError):  # as on another drive
        names.append(f"./{os.path.relpath(path.resolve())}")
    otherwise = None if sys.platform == "win32" else names[0]
    return next((name for name in names if name.isascii()), otherwise)


@contextmanager
def _dataset(name: str, mode: Any) -> Iterator[Any]:
    with LIBRARY:
        dataset = netCDF4.Dataset(name, mode)
        dataset.set_auto_maskandscale(False)
    try:
        yield dataset
    finally:
        with LIBRARY:
            dataset.close()


def attributes_of(variable: Any) -> dict[str, Any]:
    return {key: variable.getncattr(key) for key in variable.ncattrs()}


def chosen_name(dataset: Any, wanted: str | None) -> str:
    """A variable in a group is named by its path, or by its own name if no other has that."""
    everything = dict(_variables(dataset))
    if any(name.startswith("phony_dim_") for v in everything.values() for name in v.dimensions):
        raise InpaintError(
            "it is a plain HDF5 file, whose arrays have no named dimensions; "
            "save the array as NetCDF or .npy"
        )
    numeric = {name: variable for name, variable in everything.items() if _is_numeric(variable)}
    if wanted is not None:
        wanted = wanted.removeprefix("/")
        namesakes = [name for name, variable in numeric.items() if variable.name == wanted]
        if wanted in numeric or len(namesakes) == 1:
            return wanted if wanted in numeric else namesakes[0]
    auxiliary = {
        word.rpartition("/")[2]
        for variable in everything.values()
        for key in _REFERENCES
        if key in variable.ncattrs()
        for word in str(variable.getncattr(key)).split()
    } - {"mask", "missing"}  # which is what --mask looks for
    shapes = {
        name: variable.shape
        for name, variable in numeric.items()
        if variable.ndim and variable.name not in {*auxiliary, *variable.dimensions}
    }
    return choose_variable(shapes, wanted)


def _variables(group: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    yield from ((prefix + name, variable) for name, variable in group.variables.items())
    for name, child in group.groups.items():
        yield from _variables(child, f"{prefix}{name}/")


def _is_numeric(variable: Any) -> bool:
    is_plain = isinstance(variable.datatype, np.dtype | netCDF4.EnumType)
    return is_plain and variable.dtype.kind in "iuf"


def _check_length(path: Path) -> None:
    """Refuse a classic file that is cut short. The library would read its lost end as zeros."""
    with path.open("rb") as file:
        magic, length = file.read(4), path.stat().st_size
        if not magic.startswith(b"CDF"):
            return
        wide = 8 if magic[3] == 5 else 4  # the bytes of a count

        def number(size: int = wide) -> int:
            if file.tell() + size > length:
                raise EOFError("its header ends too early")
            return int.from_bytes(file.read(size))

        def skip(item_bytes: int = 1) -> None:
            file.seek(_padded(number() * item_bytes), os.SEEK_CUR)

        def entries() -> range:
            number(4)
            return range(number())

        def skip_attributes() -> None:
            for _ in entries():
                skip()
                skip(_ITEM_BYTES[number(4)])

        records, sides = number(), []
        for _ in entries():
            skip()
            sides.append(number())
        skip_attributes()
        ends, slabs = [0], []
        for _ in entries():
            skip()
            shape = [sides[number()] for _ in range(number())]
            skip_attributes()
            size = _ITEM_BYTES[number(4)] * math.prod(side or 1 for side in shape)
            number()
            end = number(4 if magic[3] == 1 else 8) + size
            if 0 in shape:  # it lies along the record dimension
                slabs.append((end, size))
            else:
                ends.append(end)
    if 0 < records < 256**wide - 1:  # the largest count means "as many as there are"
        stride = sum(_padded(size) if len(slabs) > 1 else size for _, size in slabs)
        ends += [end + (records - 1) * stride for end, _ in slabs]
    if length < max(ends):
        raise EOFError(f"it has {length:,} of {max(ends):,} bytes")


def _padded(size: int) -> int:
    return size + -size % 4
