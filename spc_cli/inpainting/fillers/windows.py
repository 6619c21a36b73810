"""What a filler works on: a stack of windows, each around one hole."""

from typing import Any, NamedTuple

import numpy as np

from spc_cli.core.boxes import bounds, with_margin
from spc_cli.core.types import Array
from spc_cli.imageops.planes import reduced

FULLY_KNOWN = 0.99
"""The known fraction from which a reduced pixel is trusted, allowing for rounding."""


class Windows(NamedTuple):
    planes: Array
    """(windows, planes, height, width): brightness, then colour differences. Zero if unknown."""
    known: Array
    """(windows, 1, height, width): the fraction of each pixel that is known."""
    hole: Array
    """Like `known`: what to fill."""
    scale: int = 1
    """The side of a pixel, in those of the picture."""

    def reduced(self, scale: int) -> "Windows":
        if (factor := scale / self.scale) == 1:
            return self
        known = reduced(self.known, factor)
        planes = reduced(self.planes * self.known if self.scale > 1 else self.planes, factor)
        planes /= np.maximum(known, 1e-6)
        return Windows(planes, known, reduced(self.hole, factor) > 0, scale)


def around_holes(hole: Array, margin: int) -> Any:
    """An index into a stack: the box that holds the holes of all its windows, and this margin."""
    return (..., *with_margin(bounds(np.asarray(hole.any((0, 1)))), margin))
