"""How a raster is cut: into cells, which say where the holes are, and tiles, which bound memory."""

import math
from typing import NamedTuple

import numpy as np

from spc_cli.core import boxes
from spc_cli.core.axes import CHANNEL, SMOOTH, UNORDERED
from spc_cli.core.types import Array, Box
from spc_cli.job.rasters import sizes
from spc_cli.media import Media

# A tile holds at most the values of this many squares of `TILE_SIDE`. That of a deeper volume or
# series holds those of one, since its halo and the global model multiply the memory.
_TILE_PLANES = 4
# The known values around a hole that its fill may draw on. More are solved twice where tiles meet.
_HALOS_PER_SIDE, _LEAST_HALO, _MOST_HALO = 8, 4, 64
_LARGEST_CELL = 32  # smaller cells hug the holes more closely, and their flags take more memory


class TileGrid(NamedTuple):
    """Channels and short axes are never cut, and unordered items are taken one at a time.

    A periodic axis that is cut gets `pad` values from its other end on both sides, so
    that all else can treat it as a line. Cells count from the start of that padding.
    """

    shape: tuple[int, ...]
    layout: str
    cut: tuple[bool, ...]
    cell: tuple[int, ...]
    side: tuple[int, ...]
    """Of a tile, in cells."""
    halo: tuple[int, ...]
    """In cells."""
    pad: tuple[int, ...]

    @classmethod
    def of(cls, media: Media) -> "TileGrid":
        shape, layout = media.data.shape, media.layout
        lengths = sorted(n for n, letter in zip(shape, layout, strict=True) if letter in SMOOTH)
        side = longest = sizes.TILE_SIDE
        planes = _TILE_PLANES if math.prod(lengths[:-2]) <= _TILE_PLANES else 1
        room = planes * side**2 / media.channels
        for count, length in zip(range(len(lengths), 0, -1), lengths, strict=True):
            side = max(min(int(room ** (1 / count)), longest), 4 * _LEAST_HALO)
            if length > side:
                break
            room /= length
        halo = 2 ** int(math.log2(side / _HALOS_PER_SIDE))
        halo = min(max(halo, _LEAST_HALO), _MOST_HALO)
        cell = min(halo, _LARGEST_CELL)
        axes = []
        for length, letter in zip(shape, layout, strict=True):
            if letter in SMOOTH and length > side:
                pad = side // cell // 2 * cell if letter in media.wrap else 0
                axes.append((True, cell, side // cell, halo // cell, pad))
            else:
                axes.append((False, 1 if letter == UNORDERED else length, 1, 0, 0))
        return cls(shape, layout, *zip(*axes, strict=True))

    @property
    def padded(self) -> Box:
        return boxes.box_of([n + 2 * pad for n, pad in zip(self.shape, self.pad, strict=True)])

    @property
    def cells(self) -> Box:
        return boxes.coarsened(self.padded, self.cell)

    @property
    def tile(self) -> tuple[int, ...]:
        return tuple(cell * side for cell, side in zip(self.cell, self.side, strict=True))

    @property
    def channel_axes(self) -> tuple[int, ...]:
        return tuple(axis for axis, letter in enumerate(self.layout) if letter == CHANNEL)

    def uncut(self, letters: str) -> str:
        """Those of these axes that every window spans."""
        return "".join(
            a for a in letters if a not in self.layout or not self.cut[self.layout.index(a)]
        )

    def values_of(self, cells: Box) -> Box:
        return boxes.common(boxes.refined(cells, self.cell), self.padded)

    def spread(self, flags: Array, box: Box) -> Array:
        """From a flag per cell of `box` to one per value. `box` starts at a cell's corner."""
        for axis in np.flatnonzero(self.cut):
            flags = flags.repeat(self.cell[axis], axis)
        return flags[boxes.within(box, box)]

    def unpadded(self, box: Box) -> Box:
        return boxes.shifted(box, [-pad for pad in self.pad])
