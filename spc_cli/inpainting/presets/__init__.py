"""`fast`, `balanced` and `best`, each as a list of stages."""

from spc_cli.inpainting.canvas.canvas import Canvas
from spc_cli.inpainting.measurements.choice import Measured
from spc_cli.inpainting.motion.stage import Motion
from spc_cli.inpainting.objects.efforts import EFFORTS
from spc_cli.inpainting.objects.stage import Objects
from spc_cli.inpainting.presets.prediction import prediction
from spc_cli.inpainting.stages.grain import Grain
from spc_cli.inpainting.stages.sequence import Stage

# Up to this many missing pixels a frame, doubtful motion is backed by the volume's stages.
_AFFORDABLE = {"fast": 0, "balanced": 4000, "best": 40_000}


def stages_for(preset: str, canvas: Canvas, *, texture: bool, measured: bool) -> list[Stage]:
    def without_motion(part: Canvas) -> list[Stage]:
        accurate = prediction(preset, part)
        if not texture or len(part.space) != 2:
            return accurate
        # What is invented for a key frame stays on the screen, so it had better be modest.
        others, eager = [*accurate, Grain()], part is canvas
        return [Objects(EFFORTS[preset], prediction("fast", part), others, eager)]

    if measured:
        return [Measured(prediction(preset, canvas))]
    if len(canvas.space) == 3:
        return [Motion(without_motion, _AFFORDABLE[preset])]
    return without_motion(canvas)
