"""The covariance of each patch, from similar patches, as in non-local Bayes (Lebrun et al., 2013).

A grey picture (height, width) and N corners give covariances of (N, side^2, side^2).
"""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from spc_cli.core.types import Array
from spc_cli.detection.neighbours import blurred
from spc_cli.inpainting.fillers.predict.patch_search import similar_patches

# Block matching: its radius, the matches per pixel of a patch, and the penalty on their distance.
# More matches steady a covariance, with patches that are less similar.
_RADIUS, _COUNT, _DISTANCE_PENALTY = 20, 4, 0.15
# Matching disregards this fraction of the mean in a square of these taps, since the model leaves
# the mean free. At 1, it would match patches of another brightness and so of another texture.
_MEAN_REMOVED, _MEAN_TAPS = 0.7, (1, 1)
# The k-th most similar patch has the weight 1 / sqrt(k + this). More weighs them more equally.
_RANK_OFFSET = 8
# The weight of the whole picture's covariance in each. It is steadier, and has no direction.
_GLOBAL_WEIGHT = 0.05
# Patches that vary by fewer quantisation steps than this count less in it: they show rounding.
_FLAT = 8
# Added to the diagonal, per unit of its mean and of the quantisation step squared. More keeps a
# covariance from few samples invertible, and blunts its predictions.
_RIDGE, _ROUNDING = 1e-3, 0.1
_PATCHES_IN_CACHE = 64


def patch_corners(shape: tuple[int, ...], side: int, phase: int) -> Array:
    """Rows of (y, x), for patches that cover the picture. Each `phase` lays them differently."""
    stride = (side + 1) // 2
    starts = (np.arange(-(phase % stride), n - side + stride, stride) for n in shape)
    inside = (np.unique(each.clip(0, n - side)) for each, n in zip(starts, shape, strict=True))
    return np.stack(np.meshgrid(*inside, indexing="ij"), -1).reshape(-1, 2)


def covariances(
    picture: Array, corners: Array, side: int, step: float
) -> Iterator[tuple[slice, Array]]:
    """In batches of the corners. No patch is among its own matches, so it cannot support itself."""
    area = (2 * len(_MEAN_TAPS) + 1) ** 2
    features = picture - _MEAN_REMOVED / area * blurred(picture, _MEAN_TAPS)
    matches = similar_patches(
        features[None],
        corners,
        (side, side),
        radius=_RADIUS,
        count=_COUNT * side**2 + 1,
        distance_penalty=_DISTANCE_PENALTY,
    )[:, 1:] @ [picture.shape[1] - side + 1, 1]
    patches = sliding_window_view(picture, (side, side)).reshape(-1, side**2)
    patches = patches - patches.mean(1, keepdims=True)
    normalised = patches / np.sqrt(np.square(patches).mean(1, keepdims=True) + (_FLAT * step) ** 2)
    overall = (normalised.T @ normalised).astype(float)
    overall *= _GLOBAL_WEIGHT * side**2 / max(overall.trace(), step)
    weights = (np.arange(matches.shape[1], dtype=np.float32) + _RANK_OFFSET) ** -0.5
    roots, identity = np.sqrt(weights / weights.sum())[:, None], np.eye(side**2)

    for start in range(0, len(corners), _PATCHES_IN_CACHE):
        batch = slice(start, start + _PATCHES_IN_CACHE)
        samples = patches.take(matches[batch], 0) * roots
        own = (samples.mT @ samples).astype(float)
        own = (own + own[:, ::-1, ::-1]) / 2  # stationarity: a half turn changes nothing
        variances = np.einsum("bii->b", own)[:, None, None] / side**2
        own += variances * (overall + _RIDGE * identity + 1)  # the 1 leaves a patch's mean free
        yield batch, own + step**2 * (_ROUNDING * identity + 1)
