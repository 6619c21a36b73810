"""The seam of a copied fill, predicted from the known pixels beside it.

A copy only resembles what was hidden, so edges would jog where they enter it. Within a few pixels
of the boundary Fourier shrinkage continues them exactly. Pictures are (height, width, channels).
"""

import numpy as np
from scipy import ndimage

from spc_cli.core.boxes import bounds, with_margin
from spc_cli.core.types import Array
from spc_cli.inpainting.canvas.canvas import Canvas
from spc_cli.inpainting.fillers.predict.fourier_shrinkage import FourierShrinkage
from spc_cli.inpainting.fillers.predict.sequence import Context

# The depth up to which the copy is set free. Held any nearer, it would mislead the prediction.
_FREE = 8
# The prediction fades out between these depths. Deeper errs less, and leaves a smooth outline.
_FADE = np.array([1.2, 4.0])
# It ends by this fraction of a thin hole's depth, or the whole hole would be smooth.
_MOST_FADE = 0.6
# More steps than this gain little beside so few free pixels.
_PREDICTION = FourierShrinkage(steps=20)
# Enough for the Fourier windows that reach the hole.
_HALO = 24


def predict_seam(picture: Array, known: Array, hole: Array, context: Context) -> None:
    """Improve `picture[hole]` in place, where it borders on `known` pixels."""
    box = with_margin(bounds(hole), _HALO)
    picture, known, hole = picture[box], known[box], hole[box]
    if not known.any():
        return
    depth = ndimage.distance_transform_edt(~known)
    free = hole & (depth <= _FREE)
    held = (known | hole & ~free)[..., None]
    canvas = Canvas(picture.copy(), held, np.ones(2, np.float32), free)
    _PREDICTION.apply(canvas, context)
    fade = _FADE * min(1, _MOST_FADE * depth[hole].max() / _FADE[1])
    weights = np.interp(depth[free], fade, (1, 0))[:, None]
    picture[free] += weights * (canvas.values[free] - picture[free])
