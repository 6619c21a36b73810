"""The order of work on one canvas: coarser levels, interpolation, tiles, patch groups."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from spc_cli.inpainting.canvas import Canvas
from spc_cli.inpainting.chunks import Run
from spc_cli.inpainting.interpolation import interpolate
from spc_cli.inpainting.presets import Recipe
from spc_cli.inpainting.pyramid import anchor_wide_holes, coarser, has_wide_holes
from spc_cli.inpainting.refinement import refine
from spc_cli.inpainting.tiles import Tiling, fit_tiles
from spc_cli.inpainting.validation import Trial, best_share
from spc_cli.solver.model import Array
from spc_cli.solver.monitor import Step
from spc_cli.solver.smoothness import Method

# A smaller share for the wide tiles is within what chance gives, and not worth their time.
_WORTHWHILE_SHARE = 0.55


@dataclass(frozen=True)
class Stages:
    recipe: Recipe
    method: Method
    rho: Sequence[float]
    """For the channels, then for each axis of space."""
    run: Run

    def solve(self, canvas: Canvas) -> list[Step]:
        """Fill the canvas in place. Returns the history of the tiles."""
        recipe, monitor = self.recipe, self.run.monitor
        wide = has_wide_holes(canvas)
        # Rough shares of the time, for the progress bar.
        costs = [5 * wide, 1, 3, 3 * bool(recipe.wide_tiles), 12 * len(recipe.refinements)]
        ends = (np.cumsum([0, *costs]) / sum(costs)).tolist()
        coarse_part, first_part, tile_part, wide_part, last_part = pairwise(ends)

        anchored = canvas.known
        if wide:
            coarse = coarser(canvas)
            with monitor.part(*coarse_part):
                replace(self, recipe=replace(recipe, wide_tiles=None)).solve(coarse)
            anchored = anchor_wide_holes(canvas, coarse)
        with monitor.part(*first_part):
            interpolate(canvas, anchored, self.run)
        with monitor.part(*tile_part):
            history = self._fit(canvas, anchored, recipe.tiles)
        with monitor.part(*wide_part):
            if recipe.wide_tiles and (share := self._worth(canvas, recipe.wide_tiles)):
                self._fit(canvas, anchored, recipe.wide_tiles, share)
        with monitor.part(*last_part):
            self._refine(canvas)
        return history

    def _fit(self, canvas: Canvas, anchored: Array, tiling: Tiling, share: float = 1) -> list[Step]:
        if self.run.monitor.should_stop():
            return []
        return fit_tiles(canvas, anchored, tiling, self.method, self.rho, self.run, share)

    def _worth(self, canvas: Canvas, tiling: Tiling) -> float:
        """The share that these tiles earn against interpolation on held-back values, or 0."""
        if min(canvas.space) < 2 * self.recipe.tiles.side or self.run.monitor.should_stop():
            return 0
        trial = Trial(canvas, [tiling.side] * len(canvas.space), self.run.rng)
        if not trial.decisive:
            return 0
        window = Canvas(trial.values, trial.known, canvas.stiffness)
        with self.run.monitor.part(0, 0):
            interpolate(window, window.known, self.run)
            errors = trial.errors(window.values)
            self._fit(window, window.known, tiling)
        share = best_share(errors, trial.errors(window.values))
        return share if share >= _WORTHWHILE_SHARE else 0

    def _refine(self, canvas: Canvas) -> None:
        refinements, monitor = self.recipe.refinements, self.run.monitor
        if len(refinements) < 2:
            for refinement in refinements:
                refine(canvas, refinement, self.run)
            return
        start, mean = canvas.fill, canvas.fill
        for number, refinement in enumerate(refinements):
            canvas.fill = start
            with monitor.part(number / len(refinements), (number + 1) / len(refinements)):
                refine(canvas, refinement, self.run)
            if monitor.should_stop() and number:
                break  # an unfinished one would only dilute the others
            mean += (canvas.fill - mean) / (number + 1)
        canvas.fill = mean


