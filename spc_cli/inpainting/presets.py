"""`fast`, `balanced` and `best`, each as a list of stages."""

from spc_cli.inpainting.canvas.canvas import Canvas
from spc_cli.inpainting.fillers.exemplar.efforts import EFFORTS, STROKE_EFFORTS, Recipe
from spc_cli.inpainting.fillers.exemplar.stage import SolidHoles
from spc_cli.inpainting.fillers.predict.efforts import prediction
from spc_cli.inpainting.fillers.predict.sequence import MeanOf, Stage
from spc_cli.inpainting.finish.grain import Grain

# Up to this many missing pixels a frame, doubtful motion is backed by the volume's stages.
_AFFORDABLE = {"fast": 0, "balanced": 4000, "best": 40_000}


def stages_for(preset: str, canvas: Canvas, *, texture: bool, measured: bool) -> list[Stage]:
    def picture(part: Canvas, accurate: list[Stage], *, modest: bool = False) -> list[Stage]:
        if not texture:
            return accurate
        sketch = prediction(preset, part, nearby=True)
        strokes = Recipe(STROKE_EFFORTS[preset], sketch, shading=accurate if modest else ())
        objects = Recipe(EFFORTS[preset], prediction("fast", part))
        return [SolidHoles([*accurate, Grain()], strokes, objects)]

    def without_motion(part: Canvas) -> list[Stage]:
        if len(part.space) != 2:
            return prediction(preset, part)
        # What is invented for a key frame stays on the screen, so it had better be modest.
        ways = [prediction(name, part) for name in dict.fromkeys(["fast", preset])]
        return picture(part, [MeanOf(ways)], modest=True)

    if measured:
        from spc_cli.inpainting.fillers.surfaces.choice import Measured

        return [Measured(prediction(preset, canvas))]
    if len(canvas.space) == 2:
        return picture(canvas, prediction(preset, canvas))
    if len(canvas.space) == 3:
        from spc_cli.inpainting.fillers.motion.stage import Motion

        return [Motion(without_motion, _AFFORDABLE[preset])]
    return prediction(preset, canvas)
