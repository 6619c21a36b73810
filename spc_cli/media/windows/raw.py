"""An uncompressed array inside a file."""

import math
from collections.abc import Iterator
from typing import IO, Any, NamedTuple

import numpy as np

from spc_cli.core.boxes import shape_of
from spc_cli.core.types import Array, Box


class RawArray(NamedTuple):
    """Not a memory map, whose pages would count as memory, and which a full disk would crash."""

    file: IO[bytes]
    offset: int
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    fortran_order: bool = False

    @property
    def end(self) -> int:
        return self.offset + math.prod(self.shape) * self.dtype.itemsize

    def read(self, box: Box) -> Array:
        """In C order and native byte order."""
        values = np.empty(shape_of(box), self.dtype, "F" if self.fortran_order else "C")
        for position, run in self._runs(box, values):
            self.file.seek(position)
            if self.file.readinto(run) != len(run):  # type: ignore[attr-defined]
                raise EOFError("it ends too early")
        return values.astype(self.dtype.newbyteorder("="), order="C", copy=False)

    def write(self, box: Box, values: Array) -> None:
        values = np.asarray(values, self.dtype, "F" if self.fortran_order else "C")
        for position, run in self._runs(box, values):
            self.file.seek(position)
            self.file.write(run)

    def _runs(self, box: Box, values: Array) -> Iterator[tuple[int, memoryview]]:
        """Each stretch of `values` that is unbroken in the file, and where it lies there."""
        shape = self.shape
        if self.fortran_order:
            box, shape, values = box[::-1], shape[::-1], values.T
        broken = max((n for n in range(len(shape)) if values.shape[n] != shape[n]), default=0)
        starts = np.array(box[broken].start * math.prod(shape[broken + 1 :]), np.int64)
        for axis in range(broken):
            indices = np.arange(box[axis].start, box[axis].stop, dtype=np.int64)
            starts = np.add.outer(starts, indices * math.prod(shape[axis + 1 :]))
        positions = (self.offset + starts.ravel() * self.dtype.itemsize).tolist()
        runs = values.reshape(len(positions), -1).view(np.uint8)
        return zip(positions, (run.data for run in runs), strict=True)
