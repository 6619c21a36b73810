"""`fast`, `balanced` and `best`, each as a list of stages."""

from spc_cli.inpainting.canvas.canvas import Canvas
from spc_cli.inpainting.presets.prediction import prediction
from spc_cli.inpainting.stages.sequence import Stage
from spc_cli.inpainting.stages.texture import Texture


def stages_for(preset: str, canvas: Canvas, *, texture: bool) -> list[Stage]:
    return prediction(preset, canvas, [Texture()] * texture)
