"""The seam of a copied fill, predicted from the known pixels beside it.

A copy only resembles what was hidden, so edges would jog where they enter it. Within a few pixels
of the boundary Fourier shrinkage continues them exactly.
"""

import numpy as np

from spc_cli.core.progress import Monitor
from spc_cli.imageops.planes import blur
from spc_cli.imageops.regions import distances
from spc_cli.inpainting.fillers.predict.fourier_shrinkage import shrink_stack
from spc_cli.inpainting.fillers.windows import Windows, around_holes

# The depth in pixels up to which the copy is set free, lest it mislead the prediction.
_FREE = 8
# The prediction fades out between these depths. Deeper errs less, and leaves a smooth outline.
_FADE = (1.8, 5.5)
# It ends by this fraction of a thin hole's depth, or the whole hole would be smooth.
_MOST_FADE = 0.8
# The amplitudes at which a frequency counts as strong in the first and the last step.
_THRESHOLDS = (0.35, 0.05)
# The known pixels that the Fourier windows see.
_HALO = 16
# Deeper in, the prediction takes over between these fractions of the copy's fine detail: it then
# carries a wire across without a kink. With less it is a blur.
_SHARP = (0.55, 0.95)
# Gaussian sigmas in pixels: of what counts as fine, and of its pooling.
_FINE, _POOLING = 1.5, 4.0


def predict_seams(windows: Windows, steps: int, monitor: Monitor) -> None:
    """Improve the brightness of the filled holes in place, where they border on known pixels."""
    box = around_holes(windows.hole, _HALO)
    brightness, known, hole = (each[box][:, 0] for each in windows[:3])
    depth = distances(known, _FREE + 1)
    free = hole & (depth <= _FREE)
    thresholds = np.geomspace(*_THRESHOLDS, steps)
    change = shrink_stack(brightness, free | ~known & ~hole, free, thresholds, monitor)
    deepest = (depth * hole).max((1, 2), keepdims=True)
    weights = np.interp(depth / np.minimum(1, _MOST_FADE * deepest / _FADE[1]), _FADE, (1, 0))
    new, old = (
        blur((each - blur(each, _FINE)) ** 2 * free, _POOLING)
        for each in (brightness + change, brightness)
    )
    weights = np.maximum(weights, np.interp(new / (old + 1e-12), _SHARP, (0, 1)))
    brightness += change * (weights * free).astype(np.float32)
