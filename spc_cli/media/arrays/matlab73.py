"""MATLAB v7.3 files, which are HDF5. The output is a copy with one array's values replaced."""

import shutil
from typing import Any

import h5py
import numpy as np

from spc_cli.core.types import Array
from spc_cli.media.arrays import variables as arrays
from spc_cli.media.limits import check_array
from spc_cli.media.model import Media, OutputFile, Source


def read(source: Source) -> Media:
    with source.open() as file, h5py.File(file, "r") as root:
        names = [name for name in root if not name.startswith("#")]
        # HDF5 lists the axes of MATLAB's column-major arrays backwards.
        shapes = {name: root[name].shape[::-1] for name in names if _is_numeric(root, name)}
        variable = arrays.choose_variable(shapes, source.variable)
        dataset = root[variable]
        is_complex = dataset.dtype.names == ("real", "imag")
        arrays.check_dtype(np.dtype(complex) if is_complex else dataset.dtype)
        check_array(dataset.shape, dataset.dtype.itemsize)
        data = np.asarray(dataset).T
        if _matlab_class(dataset) == "logical":
            data = data != 0
    return arrays.named_array(data, variable, len(names), source)


def write(media: Media, data: Array, output: OutputFile) -> None:
    with media.details.open() as old:
        shutil.copyfileobj(old, output.file)
    with h5py.File(output.file, "r+") as root:
        dataset = root[media.variable]
        dataset[...] = data.T.astype(dataset.dtype, order="C")


def _matlab_class(dataset: Any) -> str:
    name = dataset.attrs.get("MATLAB_class", "double")
    return name.decode() if isinstance(name, bytes) else str(name)


def _is_numeric(root: Any, name: str) -> bool:
    """Links and external storage are passed over: they would reach into other files."""
    if not isinstance(root.get(name, getlink=True), h5py.HardLink):
        return False
    entry = root[name]
    return (
        isinstance(entry, h5py.Dataset)
        and not (entry.external or entry.is_virtual or entry.attrs.get("MATLAB_empty"))
        and _matlab_class(entry) in arrays.MATLAB_DTYPES
    )
