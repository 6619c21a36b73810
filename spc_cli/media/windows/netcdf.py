"""One variable of a NetCDF file, by windows."""

import math
from collections.abc import Callable
from contextlib import ExitStack
from typing import BinaryIO

import numpy as np

from spc_cli.core.boxes import shape_of
from spc_cli.core.types import Array, Box
from spc_cli.media.arrays.netcdf import create, dimensions_of
from spc_cli.media.arrays.netcdf_dataset import LIBRARY, opened, written
from spc_cli.media.arrays.netcdf_variable import Variable
from spc_cli.media.model import Media, Source
from spc_cli.media.windows.raster import KEPT_BYTES, Changes, Raster


def open_raster(source: Source, least_values: int, stack: ExitStack) -> Raster | None:
    dataset = stack.enter_context(opened(source))
    chosen = Variable(dataset, source.variable)
    if math.prod(chosen.shape) < max(least_values, 2):
        return None
    if chosen.chunks is not None:
        with LIBRARY:
            stored = dataset[chosen.name]
            if math.prod(chosen.chunks) * stored.dtype.itemsize > KEPT_BYTES:
                return None
            stored.set_var_chunk_cache(size=KEPT_BYTES)
    return _NetCdf(source, chosen)


def write_mask(file: BinaryIO, like: Raster, missing: Callable[[Box], Array]) -> None:
    """A new file on the coordinates of `like`."""
    own = like.variable.dimensions if isinstance(like, _NetCdf) else None
    dimensions, chunks = own or dimensions_of(like.media), shape_of(next(like.sweep()))
    with written(file, None) as dataset:
        with LIBRARY:
            variable = create(dataset, dimensions, np.dtype(bool), chunks=chunks)
        for box in like.sweep():
            marked = missing(box).astype(np.uint8)
            with LIBRARY:
                variable[box] = marked


class _NetCdf(Raster):
    def __init__(self, source: Source, variable: Variable) -> None:
        self._source, self.variable = source, variable
        self.media = variable.describe()
        self.block = variable.chunks or (*[1] * (len(variable.shape) - 1), variable.shape[-1])

    def read(self, box: Box) -> Media:
        return self.variable.read(self.media, box)

    def save(self, file: BinaryIO, changes: Changes, notes: list[str]) -> None:
        with written(file, self._source) as dataset:
            copy = Variable(dataset, self.variable.name)
            for box in filter(changes.touches, self.sweep()):
                part = changes.window(box)
                copy.replace(box, part.data, part.filled, notes)
