"""A hole with what lies around it."""

import numpy as np
from scipy import ndimage

from spc_cli.core.boxes import bounds
from spc_cli.core.types import Array, Box
from spc_cli.imageops.filters import membrane

# The width in pixels of the known boundary to which a fill is joined.
_BOUNDARY = 2
# A fill covers the hole and this margin, on which it can be compared with what is known.
_MARGIN = 0.5


class Surroundings:
    """`pixels` is (height, width, channels), brightness first.

    A *fill* covers only `box`. `depth` and `distance`, which is from the hole, are in pixels.
    """

    def __init__(self, pixels: Array, known: Array, hole: Array, depth: float) -> None:
        self.pixels = pixels * known[..., None]
        self.known, self.hole, self.depth = known, hole, depth
        self.usable = np.pad(known[1:-1, 1:-1], 1)
        """Known and not on the border, since `sample` repeats that for what lies beyond."""
        self.distance = ndimage.distance_transform_edt(~hole).astype(np.float32)
        self.centre = np.mean(np.nonzero(hole), 1)
        self.box = bounds(self.distance < _MARGIN * depth)


def points_of(box: Box) -> Array:
    """(2, height, width)"""
    return np.stack(np.meshgrid(*(np.r_[part] for part in box), indexing="ij"), dtype=np.float32)


def joined(fill: Array, pixels: Array, known: Array, hole: Array) -> Array:
    """Membrane (Poisson) blending: the fill in the hole, moved to meet the known pixels."""
    boundary = ndimage.maximum_filter(hole, 2 * _BOUNDARY + 1) & known
    fill = fill + membrane(pixels - fill, boundary[..., None].astype(np.float32))
    return np.where(hole[..., None], fill, pixels)
