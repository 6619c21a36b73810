"""What patches are compared by: their colours, and how much detail runs in each direction.

Colour alone lets smooth patches take over, since a blur is near to everything. Measures of texture
prevent that, as in Newson, Almansa, Fradet, Gousseau and Perez (2014).
"""

import numpy as np

from spc_cli.core.types import Array
from spc_cli.imageops.morphology import dilate
from spc_cli.imageops.planes import blur, reduced, resampled
from spc_cli.inpainting.fillers.windows import FULLY_KNOWN, Windows

# More keeps the fill as busy as its surroundings; less follows their colours more closely.
_TEXTURE_WEIGHT = 1.25
# Factors on that for the fine and the coarse scale, at two depths of hole in pixels. The coarse
# one tells textures apart on the reduced level of a deep hole, and misaligns a shallow one's edges.
_DEPTHS, _FINE_WEIGHTS, _COARSE_WEIGHTS = (27, 40), (1.5, 1), (0.5, 1)
# Gaussian sigmas in hole depths: of the blur before slopes are taken, and of their pooling.
_SLOPE_SCALE, _POOLING_SCALE = 1 / 64, 1 / 19
# In pixels, the least of each. Finer textures would be mostly noise.
_FINEST_SLOPE, _FINEST_POOLING = 0.5, 1.5


def with_textures(windows: Windows, depth: float) -> Windows:
    """At half the size, with more planes. `depth` is in the pixels of `windows`.

    For each scale they hold all detail, its excess across over down, and that of one diagonal.
    """
    slope = max(_SLOPE_SCALE * depth, _FINEST_SLOPE)
    pooling = max(_POOLING_SCALE * depth, _FINEST_POOLING)
    half = windows.reduced(2 * windows.scale)
    fine = _pooled_slopes(windows, slope, pooling, np.interp(depth, _DEPTHS, _FINE_WEIGHTS))
    if depth < _DEPTHS[0]:
        return half._replace(planes=np.concatenate([half.planes, fine], 1))
    coarse = _pooled_slopes(half, 2 * slope, pooling, np.interp(depth, _DEPTHS, _COARSE_WEIGHTS))
    coarse = resampled(coarse, fine.shape[2:], 0.5)
    return half._replace(planes=np.concatenate([half.planes, fine, coarse], 1))


def _pooled_slopes(windows: Windows, scale: float, pooling: float, weight: float) -> Array:
    """Of the brightness, at half the size."""
    smooth, inner = blur(windows.planes[:, 0], scale), np.s_[..., 1:-1, 1:-1]
    sums = np.zeros((len(smooth), 5, *smooth.shape[1:]), np.float32)
    down, across, falling, rising, clear = np.moveaxis(sums, 1, 0)
    np.subtract(smooth[:, 2:, 1:-1], smooth[:, :-2, 1:-1], out=down[inner])
    np.subtract(smooth[:, 1:-1, 2:], smooth[:, 1:-1, :-2], out=across[inner])
    np.add(across, down, out=falling)
    np.subtract(across, down, out=rising)
    clear[:] = ~dilate(windows.known[:, 0] < FULLY_KNOWN, round(2 * scale) + 1, (1, 2))
    np.abs(sums, out=sums)
    sums[:, :-1] *= sums[:, -1:]
    sums = blur(reduced(sums, 2), pooling / 2)
    root = 0.5**0.5
    mixing = np.array([[root, root, 0.5, 0.5], [-1, 1, 0, 0], [0, 0, root, -root]], np.float32)
    mixing *= np.float32(_TEXTURE_WEIGHT * weight * scale * root)
    mixed = (mixing @ sums[:, :-1].reshape(len(sums), 4, -1)).reshape(-1, 3, *sums.shape[2:])
    return mixed / (sums[:, -1:] + np.float32(2.5e-5))
