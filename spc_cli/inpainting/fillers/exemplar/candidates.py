"""Candidate layouts by patch-based synthesis (Wexler et al., 2007), and the selection among them.

Each is a fill of one coarse `Level`.
"""

from collections.abc import Sequence

import numpy as np

from spc_cli.core.progress import Monitor
from spc_cli.core.types import Array
from spc_cli.imageops.planes import blur
from spc_cli.inpainting.fillers.exemplar.efforts import Candidate
from spc_cli.inpainting.fillers.exemplar.exhaustive_search import ExhaustiveSearch, Penalties
from spc_cli.inpainting.fillers.exemplar.level import Level
from spc_cli.inpainting.fillers.exemplar.patches import (
    LEAST_DISTANCE,
    Lattice,
    matching_weights,
    normalised,
    read,
)
from spc_cli.inpainting.fillers.exemplar.voting import Blending, vote

# Each patch averages this many matches. One that is worse than the best by the fraction _TOLERANCE
# has 1/e of its weight. Softer choices err less in colour; harder ones keep edges.
_MATCHES, _TOLERANCE = 10, 0.55
# Candidates compete over regions of this many depths. The weight of each falls with its misfit to
# this power: blending those that disagree would leave a haze.
_REGION, _DECISIVENESS = 1.0, 7
# In that contest, a source that overlaps the hole proves little.
_JUDGING = Penalties(distance=0, overlap=18)


def radius_for(side: float, depth: float) -> int:
    return max(2, round(side * depth / 2))


def stride_for(radius: int) -> int:
    """About a quarter of the side. Less gives smoother joins, and takes longer."""
    return max(2, min(radius - 1, 3), radius // 2)


def synthesise(
    level: Level,
    fill: Array,
    depth: float,
    candidate: Candidate,
    rng: np.random.Generator,
    monitor: Monitor,
) -> Array:
    """Match and average in turn, starting from `fill`."""
    radii = [radius_for(side, depth) for side, _ in candidate.rounds]
    penalties = Penalties(candidate.distance_penalty / depth, candidate.overlap_penalty)
    for number, (radius, (_, guess_weight)) in enumerate(zip(radii, candidate.rounds, strict=True)):
        if monitor.should_stop():
            break
        if not number or radius != radii[number - 1]:
            search = ExhaustiveSearch(level, radius, round(candidate.reach * depth))
        stride, weights = stride_for(radius), level.weights(guess_weight)
        lattice = Lattice(level, radius, stride, rng.integers(0, stride, 2))
        again = radius in radii[number + 1 :]
        sources, distances = search.nearest(
            fill, weights, lattice, penalties, _MATCHES, again=again
        )
        distances += np.float32(1e-9)
        least = distances.min(1, keepdims=True)
        votes = normalised(np.exp(np.maximum((1 - distances / least) / _TOLERANCE, -20)))
        # Patches that see more known pixels, and match them better, lead the others.
        evidence = matching_weights(weights, lattice.targets, radius).mean(1, keepdims=True)
        votes *= evidence**2 / least
        blending = Blending(2, candidate.bias_correction)
        voted = vote(level, lattice, sources, votes, fill, weights, blending)
        fill = level.membrane_blended(voted, candidate.membrane_weight)
    return fill


def select_best(
    level: Level,
    fills: Sequence[Array],
    candidates: Sequence[Candidate],
    search: ExhaustiveSearch,
    lattice: Lattice,
    depth: float,
) -> Array:
    """Region by region, the candidate whose patches are most like real ones.

    A patch's misfit is its distance to the best source over its own variance. The distance alone
    would reward a blur.
    """
    if len(fills) == 1:
        return fills[0]
    weights = level.weights(1)
    pixel_weights = normalised(read(weights, lattice.targets, lattice.radius)).mT
    misfits = np.zeros((len(fills) + 1, *level.hole[:, 0].shape), np.float32)
    misfits[-1, *lattice.targets.T] = 1
    for number, (fill, candidate) in enumerate(zip(fills, candidates, strict=True)):
        distances = search.nearest(fill, weights, lattice, _JUDGING)[1][:, 0]
        patches = read(fill, lattice.targets, lattice.radius)
        variances = (np.square(patches - patches @ pixel_weights) @ pixel_weights).sum((1, 2))
        ratios = (distances + 1e-9) / (variances + LEAST_DISTANCE)
        misfits[number, *lattice.targets.T] = np.log(ratios) - candidate.bonus
    misfits = blur(misfits, _REGION * depth)
    misfits = misfits[:-1] / (misfits[-1] + np.float32(1e-9))
    votes = np.exp(_DECISIVENESS * (misfits.min(0) - misfits))
    return (np.stack(fills) * (votes / votes.sum(0))[:, :, None]).sum(0)
