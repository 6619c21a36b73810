"""`fast`, `balanced` and `best`, each as a list of stages."""

from spc_cli.inpainting.canvas.canvas import Canvas
from spc_cli.inpainting.measurements.choice import Measured
from spc_cli.inpainting.motion.stage import Motion
from spc_cli.inpainting.objects.efforts import EFFORTS
from spc_cli.inpainting.objects.stage import Objects
from spc_cli.inpainting.presets.prediction import prediction
from spc_cli.inpainting.stages.grain import Grain
from spc_cli.inpainting.stages.sequence import Stage


def stages_for(preset: str, canvas: Canvas, *, texture: bool, measured: bool) -> list[Stage]:
    def without_motion(part: Canvas) -> list[Stage]:
        accurate = prediction(preset, part)
        if not texture or len(part.space) != 2:
            return accurate
        return [Objects(EFFORTS[preset], prediction("fast", part), [*accurate, Grain()])]

    if measured:
        return [Measured(prediction(preset, canvas))]
    return [Motion(without_motion)] if len(canvas.space) == 3 else without_motion(canvas)
