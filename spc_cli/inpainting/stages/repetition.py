"""Pictures that repeat over long distances, such as a facade."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spc_cli.core.progress import Step
from spc_cli.inpainting.canvas.canvas import Canvas
from spc_cli.inpainting.stages.interpolation import Interpolation
from spc_cli.inpainting.stages.pyramid import has_wide_holes
from spc_cli.inpainting.stages.sequence import Context, Stage, run_stages, total_cost
from spc_cli.inpainting.stages.tiles import Tiling, fit_tiles
from spc_cli.inpainting.validation.trial import Trial, best_share

# A smaller picture has no room for anything to repeat beyond the local stages' reach.
_LEAST_SIDE = 64
# Shares of the wide model in the best blend with its rival.
_EVEN, _CLEAR_WIN = 0.5, 0.85
# The share of the time that the models take, beside their refinement.
_MODEL_TIME = 0.4
# The refinement's share of the result, in deep and in shallow holes.
_REFINED_SHARE = (0.25, 0.75)


@dataclass(frozen=True)
class IfRepetitive:
    """Chooses by whether one wide model predicts held-back values better than its `rival` does."""

    trial: Tiling
    """A cheap wide model."""
    rival: Sequence[Stage]
    then: Sequence[Stage]
    otherwise: Sequence[Stage]

    def cost(self, canvas: Canvas) -> float:
        return total_cost(self.otherwise, canvas)

    def apply(self, canvas: Canvas, context: Context) -> list[Step]:
        chosen = self.then if self._repeats(canvas, context) else self.otherwise
        return run_stages(chosen, canvas, context)

    def _repeats(self, canvas: Canvas, context: Context) -> bool:
        """Interpolation stands in for the rival, being cheap, unless that leaves doubt."""
        run = context.run
        if min(canvas.space) < _LEAST_SIDE or run.monitor.should_stop():
            return False
        trial = Trial(canvas, [self.trial.side] * len(canvas.space), run.rng)
        if not trial.decisive:
            return False
        window = Canvas(trial.values, trial.known, canvas.stiffness)
        with run.monitor.part(0, 0):
            Interpolation().apply(window, context)
            rival = trial.errors(window.values)
            fit_tiles(window, window.known, self.trial, context)
            errors = trial.errors(window.values)
            share = best_share(rival, errors)
            # Across a wide hole interpolation is too easy to beat.
            if share < _EVEN or (share >= _CLEAR_WIN and not has_wide_holes(canvas)):
                return share >= _EVEN
            window.values *= window.known
            run_stages(self.rival, window, context)
        return best_share(trial.errors(window.values), errors) >= _EVEN


@dataclass(frozen=True)
class WideModels:
    """Averages a few wide models, then blends them with a far-searching refinement of them."""

    models: Sequence[Tiling]
    refinement: Stage

    def cost(self, canvas: Canvas) -> float:
        return self.refinement.cost(canvas) / (1 - _MODEL_TIME)

    def apply(self, canvas: Canvas, context: Context) -> list[Step]:
        monitor, each = context.run.monitor, _MODEL_TIME / len(self.models)
        for number, tiling in enumerate(self.models):
            with monitor.part(number * each, (number + 1) * each):
                fit_tiles(canvas, canvas.known, tiling, context, share=1 / (number + 1))
        models = canvas.fill
        with monitor.part(_MODEL_TIME, 1):
            self.refinement.apply(canvas, context)
        shallow = (canvas.depth.ravel()[canvas.holes] <= 1).mean()
        share = np.float32(np.interp(shallow, (0, 1), _REFINED_SHARE))
        canvas.fill = models + share * (canvas.fill - models)
        return []
