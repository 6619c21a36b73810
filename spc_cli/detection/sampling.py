"""Gibbs sampling (Geman and Geman, 1984) of which pixels of a grey picture are inliers.

Without colour, one pixel's label depends much on its neighbours'. Averaging the probabilities wipes
out small details, whose pixels each look wrong once the others are in doubt. Sampling whole
combinations of labels finds them again. Arrays are (1, height, width).

Each patch keeps its precision matrix, in which an outlier is a very noisy pixel. That predicts
each pixel from the rest, as in `kriging`, and a change of label is a Sherman-Morrison update.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from spc_cli.core.types import Array
from spc_cli.detection.covariance import covariances, patch_corners
from spc_cli.detection.posterior import student
from spc_cli.detection.prediction import Prediction
from spc_cli.inpainting.canvas.chunks import taper

# Of the patches, in turn. Small ones have closer matches, and large ones see further.
_SIDES = (5, 7)
# The first sweep is burn-in. More sweeps gain less than estimating the covariances anew.
_SWEEPS = 6
# The variance of an outlier, in spans squared: enough to silence it.
_SILENCED = 4.0
# A covariance's own scale counts as this many pixels, against what the patch shows. More is
# steadier, and follows a change of contrast less.
_PRIOR_PIXELS = 4
# The errors follow Student's t, with this fraction of the predicted deviation as their scale.
# A lower gain or more degrees of freedom find more damage, and reject more detail.
_GAIN, _DEGREES_OF_FREEDOM = 0.83, 7
# The prediction is averaged over the sweeps that doubt the pixel, and a little over the others.
_LEAST_DOUBT = 1e-3


class _Lattice(NamedTuple):
    """Pixels a patch's side apart. Each patch has just one, so all can be drawn at once."""

    pixels: Array
    of_patch: Array
    """Which of `pixels` each patch has,"""
    places: Array
    """and where in the patch."""


def sample(
    values: Array,
    picture: Array,
    inlier: Array,
    competing: tuple[Array, Array],
    step: float,
    phase: int,
) -> tuple[Array, Prediction]:
    """The probability that each value is an inlier, and its prediction. All are (1, height, width).

    `picture` has the damage filled, and gives the covariances. `inlier` is the last probability.
    `competing` has the likelihoods of each value as an outlier, and as an unpredictable inlier.
    """
    rng = np.random.default_rng(phase)
    labels = (inlier > rng.random(inlier.shape)).ravel()
    patches = _Patches(values[0], picture[0], labels, step, phase)
    outlier, repeats = (each.ravel() for each in competing)
    totals = np.zeros((4, values.size))
    for sweep in range(_SWEEPS):
        for lattice in (patches.lattices[n] for n in rng.permutation(len(patches.lattices))):
            pixels = lattice.pixels
            errors, variances = patches.errors(lattice, labels[pixels])
            likelihoods = (
                student(errors**2, _GAIN**2 * variances, 1, _DEGREES_OF_FREEDOM) + repeats[pixels]
            )
            probabilities = likelihoods / (likelihoods + outlier[pixels])
            drawn = rng.random(len(pixels)) < probabilities
            patches.change(lattice, drawn.astype(int) - labels[pixels])
            labels[pixels] = drawn
            if sweep:
                doubt = 1 - probabilities + _LEAST_DOUBT
                totals[:, pixels] += probabilities, variances, doubt * errors, doubt
    means = (totals / (_SWEEPS - 1)).astype(np.float32).reshape(-1, *values.shape)
    scales = _GAIN * np.sqrt(means[1, 0])
    return means[0], Prediction(values - means[2] / means[3], scales, scales)


class _Patches:
    """Overlapping patches, each conditioned on those of its pixels that are inliers."""

    def __init__(
        self, values: Array, picture: Array, labels: Array, step: float, phase: int
    ) -> None:
        side = _SIDES[phase % len(_SIDES)]
        corners = patch_corners(values.shape, side, phase)
        self._taper = taper((side, side), 2).ravel()  # a patch predicts its middle best
        down, across = np.indices((side, side)).reshape(2, -1)
        pixels = (corners[:, :1] + down) * values.shape[1] + corners[:, 1:] + across
        noises = _SILENCED * ~labels[pixels]
        self._inverses = np.empty((*pixels.shape, side**2))
        for batch, covariance in covariances(picture, corners, side, step):
            np.einsum("bii->bi", covariance)[...] += noises[batch]
            self._inverses[batch] = np.linalg.inv(covariance)
        centred = values.take(pixels) - picture.take(pixels).mean(1, float, keepdims=True)
        self._precisions = np.einsum("bii->bi", self._inverses).copy()
        self._gradients = (self._inverses @ centred[..., None])[..., 0]
        # A patch's Mahalanobis distance tells its scale. Silenced values must not add to it.
        self._silenced = centred**2 / _SILENCED
        self._distances = (centred * self._gradients - self._silenced * (noises > 0)).sum(1)
        self._counts = labels[pixels].sum(1)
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
