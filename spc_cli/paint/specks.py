"""The starting marks that are too small to be seen, such as those of --detect."""

import numpy as np

from spc_cli.core.types import Array
from spc_cli.job.editing import Mark

_WIDEST = 32  # pixels
_MOST = 1000  # more are seen by their number, and rings around them would hide the picture


class Specks:
    def __init__(self, marked: Array) -> None:
        self._specks: list[tuple[slice, ...]] = []
        if marked.any():
            from scipy import ndimage

            labels, count = ndimage.label(marked, np.ones((3, 3)))
            boxes = ndimage.find_objects(labels) if count <= _MOST else []
            self._specks = [box for box in boxes if max(marked[box].shape) <= _WIDEST]

    def still_marked(self, marks: Array) -> list[list[float]]:
        """The x and y of each one's centre, and its width."""
        return [
            [(x.start + x.stop) / 2, (y.start + y.stop) / 2, max(marks[y, x].shape)]
            for y, x in self._specks
            if Mark.GIVEN in marks[y, x]
        ]
