"""Scale by scale, a copied fill gets as much detail as its boundary shows.

Averaged patches lack contrast, which shows as a flat band in gravel or grass. Patches that do not
quite fit add contrast, which shows as mottling in a blur and as stains in a halftone. So each band
of a Laplacian pyramid is scaled towards its mean magnitude beside the hole.
"""

import numpy as np

from spc_cli.core.types import Array
from spc_cli.imageops.morphology import dilate
from spc_cli.imageops.planes import blur, reduced, resampled
from spc_cli.imageops.regions import distances
from spc_cli.inpainting.fillers.windows import Windows, around_holes

# The Gaussian sigmas between the bands, in pixels. Those far above the hole's depth are left out.
_SCALES = (1.5, 4.5, 13.5, 40.5)
# In depths: the width of the boundary, and the Gaussian sigma over which magnitudes are pooled.
_BOUNDARY, _POOLING = 1.0, 2.0
# A band is lowered to this many times the boundary's.
_MOST = 1.2
_GAINS = (0.1, 1.7)
# Only an even texture is raised: between these ratios of the boundary's squared mean magnitude to
# its mean square. Noise has 0.64, and a lone edge far less.
_EVEN = (0.49, 0.56)
# Beside the known pixels the fill is right, so the change fades in: over this many pixels, but no
# more than this many depths.
_FADE, _MOST_FADE = 5, 0.4


def match_contrast(windows: Windows, depth: float, least: float) -> None:
    """Improve the filled holes in place. A band is raised to `least` times the boundary's."""
    width = round(_BOUNDARY * depth)
    box = around_holes(windows.hole, width)
    planes, known, hole = windows.planes[box], windows.known[box], windows.hole[box]
    filled, beside = (known | hole).astype(np.float32), known & dilate(hole, width, (2, 3))
    cell, finer, change = depth * _POOLING / 3, planes, np.zeros_like(planes)

    def pooled(values: Array, where: Array) -> Array:
        return blur(reduced(values * where, cell), 3) + np.float32(1e-9)

    seen, inside = pooled(filled, beside), pooled(filled, hole)
    for sigma in (each for each in _SCALES if each < 1.5 * depth):
        # Blurring the residual too keeps a smooth curve out of the band.
        share = filled / (blur(filled, sigma) + np.float32(1e-6))
        coarser = blur(planes * filled, sigma) * share
        coarser += blur(planes * filled - coarser, sigma) * share
        band, finer = finer - coarser, coarser
        size, bright = np.sqrt(np.square(band).sum(1, keepdims=True)), abs(band[:, :1])
        ratio = pooled(size, beside) / seen / (pooled(size, hole) / inside)
        evenness = pooled(bright, beside) ** 2 / (seen * pooled(bright**2, beside))
        raised = 1 + np.maximum(least * ratio - 1, 0) * np.interp(evenness, _EVEN, (0, 1))
        gain = np.minimum(raised, _MOST * ratio).clip(*_GAINS)
        change += band * resampled(gain - 1, hole.shape[2:], 1 / cell)
    end = min(_FADE, _MOST_FADE * depth)
    planes += change * hole * ((distances(known, end) - 1) / (end - 1))
