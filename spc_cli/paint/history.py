"""Undo and redo. A step holds only the pixels that it changed."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from spc_cli.core.boxes import origin
from spc_cli.core.signals import deferred_signals
from spc_cli.core.types import Array, Box
from spc_cli.job.editing import Fill
from spc_cli.paint.strokes import Stroke


class Patch:
    """Other values for some pixels of an array. Swapping them in again undoes the change."""

    def __init__(self, array: Array, box: Box, where: Array, values: Array | int) -> None:
        """`where` is True for some pixels of `box`, and `values` broadcasts to the box."""
        found = zip(np.nonzero(where), origin(box), strict=True)
        self._index = tuple((at + start).astype(np.int32) for at, start in found)
        self._values = np.broadcast_to(values, array[box].shape)[where].astype(array.dtype)
        self.array = array
        self.box = tuple(slice(int(at.min()), int(at.max()) + 1) for at in self._index if at.size)
        """Empty if it holds no pixel."""

    def swap(self) -> None:
        self.array[self._index], self._values = self._values, self.array[self._index]


@dataclass(eq=False)
class Step:
    patches: list[Patch]
    stroke: Stroke | None = None
    fill: Fill | None = None
    starts_over: bool = False


class History:
    def __init__(self, swap: Callable[[Patch], None]) -> None:
        self._swap = swap
        self.done: list[Step] = []
        self.undone: list[Step] = []

    def do(self, step: Step) -> None:
        step.patches = [patch for patch in step.patches if patch.box]
        self.undone = [step]
        self.redo()

    def undo(self) -> None:
        self._move(self.done, self.undone)

    def redo(self) -> None:
        self._move(self.undone, self.done)

    def _move(self, source: list[Step], target: list[Step]) -> None:
        with deferred_signals():  # or Ctrl-C could save half a step
            if source:
                target.append(step := source.pop())
                for patch in step.patches:
                    self._swap(patch)
                step.patches.reverse()  # they may overlap
