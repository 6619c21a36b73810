"""The stage that rebuilds solid holes from patches, and leaves all other damage to prediction."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spc_cli.core.progress import Step
from spc_cli.core.types import Array
from spc_cli.imageops.morphology import MAX_DEPTH
from spc_cli.inpainting.canvas.canvas import Canvas
from spc_cli.inpainting.fillers.exemplar.efforts import Recipe
from spc_cli.inpainting.fillers.exemplar.solid import solid_holes
from spc_cli.inpainting.fillers.predict.sequence import Context, Stage, run_stages, total_cost

# With fewer known pixels than this there is too little to copy from.
_LEAST_KNOWN = 27**2


@dataclass(frozen=True)
class SolidHoles:
    """From thin damage to deep, so that each repair can be copied by the next."""

    hairlines: Sequence[Stage]
    """For all that is not rebuilt."""
    strokes: Recipe
    objects: Recipe

    def cost(self, canvas: Canvas) -> float:
        return total_cost(self.hairlines, canvas)

    def apply(self, canvas: Canvas, context: Context) -> list[Step]:
        seen = canvas.depth == 0
        solid = solid_holes(~seen) & canvas.wanted
        any_deep = (canvas.wanted & (canvas.depth >= MAX_DEPTH)).any()
        if not (solid.any() or any_deep) or np.count_nonzero(seen) < _LEAST_KNOWN:
            return run_stages(self.hairlines, canvas, context)
        # SciPy takes a third of a second to load.
        from spc_cli.inpainting.fillers.exemplar.regions import find_objects, plan_objects
        from spc_cli.inpainting.fillers.exemplar.repair import fill_objects, fill_strokes
        from spc_cli.inpainting.fillers.exemplar.strokes import plan_strokes
        from spc_cli.inpainting.finish.artwork import keep_artwork_flat

        objects = find_objects(canvas.values, canvas.wanted & ~seen, seen)
        batches = plan_strokes(canvas.values, solid & ~objects, seen)
        strokes = np.zeros_like(solid)
        for region in (region for batch in batches for region in batch):
            strokes[region.box] |= region.kept
        predicted = canvas.wanted & ~objects & ~strokes
        known = ~canvas.incomplete | predicted
        areas = np.cumsum([np.count_nonzero(each) for each in (predicted, strokes, objects)])
        first, second, _ = (areas / areas[-1]).tolist()
        monitor, histories = context.run.monitor, []
        with monitor.part(0, first):
            histories.append(_predict(self.hairlines, canvas, canvas.known, predicted, context))
        with monitor.part(first, second):
            histories.append(fill_strokes(canvas, known, batches, self.strokes, context))
            # Only if time ran out is anything left.
            left = strokes & ~known
            _predict(self.strokes.sketch, canvas, known[..., None], left, context)
            known |= left
        with monitor.part(second, 1):
            regions = plan_objects(objects, known)
            histories.append(fill_objects(canvas, known, regions, self.objects, context))
        keep_artwork_flat(canvas.values, ~canvas.incomplete, solid | objects)
        return next(filter(None, histories), [])


def _predict(
    stages: Sequence[Stage], canvas: Canvas, known: Array, wanted: Array, context: Context
) -> list[Step]:
    if not wanted.any():
        return []
    return run_stages(stages, Canvas(canvas.values, known, canvas.anisotropy, wanted), context)
