"""FBCP-MP: fully Bayesian CP completion with mixture priors.

Zhao, Zhang and Cichocki, "Bayesian CP Factorization of Incomplete Tensors with Automatic Rank
Determination", IEEE TPAMI 37(9), 2015.

Symmetric matrices are packed: each is one row that holds its upper triangle. A sum of second
moments over the known entries is then a matrix product with the mask.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.linalg.lapack import spotrf, spotri, spotrs

from benchmarks.baselines.admm import Array

# The start is that of the authors' toolbox, which expects 8-bit values: hence the scale.
_RANK, _FIRST_NOISE_PRECISION, _ROOT_MEAN_SQUARE = 100, 1e4, 128.0
_VAGUE = 1e-6  # the shape and the rate of the gamma priors
# The mixture is the toolbox's too. On Lena under entries90 it scores 24.9 dB, where weights of
# exp(-distance^2) that sum to one score 21.6 dB: the rank then collapses to 11.
_NEIGHBOURS_WEIGHT = 5.0
_ITERATIONS = 15  # on the same image, the score settles by the twelfth
# The least relative size that single precision can tell from rounding, in a sum of squares.
_RESOLUTION = 1e-5
_NEGLIGIBLE = 1e-8  # of the strongest component's energy; weaker ones are pruned


def fbcp_mp(image: Array, missing: Array) -> Array:
    """Fill an image, with mixture priors down and across it."""
    known_share = 1 - float(missing.mean())
    mixtures = {axis: _mixture(image.shape[axis], known_share) for axis in (0, 1)}
    # Mixing multiplies a factor's size, so even a grey image needs a third factor to undo that.
    down, across, colours = fbcp(np.atleast_3d(image), np.atleast_3d(missing), mixtures)
    model = (down[:, None] * across) @ colours.T
    return np.where(missing, model.reshape(image.shape), image)


def fbcp(
    tensor: Array,
    missing: Array,
    mixtures: Mapping[int, Array],
    rank: int = _RANK,
    iterations: int = _ITERATIONS,
) -> list[Array]:
    """The posterior means of the factors, with a column for each component that survives.

    A known value is the CP model's plus noise of precision tau. Each row of each factor is drawn
    from N(0, diag(lambda)^-1), and tau and lambda have gamma priors. Mean-field updates raise the
    lower bound on the evidence, and a component that is not needed shrinks to nothing as its
    lambda grows. On an axis in `mixtures`, each row's mean is then mixed with its neighbours'.
    """
    known = np.where(missing, 0, tensor).astype(np.float64)
    count = int((~missing).sum())
    scale = float(np.linalg.norm(known) / np.sqrt(count)) / _ROOT_MEAN_SQUARE
    rank_zero = [np.zeros((length, 0)) for length in tensor.shape]
    if not scale:
        return rank_zero
    values, seen = (known / scale).astype(np.float32), (~missing).astype(np.float32)
    energy = count * _ROOT_MEAN_SQUARE**2

    rng = np.random.default_rng(0)
    means = [rng.random((length, rank), np.float32) for length in tensor.shape]
    means = [mixtures[n] @ mean if n in mixtures else mean for n, mean in enumerate(means)]
    identity = np.eye(rank, dtype=np.float32)[np.triu_indices(rank)]
    moments = [np.tile(identity, (length, 1)) for length in tensor.shape]
    tau, lambdas = _FIRST_NOISE_PRECISION, np.ones(rank)
    # Under mixtures one factor grows without end as another shrinks, which would overflow. So each
    # is held in a unit of its own, and the units' product is one.
    units = np.ones(tensor.ndim)
    for _ in range(iterations):
        left, right = np.triu_indices(len(lambdas))
        diagonal = left == right
        for axis in range(tensor.ndim):
            grams, pulls = _contract(seen, moments, axis), _contract(values, means, axis)
            precisions = tau * grams
            precisions[:, diagonal] *= 1 + _RESOLUTION
            precisions[:, diagonal] += lambdas * units[axis] ** 2
            mean, covariances = _gaussians(precisions, tau * pulls)
            means[axis] = mean = mixtures[axis] @ mean if axis in mixtures else mean
            moments[axis] = covariances + mean.take(left, 1) * mean.take(right, 1)

        squares = np.vstack([m[:, diagonal] * u**2 for m, u in zip(moments, units, strict=True)])
        lambdas = (_VAGUE + len(squares) / 2) / (_VAGUE + squares.sum(0) / 2)
        # The expected squared error, from the sums that the last axis has just used.
        model_energy = (grams * moments[-1]).sum(0, np.float64) @ (2 - diagonal)
        error = float(energy - 2 * (mean * pulls).sum(dtype=np.float64) + model_energy)
        tau = (_VAGUE + count / 2) / (_VAGUE + max(error, _RESOLUTION * energy) / 2)

        strengths = np.prod([np.square(each, dtype=np.float64).sum(0) for each in means], 0)
        if strengths.max() < _NEGLIGIBLE:  # too little is known to support any component
            return rank_zero
        kept = strengths >= _NEGLIGIBLE * strengths.max()
        sizes = np.array([np.linalg.norm(each) for each in means])
        sizes /= np.exp(np.log(sizes).mean())
        lambdas, units, pairs = lambdas[kept], units * sizes, kept[left] & kept[right]
        for axis, size in enumerate(sizes):
            means[axis] = means[axis][:, kept] / size
            moments[axis] = moments[axis].compress(pairs, 1) / size**2
    return [means[0] * scale, *means[1:]]


def _mixture(length: int, known_share: float) -> Array:
    """Adds its neighbours to each row. The less is known, the farther they reach."""
    distances = np.subtract.outer(np.arange(length), np.arange(length))
    weights = np.exp(-2 * known_share * distances**2) * (distances != 0)
    weights[weights < _NEGLIGIBLE] = 0  # denormal numbers are slow
    weights /= np.maximum(weights.sum(1, keepdims=True), _NEGLIGIBLE)
    return (np.eye(length) + _NEIGHBOURS_WEIGHT * weights).astype(np.float32)


def _contract(tensor: Array, matrices: Sequence[Array], axis: int) -> Array:
    """The unfolding along `axis` times the Khatri-Rao product of the other axes' matrices."""
    *shorter, longest = sorted(set(range(tensor.ndim)) - {axis}, key=lambda n: tensor.shape[n])
    result = np.tensordot(tensor.transpose(axis, *shorter, longest), matrices[longest], 1)
    for other in reversed(shorter):
        result = np.einsum("...jr,jr->...r", result, matrices[other])
    return result


def _gaussians(precisions: Array, pulls: Array) -> tuple[Array, Array]:
    """For each row, the mean and the packed covariance of exp(pull' x - x' precision x / 2)."""
    rank = pulls.shape[1]
    square = np.zeros((rank, rank), np.float32)
    upper = np.ravel_multi_index(np.triu_indices(rank), square.shape)
    means, covariances = np.empty_like(pulls), np.empty_like(precisions)
    for row, (precision, pull) in enumerate(zip(precisions, pulls, strict=True)):
        square.ravel()[upper] = precision
        root, failed = spotrf(square.T, lower=True)
        if failed:
            raise np.linalg.LinAlgError("a posterior precision is not positive definite")
        means[row] = spotrs(root, pull, lower=True)[0]
        covariances[row] = spotri(root, lower=True, overwrite_c=True)[0].T.take(upper)
    return means, covariances
