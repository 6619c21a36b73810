"""Opening NetCDF files, and finding the variable to fill."""

import shutil
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import netCDF4
import numpy as np

from spc_cli.core.errors import InpaintError
from spc_cli.media.arrays.netcdf_classic import check_length
from spc_cli.media.arrays.variables import choose_variable
from spc_cli.media.model import Source

LIBRARY = threading.RLock()
"""Hold it for every call: the C library is not safe for threads, even on different files."""

# The attributes by which a variable names those that only describe it.
_REFERENCES = ("coordinates", "bounds", "climatology", "cell_measures", "ancillary_variables")


@contextmanager
def opened(source: Source) -> Iterator[Any]:
    """The dataset, for reading."""
    if isinstance(source.content, Path):
        check_length(source.content)
        with _dataset(source.content, "r") as dataset:
            yield dataset
        return
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "input.nc")).write_bytes(source.content)
        with opened(Source(path)) as dataset:
            yield dataset


@contextmanager
def written(file: BinaryIO, original: Source | None) -> Iterator[Any]:
    """A dataset that ends up in `file`: a copy of `original`, or else an empty one."""
    if not isinstance(getattr(file, "name", None), str):  # the library writes only to paths
        with tempfile.TemporaryDirectory() as folder, Path(folder, "output.nc").open("w+b") as real:
            with written(real, original) as dataset:
                yield dataset
            with Path(real.name).open("rb") as finished:
                shutil.copyfileobj(finished, file)
        return
    if original is not None:
        with original.open() as old:
            shutil.copyfileobj(old, file)
        file.flush()
    with _dataset(Path(file.name), "w" if original is None else "r+") as dataset:
        yield dataset


@contextmanager
def _dataset(path: Path, mode: Any) -> Iterator[Any]:
    with LIBRARY:
        dataset = netCDF4.Dataset(path.absolute(), mode)  # never to be taken for a URL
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
