"""A raster that is never held whole: its blocks are windows of the file."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial

import numpy as np

from spc_cli.core import boxes
from spc_cli.core.notes import Notes
from spc_cli.core.types import Box
from spc_cli.inpainting.options import wrapped_axes
from spc_cli.job.outputs import Content, Output, as_written
from spc_cli.job.rasters import sizes
from spc_cli.job.rasters.fills import Fills
from spc_cli.job.rasters.grid import TileGrid
from spc_cli.job.rasters.scratch import Scratch, Workspace
from spc_cli.job.rasters.states import mask_of, states_of
from spc_cli.job.rasters.wide_voids import enlarge, reduced, wide_voids
from spc_cli.job.route import JobState, Route, Save
from spc_cli.job.solving import solving_options
from spc_cli.job.tiling import TileExecutor
from spc_cli.masks import Mask, Masker
from spc_cli.masks.extent import SPACE, mark_outer_areas
from spc_cli.masks.states import Marked, extend
from spc_cli.media import Media, atomic_file, check_output, check_writable
from spc_cli.media.faults import error_context
from spc_cli.media.windows import module_for, open_raster
from spc_cli.media.windows.raster import Changes, Raster
from spc_cli.reports.scoring import Block
from spc_cli.reports.tally import HALO
from spc_cli.solver.result import Result

_READING, _SOLVING, _SCORING = 0.2, 0.65, 0.1  # fractions of the progress bar; the rest is writing
_WORTH_PROCESSES = 2**17  # values to solve: fewer take hardly longer than starting processes
_WIDE_VOIDS = (
    "the inside of a void too wide for one tile is filled at reduced resolution, and has no detail"
)


class RasterRoute(Route):
    def __init__(self, state: JobState, raster: Raster) -> None:
        super().__init__(state, raster.media)
        job, self._solving = self.job, solving_options(self.media, self.job.settings)
        wrap = wrapped_axes(self._solving.wrap, self.media.layout)
        raster.media = self.media = replace(self.media, wrap=wrap)
        raster.threads, raster.sweep_values = state.resources.threads, sizes.TILE_SIDE**2
        self._raster, self._grid, self._reference = raster, TileGrid.of(self.media), None
        if job.reference is not None:
            path, variable = job.locate(job.reference), job.settings.variable
            opened = open_raster(path, job.reference, variable=variable)
            self._reference = state.stack.enter_context(opened)
        check_writable(output := job.locate(job.output))
        self._workspace = Workspace(output, self._grid.cell, state.stack)
        self._states = self._workspace.array(self._grid.shape, np.uint8)
        # Each tile says for itself which of its axes are periodic.
        self._executor = TileExecutor(job.settings.with_solving(wrap=None), state.resources)
        options, seed = self.mask_options(), job.settings.solving.seed
        self.masker = Masker(self.media, options, state.notes, seed, stack=state.stack)
        reference = self._reference.media if self._reference else None
        self.scorer = self.new_scorer(self.media, reference)

    def scan(self) -> None:
        for box, part, mask in self._masked():
            self.masker.count(part, mask, box)
            if self.scorer.needs_survey:
                self.scorer.survey(self._block(box, part, mask))
            self._advance("reading", _READING, box)
        self.validate()

    def writer(self, output: Output) -> Save:
        check_writable(path := str(output.path))
        if output.content is not Content.MASK:
            check_output(self.media, path, format=output.format, quality=output.quality)

        def save() -> list[str]:
            notes = Notes()
            self._executor.advance(0, "writing")
            with atomic_file(path) as file, error_context(path, "cannot write"):
                if output.content is Content.MASK:
                    module = module_for(str(output.format_name))
                    module.write_mask(file, self._raster, self._fills.missing)
                else:
                    changes = Changes(self._fills.touches, partial(self._written, output.content))
                    self._raster.save(file, changes, notes)
            if output.quality is not None:
                notes.append(f"--quality does not apply to {self.media.format}")
            return notes

        return save

    def fill(self) -> Result:
        blend = self._solving.averages
        self._fills = Fills(self._raster, self._states, self._grid, self._workspace, blend=blend)
        self._solve(self._fills, self._executor)
        self.state.details.append(f"tiles {self._executor.merged.count}")
        halo = [HALO if letter in SPACE else 0 for letter in self.media.layout]
        for box in self._raster.sweep() if self.scorer.has_truth else ():
            window = boxes.with_halo(box, halo, self._grid.shape)
            block = self._block(window, self._raster.window(window), mask_of(self._states[window]))
            filled = self._fills.laid_over(block.given.data, window)
            self.scorer.add(block, filled, boxes.within(box, window))
            self._advance("scoring", _SCORING, box)
        return self._executor.merged.result()

    def _masked(self) -> Iterator[tuple[Box, Media, Mask]]:
        """Each window of the file with its final mask, which is also kept as its states.

        One whose mask depends on its neighbours waits until all are marked, and is read again.
        """
        raster, masker, options, waiting = self._raster, self.masker, self.masker.options, []
        new_flags = partial(self._workspace.array, dtype=bool)
        masker.survey(lambda: ((box, raster.window(box)) for box in raster.sweep()), new_flags)
        looks_around = options.halo or options.inner_holes
        marks = [new_flags(self._grid.shape) for _ in Marked._fields if looks_around]
        for box in raster.sweep():
            part = raster.window(box)
            marked = masker.marked(part, box)
            for scratch, flags in zip(marks, marked, strict=False):
                scratch[box] = flags
            if options.grow or (looks_around and marked.missing.any()):
                waiting.append(box)
                continue
            mask = extend(marked, part, options, masker.notes)
            if mask.fraction or mask.ignored is not None:
                self._states[box] = states_of(mask)
            yield box, part, mask
        if waiting:
            self._extend(marks, new_flags(self._grid.shape))
        for box in waiting:
            yield box, raster.window(box), mask_of(self._states[box])

    def _extend(self, marks: list[Scratch], outer: Scratch) -> None:
        """As `Masker.extended`, a tile at a time."""
        options, whole, grid = self.masker.options, self.masker.whole, self._grid
        if options.inner_holes:
            mark_outer_areas(marks[0], outer, whole, grid.tile)
        halo = [options.halo if letter in SPACE else 0 for letter in grid.layout]
        for box in boxes.tiles(boxes.box_of(grid.shape), grid.tile):
            window = boxes.with_halo(box, halo, grid.shape, np.flatnonzero(grid.pad).tolist())
            marked = Marked(*(each.around(window) for each in marks)).ignoring(outer.around(window))
            if any(each.any() for each in marked):
                like = replace(whole, data=marked.missing, wrap=grid.uncut(whole.wrap))
                mask = extend(marked, like, options, self.masker.notes, boxes.within(box, window))
                self._states[box] = states_of(mask)

    def _solve(self, fills: Fills, executor: TileExecutor) -> None:
        voids, planned = wide_voids(fills), list(fills.plan.tiles())
        cells = boxes.volume(boxes.box_of(fills.grid.side))
        each = _SOLVING / max(cells * len(voids) + sum(boxes.volume(p.holes) for p in planned), 1)
        if any(max(void.factors) > 1 for void in voids):
            self.state.notes.append(_WIDE_VOIDS)
        coarse = ((void, reduced(void, fills, each * cells)) for void in voids)
        with closing(executor.solve(coarse, "wide voids")) as solved:
            for void, _, filled in solved:
                enlarge(void, filled, fills)
        tiles = ((plan, fills.tile(plan, each * boxes.volume(plan.holes))) for plan in planned)
        values = sum(boxes.volume(fills.grid.values_of(plan.window)) for plan in planned)
        is_long = 1 < self.state.resources.threads <= len(planned) and values >= _WORTH_PROCESSES
        with closing(executor.solve(tiles, processes=is_long)) as filled_tiles:
            for plan, tile, filled in filled_tiles:
                fills.take(plan, tile, filled)
        fills.join_periodic_axes()

    def _block(self, box: Box, part: Media, mask: Mask) -> Block:
        return Block(part, mask, self._reference.window(box) if self._reference else None)

    def _advance(self, stage: str, weight: float, box: Box) -> None:
        self._executor.advance(weight * boxes.volume(box) / self.media.data.size, stage)

    def _written(self, content: Content, box: Box) -> Media:
        part, fills = self._raster.window(box), self._fills
        if not fills.touches(box):
            return part
        media, data = as_written(content, part, fills.missing(box), fills.laid_over(part.data, box))
        return replace(media, data=data)
