"""What no frame of a video shows is filled as a picture, but more modestly: it stays on screen."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spc_cli.core.progress import Step
from spc_cli.core.types import Array
from spc_cli.imageops.filters import blur
from spc_cli.inpainting.canvas.canvas import Canvas
from spc_cli.inpainting.fillers.predict.sequence import Context, Stage, run_stages, total_cost
from spc_cli.inpainting.plan.route import fill_picture
from spc_cli.inpainting.problem import Problem

# Above this Gaussian sigma, in depths, a stroke's fill is the prediction's and not the copy's. Less
# errs less, and softens the copied edges.
_SHADING_SCALE = 0.25


@dataclass(frozen=True)
class KeyFrame:
    prediction: Sequence[Stage]
    preset: str

    def cost(self, canvas: Canvas) -> float:
        return total_cost(self.prediction, canvas)

    def apply(self, canvas: Canvas, context: Context) -> list[Step]:
        def predict(output: Array, problem: Problem) -> list[Step]:
            known, wanted = ~problem.unknown[..., : canvas.known.shape[-1]], problem.missing.max(-1)
            part = Canvas(output * known, known, canvas.anisotropy, wanted)
            history = run_stages(self.prediction, part, context)
            np.copyto(output, part.values, where=problem.missing)
            return history

        def lacking(pixels: Array) -> Problem:
            unknown = np.broadcast_to(~canvas.known, canvas.values.shape)
            missing = unknown & pixels[..., None]
            return Problem(canvas.values, missing, unknown & ~missing, "yxc")

        problem = lacking(canvas.wanted)
        history, repairs = fill_picture(canvas.values, problem, predict, self.preset, context)
        depths = np.zeros(canvas.space)
        for plan in (each.plan for each in repairs):
            if plan.effort and not plan.piece.is_object:
                depths[plan.piece.box][plan.piece.kept] = plan.piece.depth
        if (strokes := depths > 0).any():
            predicted = canvas.values.copy()
            with context.run.monitor.part(1, 1):
                predict(predicted, lacking(strokes))
            gaps = blur(predicted - canvas.values, _SHADING_SCALE * depths[strokes].mean())
            canvas.values[strokes] += gaps[strokes]
        return history
