"""The inside of a void that no tile can span, filled from a reduced copy of its surroundings."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from spc_cli.core import boxes
from spc_cli.core.marks import pooled
from spc_cli.core.types import Array, Box
from spc_cli.inpainting.arrays import to_dtype
from spc_cli.job.rasters import states
from spc_cli.job.rasters.fills import Fills
from spc_cli.job.rasters.grid import TileGrid
from spc_cli.job.rasters.states import has
from spc_cli.job.tiling import Tile
from spc_cli.masks import Mask


class Void(NamedTuple):
    box: Box
    """In cells."""
    cells: Array
    window: Box
    """In values."""
    factors: tuple[int, ...]
    """By which each axis is reduced, so that the window fits in a tile."""


def wide_voids(fills: Fills) -> list[Void]:
    grid, voids = fills.grid, []
    for box, cells, window in fills.plan.deep_areas():
        excess = boxes.volume(window) / math.prod(grid.side)
        factor = math.ceil(excess ** (1 / sum(grid.cut)))
        factors = tuple(factor if cut else 1 for cut in grid.cut)
        voids.append(Void(box, cells, grid.values_of(window), factors))
    return voids


def reduced(void: Void, fills: Fills, progress: float) -> Tile:
    grid, local = fills.grid, boxes.within(void.window, void.window)
    shape = boxes.shape_of(boxes.coarsened(local, void.factors))
    data = np.zeros(shape, np.float64 if fills.blend else fills.raster.media.data.dtype)
    known, whole, wanted = np.zeros((3, *shape), bool)
    steps = [max(tile // n, 1) * n for tile, n in zip(grid.tile, void.factors, strict=True)]
    for part in boxes.tiles(local, steps):
        box, into = (
            boxes.shifted(part, boxes.origin(void.window)),
            boxes.coarsened(part, void.factors),
        )
        here = fills.states(box)
        flags = pooled(np.bitwise_or, here, void.factors)
        wanted[into], whole[into] = has(flags, states.MISSING), flags == states.KNOWN
        if (usable := here == states.KNOWN).any():
            known[into] = pooled(np.logical_or, usable, void.factors)
            data[into] = (_means if fills.blend else _samples)(
                fills.input(box), usable, void.factors
            )

    # On a slope, the mean of a block at the void's edge belongs to a place off its centre.
    known &= whole | ~_near(whole, grid)
    missing = ~known & _near(wanted, grid)
    mask = Mask.of(missing, ~known & ~missing)
    media, place = fills.as_media(data), boxes.origin(void.window)
    return Tile(media, mask, place, progress, math.prod(void.factors))


def enlarge(void: Void, filled: Array, fills: Fills) -> None:
    """By linear interpolation, or for classes from the nearest value."""
    grid, whole, steps = fills.grid, fills.raster.media, 1 / np.array(void.factors)
    for cells in boxes.tiles(void.box, grid.side):
        if not (own := void.cells[boxes.within(cells, void.box)]).any():
            continue
        box = grid.values_of(cells)
        here, part = fills.states(box), boxes.within(box, void.window)
        if fills.blend:
            corner = (np.array(boxes.origin(part)) + 0.5) * steps - 0.5
            values = ndimage.affine_transform(
                filled, np.diag(steps), corner, here.shape, order=1, mode="nearest"
            )
            values = to_dtype(values, whole.data.dtype)
        else:
            values = filled[*map(np.floor_divide, np.ogrid[part], void.factors)]
        values[has(here, states.OPAQUE)] = whole.data_range or 1
        fills.put(box, values, has(here, states.MISSING) & grid.spread(own, box))


def _near(flags: Array, grid: TileGrid) -> Array:
    return ndimage.maximum_filter(flags, [3 if cut else 1 for cut in grid.cut])


def _means(values: Array, usable: Array, factors: tuple[int, ...]) -> Array:
    sums = pooled(np.add, np.where(usable, values, np.float64(0)), factors)
    return sums / np.maximum(pooled(np.add, usable, factors), 1)


def _samples(values: Array, usable: Array, factors: tuple[int, ...]) -> Array:
    """The last usable value of each block: classes have no mean."""
    return values.take(
        pooled(np.maximum, usable * np.arange(values.size).reshape(values.shape), factors)
    )
