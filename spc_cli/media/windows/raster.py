"""What every file that is read by windows offers."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import BinaryIO, NamedTuple

from spc_cli.core.boxes import box_of, tiles
from spc_cli.core.types import Box
from spc_cli.media.faults import error_context, unreadable
from spc_cli.media.model import Media

KEPT_BYTES = 160 << 20
"""The most that a reader keeps of what it decoded, and so the largest block that it takes."""
_LARGEST_SWEEP = 8  # a block of over this many windows is cut, at the cost of decoding it again


class Changes(NamedTuple):
    """A raster as it is to be written."""

    touches: Callable[[Box], bool]
    """False only if the box is as in the input."""
    window: Callable[[Box], Media]


class Raster(ABC):
    media: Media
    """What the file says. Its data is a broadcast zero of the full shape, and so are its voids."""
    block: tuple[int, ...]
    """The shape of the parts that the file stores together."""
    threads = 1
    """For decoding."""
    sweep_values = 2**20
    """Per window of a pass over the file: more takes memory, and less takes time."""

    def window(self, box: Box) -> Media:
        """It has no place in the world. Its data is the caller's to change."""
        with error_context(self.media.name, unreadable(self.media.format)):
            return replace(self.read(box), placement=None)

    def sweep(self) -> Iterator[Box]:
        """The windows of a pass that decodes nothing twice: whole blocks, with all channels."""
        shape, steps = self.media.data.shape, list(self.block)
        if "c" in self.media.layout:
            steps[self.media.layout.index("c")] = self.media.channels
        for axis in reversed(range(len(shape))):
            steps[axis] = min(
                steps[axis] * max(self.sweep_values // math.prod(steps), 1), shape[axis]
            )
        while math.prod(steps) > _LARGEST_SWEEP * self.sweep_values:
            longest = max(range(len(steps)), key=lambda n: steps[n] * (self.media.layout[n] != "c"))
            if steps[longest] == 1:
                break
            steps[longest] = -(-steps[longest] // 2)
        return tiles(box_of(shape), steps)

    @abstractmethod
    def read(self, box: Box) -> Media:
        """`media` with the values of the box, by the code that reads such a file whole."""

    @abstractmethod
    def save(self, file: BinaryIO, changes: Changes, notes: list[str]) -> None:
        """Write the file again, with `changes`."""
