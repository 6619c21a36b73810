"""`fast`, `balanced` and `best`, each as a list of stages."""

from spc_cli.inpainting.canvas.canvas import Canvas
from spc_cli.inpainting.fillers.predict.efforts import prediction
from spc_cli.inpainting.fillers.predict.sequence import MeanOf, Stage
from spc_cli.inpainting.finish.grain import Grain

# Up to this many missing pixels a frame, doubtful motion is backed by the volume's stages.
_AFFORDABLE = {"fast": 0, "balanced": 4000, "best": 40_000}


def stages_for(preset: str, canvas: Canvas, *, texture: bool, measured: bool) -> list[Stage]:
    def without_motion(part: Canvas) -> list[Stage]:
        if len(part.space) != 2:
            return prediction(preset, part)
        # What is invented for a key frame stays on the screen, so it had better be modest.
        accurate = MeanOf([prediction(name, part) for name in dict.fromkeys(["fast", preset])])
        if not texture:
            return [accurate]
        from spc_cli.inpainting.plan.key_frame import KeyFrame

        return [KeyFrame([accurate, Grain()], preset)]

    if measured:
        from spc_cli.inpainting.fillers.surfaces.choice import Measured

        return [Measured(prediction(preset, canvas))]
    if len(canvas.space) == 2:
        return [*prediction(preset, canvas), *[Grain()] * texture]
    if len(canvas.space) == 3:
        from spc_cli.inpainting.fillers.motion.stage import Motion

        return [Motion(without_motion, _AFFORDABLE[preset])]
    return prediction(preset, canvas)
