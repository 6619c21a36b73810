"""The order of work on one canvas: coarser levels, interpolation, tiles, patch groups."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from spc_cli.core.progress import Step
from spc_cli.core.types import Array
from spc_cli.inpainting.canvas.canvas import Canvas
from spc_cli.inpainting.canvas.chunks import Run
from spc_cli.inpainting.presets import Recipe, Repetition
from spc_cli.inpainting.stages.interpolation import interpolate
from spc_cli.inpainting.stages.pyramid import anchor_wide_holes, coarser, has_wide_holes
from spc_cli.inpainting.stages.refinement import Refinement, refine
from spc_cli.inpainting.stages.texture import add_texture
from spc_cli.inpainting.stages.tiles import Tiling, fit_tiles
from spc_cli.inpainting.validation.trial import Trial, best_share
from spc_cli.solver.smoothness import Method

# Tiles and interpolation err differently, so a little of the latter is kept.
_TILE_SHARE = 0.8
# Shares of the wide model in the best blend with its rival.
_EVEN, _CLEAR_WIN = 0.5, 0.85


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
        textured = wide and recipe.texture
        # Rough shares of the time, for the progress bar.
        costs = [6 * wide, 1, 3, 12 * len(recipe.refinements), 3 * textured]
        ends = (np.cumsum([0, *costs]) / sum(costs)).tolist()
        coarse_part, first_part, tile_part, group_part, texture_part = pairwise(ends)

        anchored = canvas.known
        if wide:
            coarse = coarser(canvas)
            with monitor.part(*coarse_part):
                self._local().solve(coarse)
            anchored = anchor_wide_holes(canvas, coarse)
        with monitor.part(*first_part):
            interpolate(canvas, anchored, self.run)
        with monitor.part(*tile_part):
            history = self._fit(canvas, anchored, recipe.tiles, _TILE_SHARE)
        with monitor.part(*group_part):
            if recipe.repetition and self._repeats(canvas, recipe.repetition.trial):
                self._use_repetition(canvas, recipe.repetition)
                textured = False  # the detail has been predicted
            else:
                self._refine(canvas, recipe.refinements)
        if textured:
            with monitor.part(*texture_part):
                add_texture(canvas, self.run)
        return history

    def _local(self) -> "Stages":
        return replace(self, recipe=replace(self.recipe, repetition=None, texture=False))

    def _fit(self, canvas: Canvas, anchored: Array, tiling: Tiling, share: float = 1) -> list[Step]:
        if self.run.monitor.should_stop():
            return []
        return fit_tiles(canvas, anchored, tiling, self.method, self.rho, self.run, share)

    def _repeats(self, canvas: Canvas, tiling: Tiling) -> bool:
        """Whether one wide model predicts held-back values better than the local stages do.

        Its rival is interpolation, which is cheap, and then all the stages if that leaves doubt.
        """
        if min(canvas.space) < 2 * self.recipe.tiles.side or self.run.monitor.should_stop():
            return False
        trial = Trial(canvas, [tiling.side] * len(canvas.space), self.run.rng)
        if not trial.decisive:
            return False
        window = Canvas(trial.values, trial.known, canvas.stiffness)
        with self.run.monitor.part(0, 0):
            interpolate(window, window.known, self.run)
            rival = trial.errors(window.values)
            self._fit(window, window.known, tiling)
            errors = trial.errors(window.values)
            share = best_share(rival, errors)
            # Across a wide hole interpolation is too easy to beat.
            if share < _EVEN or (share >= _CLEAR_WIN and not has_wide_holes(canvas)):
                return share >= _EVEN
            window.values *= window.known
            self._local().solve(window)
        return best_share(trial.errors(window.values), errors) >= _EVEN

    def _use_repetition(self, canvas: Canvas, repetition: Repetition) -> None:
        """Average a few wide models, then blend them with a far-searching refinement of them."""
        monitor, count = self.run.monitor, len(repetition.models)
        for number, tiling in enumerate(repetition.models):
            with monitor.part(0.4 * number / count, 0.4 * (number + 1) / count):
                self._fit(canvas, canvas.known, tiling, share=1 / (number + 1))
        models = canvas.fill
        with monitor.part(0.4, 1):
            self._refine(canvas, repetition.refinements)
        # Groups help less, and the models more, the deeper the holes are.
        shallow = (canvas.depth.ravel()[canvas.holes] <= 1).mean()
        canvas.fill = models + np.float32(0.25 + 0.5 * shallow) * (canvas.fill - models)

    def _refine(self, canvas: Canvas, refinements: Sequence[Refinement]) -> None:
        monitor = self.run.monitor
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
