"""Which tiles a raster needs, decided from a flag per cell."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from spc_cli.core import boxes
from spc_cli.core.errors import InpaintError
from spc_cli.core.marks import pooled
from spc_cli.core.types import Array, Box
from spc_cli.job.rasters import states
from spc_cli.job.rasters.grid import TileGrid
from spc_cli.job.rasters.scratch import Scratch

_LARGEST_WHOLE = 2  # tiles: a region up to this size is solved at once, and needs no blending


class PlannedTile(NamedTuple):
    """A tile before it is read. The boxes count cells."""

    region: int
    holes: Box
    """The region's holes in here are this tile's to fill."""
    window: Box
    span: Box
    """Its part of the region, which overlaps the next by a halo."""
    extent: Box
    """Of the whole region."""


class TilePlan:
    """Holes whose halos touch form a region, and a region that is too large is cut into tiles.

    A tile may then lie in a void and know nothing. Such `deep` cells are filled beforehand, from
    a reduced copy of their surroundings, and count as known.
    """

    def __init__(self, stored: Scratch, grid: TileGrid) -> None:
        self._grid = grid
        self.missing, self._informed = _flag_cells(stored, grid)
        self._touching = np.zeros((3,) * len(grid.cut), bool)
        self._touching[tuple(slice(None) if cut else 1 for cut in grid.cut)] = True
        with_halos = ndimage.maximum_filter(self.missing, [2 * halo + 1 for halo in grid.halo])
        labels, _ = ndimage.label(with_halos, self._touching)
        self.regions: Array = labels * self.missing
        self._extents: list[Box] = ndimage.find_objects(self.regions)
        stands_alone = np.array([True, *map(self._stands_alone, self._extents)])
        near_known = ndimage.binary_dilation(self._informed, self._touching)
        self.deep: Array = ~stands_alone[self.regions] & ~near_known

    def tiles(self) -> Iterator[PlannedTile]:
        for region, extent in enumerate(self._extents, 1):
            for span in self._spans(extent):
                own = (self.regions[span] == region) & ~self.deep[span]
                for found in ndimage.find_objects(own.view(np.uint8)):
                    holes = boxes.shifted(found, boxes.origin(span))
                    yield PlannedTile(region, holes, self._widened(holes), span, extent)

    def deep_areas(self) -> Iterator[tuple[Box, Array, Box]]:
        """The box of each, its cells in there, and a window around it that has known values."""
        labels, _ = ndimage.label(self.deep, self._touching)
        for number, box in enumerate(ndimage.find_objects(labels), 1):
            # A wide void draws on more of its surroundings, since they will be reduced.
            narrowest = min(np.compress(self._grid.cut, boxes.shape_of(box)).tolist(), default=0)
            window = self._widened(self._widened(box, narrowest // 4))
            while not self._informed[window].any():
                wider = self._widened(window, max(boxes.shape_of(window)))
                if wider == window:
                    raise InpaintError(
                        "a channel or an item has no known value, so nothing can predict it; "
                        "leave some of it unmasked, or remove it"
                    )
                window = wider
            yield box, labels[box] == number, window

    def _fits(self, extent: Box) -> bool:
        return boxes.volume(self._widened(extent)) <= _LARGEST_WHOLE * math.prod(self._grid.side)

    def _stands_alone(self, extent: Box) -> bool:
        return self._fits(extent) and bool(self._informed[self._widened(extent)].any())

    def _widened(self, cells: Box, least: int = 0) -> Box:
        halos = [max(halo, least) if halo else 0 for halo in self._grid.halo]
        return boxes.common(boxes.widened(cells, halos), self._grid.cells)

    def _spans(self, extent: Box) -> Iterator[Box]:
        if self._fits(extent):
            return iter([extent])
        cuts = []
        for part, side, overlap in zip(extent, self._grid.side, self._grid.halo, strict=True):
            length = part.stop - part.start
            count = -(-length // side)
            stops = [part.start + length * (number + 1) // count for number in range(count)]
            starts = [part.start, *(stop - overlap for stop in stops[:-1])]
            cuts.append(list(map(slice, starts, stops)))
        return itertools.product(*cuts)


def _flag_cells(stored: Scratch, grid: TileGrid) -> tuple[Array, Array]:
    """Which cells have a missing value, and which have a known one in every channel."""
    missing = np.zeros(boxes.shape_of(grid.cells), bool)
    informed = np.ones_like(missing)
    per_channel = tuple(1 if n in grid.channel_axes else cell for n, cell in enumerate(grid.cell))
    for box in boxes.tiles(grid.padded, grid.tile):
        here = stored.around(grid.unpadded(box))
        if here.any():
            cells = boxes.coarsened(box, grid.cell)
            missing[cells] = pooled(np.bitwise_or, here, grid.cell) & states.MISSING
            known = pooled(np.minimum, here, per_channel) == states.KNOWN
            informed[cells] = known.all(grid.channel_axes, keepdims=True)
    return missing, informed
