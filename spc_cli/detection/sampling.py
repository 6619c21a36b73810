"""Gibbs sampling (Geman and Geman, 1984) of which pixels of a grey picture are inliers.

Without colour, one pixel's label depends much on its neighbours'. Averaging the probabilities wipes
out small details, whose pixels each look wrong once the others are in doubt. Sampling whole
combinations of labels finds them again. Arrays are (1, height, width).
"""

import numpy as np

from spc_cli.core.types import Array
from spc_cli.detection.kriging import GAIN, Kriging
from spc_cli.detection.posterior import student
from spc_cli.detection.prediction import Prediction

# The first sweep is burn-in. More sweeps gain less than estimating the covariances anew.
_SWEEPS = 6
# Of the errors' Student's t. More degrees of freedom find more damage, and reject more detail.
_DEGREES_OF_FREEDOM = 7
# The prediction is averaged over the sweeps that doubt the pixel, and a little over the others.
_LEAST_DOUBT = 1e-3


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
    patches = Kriging(values[0], picture[0], labels, step, phase)
    outlier, repeats = (each.ravel() for each in competing)
    totals = np.zeros((4, values.size))
    for sweep in range(_SWEEPS):
        for lattice in (patches.lattices[n] for n in rng.permutation(len(patches.lattices))):
            pixels = lattice.pixels
            errors, variances = patches.errors(lattice, labels[pixels])
            likelihoods = (
                student(errors**2, GAIN**2 * variances, 1, _DEGREES_OF_FREEDOM) + repeats[pixels]
            )
            probabilities = likelihoods / (likelihoods + outlier[pixels])
            drawn = rng.random(len(pixels)) < probabilities
            patches.change(lattice, drawn.astype(int) - labels[pixels])
            labels[pixels] = drawn
            if sweep:
                doubt = 1 - probabilities + _LEAST_DOUBT
                totals[:, pixels] += probabilities, variances, doubt * errors, doubt
    means = (totals / (_SWEEPS - 1)).astype(np.float32).reshape(-1, *values.shape)
    scales = GAIN * np.sqrt(means[1, 0])
    return means[0], Prediction(values - means[2] / means[3], scales, scales)
