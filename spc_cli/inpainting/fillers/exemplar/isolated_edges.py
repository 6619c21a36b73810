"""Wires, outlines and other isolated edges that cross a stroke are predicted, and not copied.

No source has quite their slope, so a copy kinks them, which a calm background shows. Pictures have
shape (height, width, channels), and masks (height, width).
"""

from collections.abc import Sequence

import numpy as np

from spc_cli.core.types import Array
from spc_cli.imageops.filters import blur
from spc_cli.imageops.morphology import dilate
from spc_cli.inpainting.canvas.canvas import Canvas
from spc_cli.inpainting.fillers.predict.sequence import Context, Stage, run_stages

# In pixels: detail is what a blur this wide takes away, and its energy is pooled over this scale.
_DETAIL, _POOLING = 1.5, 4.0
# Detail is isolated where its squared mean magnitude is under this fraction of its mean square.
# Noise has 0.64. A higher limit tries more places, mostly in vain, and prediction is slow.
_SPARSE = 0.25
# The pixels around those places that are predicted too, so that the copy does not steer the edge.
_MARGIN = 4
# The prediction takes over between these fractions of the copy's energy. With less it is a blur.
_SHARP = (0.35, 0.75)


def predict_isolated_edges(
    picture: Array,
    known: Array,
    hole: Array,
    depth: float,
    stages: Sequence[Stage],
    context: Context,
) -> None:
    """Improve the copied `picture[hole]` in place."""
    copied = _detail(picture)
    clear = ~dilate(~known) & dilate(hole, round(depth))
    sums = blur(np.stack([clear, abs(copied) * clear, copied**2 * clear], -1), depth * 0.7)
    count, magnitude, energy = np.moveaxis(sums, -1, 0)
    free = hole & dilate(hole & (magnitude**2 < _SPARSE * count * energy), _MARGIN)
    if not free.any():
        return
    held = (known | hole & ~free)[..., None]
    canvas = Canvas(picture * held, held, np.ones(2, np.float32), free)
    run_stages(stages, canvas, context)
    predicted = np.where(free[..., None], canvas.values, picture)
    new, old = (blur(each**2 * free, _POOLING)[free] for each in (_detail(predicted), copied))
    weights = np.interp(new / (old + 1e-12), _SHARP, (0, 1))[:, None]
    picture[free] += weights * (predicted[free] - picture[free])


def _detail(picture: Array) -> Array:
    grey = picture.mean(-1)
    return grey - blur(grey, _DETAIL)
