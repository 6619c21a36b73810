"""Linear filters on pictures of shape (height, width, channels)."""

import numpy as np
from scipy import ndimage

from spc_cli.core.types import Array
from spc_cli.imageops.resample import double, halve

_SIGMAS_KEPT = 2.5
# A wider blur is made at half the size.
_WIDEST_DIRECT_BLUR = 4.0
# A membrane over no more pixels per side than this is taken as flat.
_FLAT_SIDE = 3


def blur(picture: Array, sigma: float) -> Array:
    if sigma > _WIDEST_DIRECT_BLUR:
        return double(blur(halve(picture) / 4, sigma / 2), picture.shape[:2])
    return ndimage.gaussian_filter(picture, sigma, truncate=_SIGMAS_KEPT, axes=(0, 1))


def blur_matrix(length: int, sigma: float) -> Array:
    """Multiplying by it blurs along one axis, which suits many small patches."""
    line = np.arange(length, dtype=np.float32)
    weights = np.exp(-0.5 * np.square((line - line[:, None]) / sigma))
    return weights / weights.sum(1, keepdims=True)


def membrane(values: Array, held: Array, sweeps: int = 4) -> Array:
    """Harmonic interpolation of `values`, each held as firmly as `held` says, from 0 to 1.

    Jacobi sweeps from coarse to fine, which is close enough to the harmonic solution.
    """
    if max(values.shape[:2]) <= _FLAT_SIDE:
        mean = (values * held).sum((0, 1)) / max(held.sum(), np.float32(1e-9))
        return mean + held * (values - mean)
    anchors, counts = values * held, halve(held)
    surface = membrane(halve(anchors) / np.maximum(counts, 1e-9), np.minimum(counts, 1), sweeps)
    free = np.repeat(1 - held, values.shape[-1], -1)
    surface = anchors + free * double(surface, values.shape[:2])
    free /= 4
    edged = np.empty((len(surface) + 2, surface.shape[1] + 2, surface.shape[2]), np.float32)
    for _ in range(sweeps):
        edged[1:-1, 1:-1], edged[0, 1:-1], edged[-1, 1:-1] = surface, surface[0], surface[-1]
        edged[1:-1, 0], edged[1:-1, -1] = surface[:, 0], surface[:, -1]
        surface = edged[2:, 1:-1] + edged[:-2, 1:-1]
        surface += edged[1:-1, 2:]
        surface += edged[1:-1, :-2]
        surface *= free
        surface += anchors
    return surface
