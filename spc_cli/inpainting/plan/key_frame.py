"""What no frame of a video shows is filled as a picture, but more modestly: it stays on screen."""

import numpy as np

from spc_cli.core.progress import Step
from spc_cli.core.types import Array
from spc_cli.imageops.filters import blur
from spc_cli.inpainting.canvas.canvas import Canvas
from spc_cli.inpainting.canvas.context import Context
from spc_cli.inpainting.fillers.predict.prediction import predict
from spc_cli.inpainting.finish.grain import add_grain
from spc_cli.inpainting.plan.route import fill_picture
from spc_cli.inpainting.problem import Problem

# Above this Gaussian sigma, in depths, a stroke's fill is the prediction's and not the copy's. Less
# errs less, and softens the copied edges.
_SHADING_SCALE = 0.25


def fill_key_frame(canvas: Canvas, context: Context) -> list[Step]:
    preset = context.options.preset

    def predict_modestly(part: Canvas) -> list[Step]:
        presets = list(dict.fromkeys(["fast", preset]))
        return part.average(lambda each: predict(each, part, context), presets, context.run)

    def fill_thin(output: Array, problem: Problem) -> list[Step]:
        known, wanted = ~problem.unknown[..., : canvas.known.shape[-1]], problem.missing.max(-1)
        part = Canvas(output * known, known, canvas.anisotropy, wanted)
        history = predict_modestly(part)
        add_grain(part, context.run)
        np.copyto(output, part.values, where=problem.missing)
        return history

    def lacking(pixels: Array) -> Problem:
        unknown = np.broadcast_to(~canvas.known, canvas.values.shape)
        missing = unknown & pixels[..., None]
        return Problem(canvas.values, missing, unknown & ~missing, "yxc")

    if not context.options.texture:
        return predict_modestly(canvas)
    problem = lacking(canvas.wanted)
    history, repairs = fill_picture(canvas.values, problem, fill_thin, preset, context)
    depths = np.zeros(canvas.space)
    for plan in (each.plan for each in repairs):
        if plan.effort and not plan.piece.is_object:
            depths[plan.piece.box][plan.piece.kept] = plan.piece.depth
    if (strokes := depths > 0).any():
        predicted = canvas.values.copy()
        with context.run.monitor.part(1, 1):
            fill_thin(predicted, lacking(strokes))
        gaps = blur(predicted - canvas.values, _SHADING_SCALE * depths[strokes].mean())
        canvas.values[strokes] += gaps[strokes]
    return history
