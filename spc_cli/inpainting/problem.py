"""An array and the state of each of its values: known, missing or ignored."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from spc_cli.core.axes import CHANNEL
from spc_cli.core.marks import either
from spc_cli.core.types import Array, Box
from spc_cli.solver.result import Result


@dataclass(frozen=True)
class Problem:
    """The masks have the shape of `values`, often by broadcasting, and never overlap."""

    values: Array
    missing: Array
    ignored: Array | None
    axes: str

    @cached_property
    def unknown(self) -> Array:
        """What must not inform a fill."""
        return self.missing if self.ignored is None else either(self.missing, self.ignored)

    def map(self, change: Callable[[Array], Array], axes: str | None = None) -> "Problem":
        """The same cut or rearrangement of the values and of their masks."""
        ignored = None if self.ignored is None else change(self.ignored)
        return Problem(change(self.values), change(self.missing), ignored, axes or self.axes)

    def part(self, index: Any, axes: str | None = None) -> "Problem":
        return self.map(lambda array: array[index], axes)

    def with_channels(self) -> "Problem":
        """With a last axis of one channel, unless it has channels."""
        return self if CHANNEL in self.axes else self.part((..., None), self.axes + CHANNEL)

    def hiding(self, more: Array) -> "Problem":
        """With these known values missing too."""
        return replace(self, missing=either(self.missing, more))

    def extent(self) -> Box:
        """The smallest box outside which everything is ignored. It has every channel."""
        box = [slice(0, length) for length in self.values.shape]
        if self.ignored is not None:
            for axis, letter in enumerate(self.axes):
                if letter != CHANNEL:
                    others = tuple(other for other in range(len(box)) if other != axis)
                    used = np.flatnonzero(~self.ignored.all(others))
                    box[axis] = slice(int(used[0]), int(used[-1]) + 1)
        return tuple(box)


Fill = Callable[[Problem], Result]
"""Changes the missing values and no others, in a new array."""
