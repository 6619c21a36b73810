"""What patches are compared by: their colours, and how much detail runs in each direction.

Colour alone lets smooth patches take over, since a blur is near to everything. Measures of texture
prevent that, as in Newson, Almansa, Fradet, Gousseau and Perez (2014).
"""

import numpy as np
from scipy import ndimage

from spc_cli.core.types import Array
from spc_cli.imageops.filters import blur
from spc_cli.imageops.resample import double, halve
from spc_cli.inpainting.canvas.channels import ChannelPrior

TEXTURES = 6
"""At two scales: all detail, its excess across over down, and that of one diagonal."""
DIAGONALS = [-4, -1]
"""The channels whose sign a mirror changes."""

# Colour differences count this much more than brightness.
_COLOUR_WEIGHT = 1.8
# More keeps the fill as busy as its surroundings; less follows their colours more closely.
_TEXTURE_WEIGHT = 1.5
# Factors on that for the fine and the coarse scale. The coarse one misaligns a narrow hole's edges,
# and is what tells textures apart on the reduced level of a deep one.
_DEPTHS, _FINE_WEIGHTS, _COARSE_WEIGHTS = (20, 40), (1.6, 1), (0.4, 1)
# The scale at which slopes are taken, and that over which they are pooled, in hole depths.
_SLOPE_SCALE = 1 / 64
_POOLING_SCALE = 1 / 19
# In pixels, the least of each. Finer textures would be mostly noise.
_FINEST_SLOPE, _FINEST_POOLING = 0.5, 2.0
_VALUES_SAMPLED = 1 << 18


def colour_mixing(values: Array, known: Array) -> Array:
    """The matrix from channels to brightness and colour differences."""
    step = max(1, round((values.size / _VALUES_SAMPLED) ** 0.5))
    sample = values[::step, ::step][known[::step, ::step]]
    mixing = ChannelPrior.of(sample, range(1), 1).basis.T / np.float32(values.shape[-1] ** 0.5)
    mixing[:, 1:] *= _COLOUR_WEIGHT
    return mixing


def textures(brightness: Array, known: Array, depth: float) -> Array:
    """(height, width, TEXTURES), from the known pixels around a hole this deep."""
    slope, pooling = max(_SLOPE_SCALE * depth, _FINEST_SLOPE), _POOLING_SCALE * depth
    pooling = max(pooling, _FINEST_POOLING)
    fine = _pooled_slopes(brightness, known, slope, pooling)
    # Slopes four times as coarse need only half the pixels.
    whole = halve(known[..., None])[..., 0] == 4
    coarse = _pooled_slopes(halve(brightness[..., None])[..., 0] / 4, whole, 2 * slope, pooling)
    fine *= float(np.interp(depth, _DEPTHS, _FINE_WEIGHTS))
    coarse *= float(np.interp(depth, _DEPTHS, _COARSE_WEIGHTS))
    return double(np.concatenate([fine, double(coarse, fine.shape[:2])], -1), known.shape)


def _pooled_slopes(brightness: Array, known: Array, scale: float, pooling: float) -> Array:
    """At half the size."""
    coverage = blur(known.astype(np.float32), scale)
    smooth = np.pad(blur(brightness * known, scale) / np.maximum(coverage, 1e-6), 1, "edge")
    down, across = smooth[2:, 1:-1] - smooth[:-2, 1:-1], smooth[1:-1, 2:] - smooth[1:-1, :-2]
    falling, rising = (abs(across + sign * down) * np.float32(0.5**0.5) for sign in (1, -1))
    down, across = abs(down), abs(across)
    planes = [(across + down + falling + rising) * np.float32(0.5**0.5), across - down]
    planes += [falling - rising, np.ones_like(down)]
    clear = ndimage.minimum_filter(known, 2 * round(scale) + 1)
    sums = blur(halve(np.stack([plane * clear for plane in planes], -1)), pooling / 2)
    return sums[..., :-1] * (
        np.float32(_TEXTURE_WEIGHT * scale * 0.5**0.5) / (sums[..., -1:] + 1e-4)
    )
