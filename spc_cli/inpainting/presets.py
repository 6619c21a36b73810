"""Which stages fill a canvas, with the effort of `fast`, `balanced` or `best`."""

from spc_cli.core.progress import Step
from spc_cli.inpainting.canvas.canvas import Canvas
from spc_cli.inpainting.canvas.context import Context
from spc_cli.inpainting.fillers.predict.prediction import predict
from spc_cli.inpainting.finish.grain import add_grain


def fill_canvas(canvas: Canvas, context: Context, *, measured: bool) -> list[Step]:
    if measured:
        from spc_cli.inpainting.fillers.surfaces.choice import fill_measurements

        return fill_measurements(canvas, context)
    if context.axes in ("tyxc", "txyc"):
        from spc_cli.inpainting.fillers.motion.stage import fill_footage

        return fill_footage(canvas, context)
    history = predict(context.options.preset, canvas, context)
    if len(canvas.space) == 2 and context.options.texture:
        add_grain(canvas, context.run)
    return history
