"""Leave-one-out kriging (Dubrule, 1983) of brightness, from the covariance of similar patches.

With P the inverse covariance of a patch y, noise included, the error of predicting y_i from all
the rest is (P y)_i / P_ii, and its variance is 1 / P_ii. So one inverse serves every pixel.
An outlier is a very noisy pixel, and a change of its label is a Sherman-Morrison update.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from spc_cli.core.types import Array
from spc_cli.detection.covariance import covariances, patch_corners
from spc_cli.inpainting.canvas.chunks import taper

SILENCED = 4.0
"""The variance of an outlier, in spans squared: enough to silence it."""
GAIN = 0.83
"""The errors' scale, per predicted deviation. Less finds more damage, and rejects more detail."""
# Of the patches, in turn. Small ones have closer matches, and large ones see further.
_SIDES = (5, 7)
# A covariance's own scale counts as this many pixels, against what the patch shows. More is
# steadier, and follows a change of contrast less.
_PRIOR_PIXELS = 4


class _Lattice(NamedTuple):
    """Pixels a patch's side apart. Each patch has just one, so all can be drawn at once."""

    pixels: Array
    of_patch: Array
    """Which of `pixels` each patch has,"""
    places: Array
    """and where in the patch."""


def krige(
    image: Array, noise: Array, inlier: Array, wanted: Array, step: float, phase: int
) -> Array:
    """Each `wanted` pixel from the others, and the scale of its error. NaN at the rest.

    All are (height, width). `noise` is the variance of each pixel's value.
    """
    patches = Kriging(image, image, inlier, noise, step, phase, wanted)
    found = np.zeros((2, image.size), np.float32)
    for lattice in patches.lattices:
        at = lattice.pixels
        found[:, at] = patches.errors(lattice, inlier.take(at), noise.take(at))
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
        noise: Array,
        step: float,
        phase: int,
        wanted: Array | None = None,
    ) -> None:
        side = _SIDES[phase % len(_SIDES)]
        corners = patch_corners(values.shape, side, phase)
        self._taper = taper((side, side), 2).ravel()  # a patch predicts its middle best
        down, across = np.indices((side, side)).reshape(2, -1)
        pixels = (corners[:, :1] + down) * values.shape[1] + corners[:, 1:] + across
        if wanted is not None:
            needed = wanted.take(pixels).any(1)
            pixels, corners = pixels[needed], corners[needed]
        noises, labels = noise.take(pixels), labels.take(pixels)
        self._inverses = np.empty((*pixels.shape, side**2))
        for batch, covariance in covariances(picture, corners, side, step):
            np.einsum("bii->bi", covariance)[...] += noises[batch]
            self._inverses[batch] = np.linalg.inv(covariance)
        centred = values.take(pixels) - picture.take(pixels).mean(1, float, keepdims=True)
        self._precisions = np.einsum("bii->bi", self._inverses).copy()
        self._gradients = (self._inverses @ centred[..., None])[..., 0]
        # A patch's Mahalanobis distance tells its scale. Silenced values must not add to it.
        self._silenced = centred**2 / SILENCED
        self._distances = (centred * self._gradients - self._silenced * ~labels).sum(1)
        self._counts = labels.sum(1)
        self._starts = np.arange(len(corners)) * side**2
        self.lattices = []
        for origin in product(range(side), repeat=2):
            places = (origin - corners) % side @ [side, 1]
            members = np.unique(pixels.take(self._starts + places), return_inverse=True)
            self.lattices.append(_Lattice(*members, places))

    def errors(self, lattice: _Lattice, labels: Array, noise: Array) -> tuple[Array, Array]:
        """Of predicting the lattice's pixels from all others, and the variances of those errors."""
        at, owner = self._starts + lattice.places, lattice.of_patch
        outlying = ~labels[owner]
        gradients, marginals = self._gradients.take(at), 1 / self._precisions.take(at)
        errors = gradients * marginals
        distances = abs(self._distances - gradients * errors + outlying * self._silenced.take(at))
        variances = np.maximum(marginals - noise[owner], 1e-12)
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
        gains = 1 / (self._precisions[patch, place] - signs / SILENCED)
        scaled = gains[:, None] * rows
        self._inverses[patch] -= np.einsum("bi,bj->bij", scaled, rows)
        self._precisions[patch] -= scaled * rows
        self._gradients[patch] -= scaled * gradients[:, None]
        self._distances[patch] -= gains * gradients**2 - signs * self._silenced[patch, place]
        self._counts[patch] += signs
