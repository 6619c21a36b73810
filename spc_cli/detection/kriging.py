"""Leave-one-out kriging (Dubrule, 1983) of brightness, from the covariance of similar patches.

With P the inverse covariance of a patch y, noise included, the error of predicting y_i from all
the rest is (P y)_i / P_ii, and its variance is 1 / P_ii. So one inverse serves every pixel.
An outlier is a very noisy pixel, and a change of its label is a Sherman-Morrison update.
"""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from spc_cli.core.types import Array
from spc_cli.detection.neighbours import blurred
from spc_cli.imageops.morphology import lattice as window_starts
from spc_cli.inpainting.canvas.chunks import taper
from spc_cli.inpainting.fillers.predict.patch_search import similar_patches

GAIN = 0.83
"""The errors' scale, per predicted deviation. Less finds more damage, and rejects more detail."""
# The variance of an outlier, in spans squared: enough to silence it.
_SILENCED = 4.0
# Of the patches, in turn. Small ones have closer matches, and large ones see further.
_SIDES = (5, 7)
# A covariance's own scale counts as this many pixels, against what the patch shows. More is
# steadier, and follows a change of contrast less.
_PRIOR_PIXELS = 4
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


class _Lattice(NamedTuple):
    """Pixels a patch's side apart. Each patch has just one, so all can be drawn at once."""

    pixels: Array
    of_patch: Array
    """Which of `pixels` each patch has,"""
    places: Array
    """and where in the patch."""


def krige(image: Array, labels: Array, wanted: Array, step: float, phase: int) -> Array:
    """Each `wanted` pixel from the others, and the scale of its error. NaN at the rest.

    All are (height, width).
    """
    patches = Kriging(image, image, labels, step, phase, wanted)
    found = np.zeros((2, image.size), np.float32)
    for lattice in patches.lattices:
        found[:, lattice.pixels] = patches.errors(lattice, labels.take(lattice.pixels))
    errors, variances = np.where(wanted, found.reshape(2, *image.shape), np.nan)
    return np.array([image - errors, GAIN * np.sqrt(variances)])


class Kriging:
    """Overlapping patches, each conditioned on its pixels. `labels` are True at inliers.

    Each `phase` lays them differently, so that the errors of several phases average out.
    """

    def __init__(
        self,
        values: Array,
        picture: Array,
        labels: Array,
        step: float,
        phase: int,
        wanted: Array | None = None,
    ) -> None:
        side = _SIDES[phase % len(_SIDES)]
        starts = (window_starts(length, side, (side + 1) // 2, -phase) for length in values.shape)
        corners = np.stack(np.meshgrid(*starts, indexing="ij"), -1).reshape(-1, 2)
        self._taper = taper((side, side), 2).ravel()  # a patch predicts its middle best
        down, across = np.indices((side, side)).reshape(2, -1)
        pixels = (corners[:, :1] + down) * values.shape[1] + corners[:, 1:] + across
        if wanted is not None:
            needed = wanted.take(pixels).any(1)
            pixels, corners = pixels[needed], corners[needed]
        labels = labels.take(pixels)
        self._inverses = np.empty((*pixels.shape, side**2))
        for batch, covariance in _covariances(picture, corners, side, step):
            np.einsum("bii->bi", covariance)[...] += _SILENCED * ~labels[batch]
            self._inverses[batch] = np.linalg.inv(covariance)
        centred = values.take(pixels) - picture.take(pixels).mean(1, float, keepdims=True)
        self._precisions = np.einsum("bii->bi", self._inverses).copy()
        self._gradients = (self._inverses @ centred[..., None])[..., 0]
        # A patch's Mahalanobis distance tells its scale. Silenced values must not add to it.
        self._silenced = centred**2 / _SILENCED
        self._distances = (centred * self._gradients - self._silenced * ~labels).sum(1)
        self._counts = labels.sum(1)
        self._starts = np.arange(len(corners)) * side**2
        self.lattices = []
        for origin in product(range(side), repeat=2):
            places = (origin - corners) % side @ [side, 1]
            members = np.unique(pixels.take(self._starts + places), return_inverse=True)
            self.lattices.append(_Lattice(*members, places))

    def errors(self, lattice: _Lattice, labels: Array) -> tuple[Array, Array]:
        """Of predicting the lattice's pixels from all others, and the variances of those errors."""
        at, owner = self._starts + lattice.places, lattice.of_patch
        outlying = ~labels[owner]
        gradients, marginals = self._gradients.take(at), 1 / self._precisions.take(at)
        errors = gradients * marginals
        distances = abs(self._distances - gradients * errors + outlying * self._silenced.take(at))
        variances = np.maximum(marginals - _SILENCED * outlying, 1e-12)
        variances *= (distances + _PRIOR_PIXELS) / (self._counts - ~outlying + _PRIOR_PIXELS)
        weights = self._taper[lattice.places] / variances
        weights /= np.bincount(owner, weights)[owner]
        mean = np.bincount(owner, weights * errors)
        return mean, np.bincount(owner, weights * (variances + (errors - mean[owner]) ** 2))

    def change(self, lattice: _Lattice, changes: Array) -> None:
        """`changes` is 1 for each pixel that has become an inlier, -1 for the reverse, else 0."""
        patch = np.flatnonzero(changes[lattice.of_patch])
        signs, place = changes[lattice.of_patch[patch]], lattice.places[patch]
        rows, gradients = self._inverses[patch, place], self._gradients[patch, place]
        gains = 1 / (self._precisions[patch, place] - signs / _SILENCED)
        scaled = gains[:, None] * rows
        self._inverses[patch] -= np.einsum("bi,bj->bij", scaled, rows)
        self._precisions[patch] -= scaled * rows
        self._gradients[patch] -= scaled * gradients[:, None]
        self._distances[patch] -= gains * gradients**2 - signs * self._silenced[patch, place]
        self._counts[patch] += signs


def _covariances(
    picture: Array, corners: Array, side: int, step: float
) -> Iterator[tuple[slice, Array]]:
    """Of each patch, from similar ones, as in non-local Bayes (Lebrun et al., 2013), in batches.

    No patch is among its own matches, so it cannot support itself.
    """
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
