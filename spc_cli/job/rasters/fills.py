"""The filled values of a raster: gathered from its tiles, and laid over it for writing."""

import functools
from dataclasses import replace

import numpy as np

from spc_cli.core import boxes
from spc_cli.core.types import Array, Box
from spc_cli.inpainting.canvas.chunks import ramp
from spc_cli.job.rasters import states
from spc_cli.job.rasters.grid import TileGrid
from spc_cli.job.rasters.plan import PlannedTile, TilePlan
from spc_cli.job.rasters.scratch import Scratch, Workspace
from spc_cli.job.rasters.states import has
from spc_cli.job.tiling import Tile, cross_fade, mix
from spc_cli.masks import Mask, keep_off_markers
from spc_cli.media import Media
from spc_cli.media.windows.raster import Raster


class Fills:
    """Boxes count from the start of the grid's padding, but for the last three methods."""

    def __init__(
        self, raster: Raster, stored: Scratch, grid: TileGrid, workspace: Workspace, *, blend: bool
    ) -> None:
        self.raster, self._states, self.grid, self.blend = raster, stored, grid, blend
        self.plan = TilePlan(stored, grid)
        self._values = workspace.array(boxes.shape_of(grid.padded), raster.media.data.dtype)

    def states(self, box: Box) -> Array:
        return self._states.around(self.grid.unpadded(box))

    def input(self, box: Box) -> Array:
        box, shape = self.grid.unpadded(box), self.grid.shape
        return boxes.read_periodic(lambda part: self.raster.window(part).data, box, shape)

    def as_media(self, data: Array) -> Media:
        """For the solver, to which a window of a periodic axis is a line."""
        whole = self.raster.media
        return replace(
            whole, data=data, voids=None, placement=None, wrap=self.grid.uncut(whole.wrap)
        )

    def tile(self, planned: PlannedTile, progress: float) -> Tile:
        """The inside of a wide void is filled by now, and so known. Other regions are ignored."""
        grid, plan = self.grid, self.plan
        box = grid.values_of(planned.window)
        data, here = self.input(box), self.states(box)
        unknown = has(here, states.MISSING)
        if (deep := plan.deep[planned.window]).any():
            settled = unknown & grid.spread(deep, box)
            np.copyto(data, self._values[box], where=settled)
            unknown &= ~settled
        missing = unknown & grid.spread(plan.regions[planned.window] == planned.region, box)
        ignored = has(here, states.IGNORED) | (unknown & ~missing)
        opaque = has(here[..., -1], states.OPAQUE) & missing[..., -1]
        mask = Mask.of(missing, ignored, opaque if opaque.any() else None)
        return Tile(self.as_media(data), mask, boxes.origin(box), progress)

    def take(self, planned: PlannedTile, tile: Tile, filled: Array) -> None:
        """Tiles of one region must come in the order of `TilePlan.tiles`."""
        box = self.grid.values_of(planned.holes)
        inside = boxes.within(box, self.grid.values_of(planned.window))
        filled = filled[inside]
        if planned.span != planned.extent:
            filled = mix(self._values[box], filled, self._weight(planned, box), blend=self.blend)
        self.put(box, filled, tile.mask.missing[inside])

    def put(self, box: Box, values: Array, where: Array) -> None:
        values = keep_off_markers(self.raster.media, where, values)
        self._values[box] = np.where(where, values, self._values[box])

    def _weight(self, planned: PlannedTile, box: Box) -> Array:
        """A tile's weight over the sum of its own and the earlier tiles'."""
        weight, earlier = np.ones(()), np.zeros(())
        for axis, (span, extent) in enumerate(zip(planned.span, planned.extent, strict=True)):
            cell, overlap = self.grid.cell[axis], self.grid.halo[axis] * self.grid.cell[axis]
            rise, fall = np.ones((2, (span.stop - span.start) * cell))
            if span.start > extent.start:
                rise[:overlap] = ramp(overlap)
            if span.stop < extent.stop:
                fall[-overlap:] = ramp(overlap)[::-1]
            start = box[axis].start - span.start * cell
            kept = slice(start, start + (box[axis].stop - box[axis].start if overlap else 1))
            earlier = earlier[..., None] + np.multiply.outer(weight, 1 - rise[kept])
            weight = np.multiply.outer(weight, rise[kept] * fall[kept])
        return weight / (weight + earlier)

    def join_periodic_axes(self) -> None:
        """The values at the ends of a periodic axis were filled twice: fade between the copies."""
        grid = self.grid
        for axis in np.flatnonzero(grid.pad).tolist():
            pad, length = grid.pad[axis], grid.shape[axis]
            half = min(pad // 2, 2 * grid.halo[axis] * grid.cell[axis])
            for line in boxes.tiles(boxes.replaced(grid.padded, axis, slice(0, 1)), grid.tile):
                on_line = functools.partial(boxes.replaced, line, axis)
                copies = [on_line(slice(at - half, at + half)) for at in (pad + length, pad)]
                if (missing := has(self.states(copies[0]), states.MISSING)).any():
                    end, start = (self._values[copy] for copy in copies)
                    joined = cross_fade(end, start, axis, blend=self.blend)
                    for copy in copies:
                        self.put(copy, joined, missing)

    def touches(self, box: Box) -> bool:
        cells = boxes.coarsened(boxes.shifted(box, self.grid.pad), self.grid.cell)
        return bool(self.plan.missing[cells].any())

    def missing(self, box: Box) -> Array:
        return has(self._states[box], states.MISSING)

    def laid_over(self, values: Array, box: Box) -> Array:
        """A window of the input with its holes filled."""
        if not self.touches(box):
            return values
        return np.where(self.missing(box), self._values[boxes.shifted(box, self.grid.pad)], values)
