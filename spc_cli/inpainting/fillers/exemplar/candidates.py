"""Candidate layouts by patch-based synthesis (Wexler et al., 2007), and the selection among them.

Each is a fill of one coarse `Level`, of shape (height, width, features).
"""

from collections.abc import Sequence

import numpy as np

from spc_cli.core.progress import Monitor
from spc_cli.core.types import Array
from spc_cli.imageops.filters import blur
from spc_cli.inpainting.fillers.exemplar.efforts import Candidate
from spc_cli.inpainting.fillers.exemplar.exhaustive_search import (
    LEAST_DISTANCE,
    MATCHING_REACH,
    ExhaustiveSearch,
    closest,
)
from spc_cli.inpainting.fillers.exemplar.level import Level
from spc_cli.inpainting.fillers.exemplar.patches import Stencil, gather, lattice
from spc_cli.inpainting.fillers.exemplar.voting import Blending, Matches, vote

# Each patch averages this many matches. One that is worse than the best by the fraction _TOLERANCE
# has 1/e of its weight. Softer choices err less in colour; harder ones keep edges.
_MATCHES, _TOLERANCE = 10, 0.4
# More overlap between patches gives smoother joins, in a time that grows with its square.
_PATCHES_PER_SIDE = 4
# Candidates compete over regions of this many depths. The weight of each falls with its misfit to
# this power: blending those that disagree would leave a haze.
_REGION, _DECISIVENESS = 1.0, 7
# A source that overlaps the hole proves little.
_OVERLAP_PENALTY = 18


def radius_for(side: float, depth: float) -> int:
    return max(2, round(side * depth / 2))


def stride_for(radius: int) -> int:
    return max(2, round((2 * radius + 1) / _PATCHES_PER_SIDE))


def synthesise(
    level: Level,
    fill: Array,
    depth: float,
    candidate: Candidate,
    rng: np.random.Generator,
    monitor: Monitor,
) -> Array:
    """Match and average in turn, starting from `fill`."""
    radius = 0
    for side, guess_weight in candidate.rounds:
        if monitor.should_stop():
            break
        if fresh := radius != (radius := radius_for(side, depth)):
            search = ExhaustiveSearch(
                level, radius, candidate.transforms, round(candidate.reach * depth)
            )
            stencil, stride = Stencil(level, radius), stride_for(radius)
        cells, first = lattice(level, radius, stride, rng.integers(0, stride, 2))
        centres, weights = first + stride * np.argwhere(cells), level.weights(guess_weight)
        distances = search.distances(
            fill, weights, centres, candidate.distance_penalty / depth, candidate.overlap_penalty
        )
        chosen = closest(distances, _MATCHES)
        sources, transforms = search.centres[chosen], search.transforms[chosen]
        if fresh:
            search.narrow(distances)
        distances = np.take_along_axis(distances, chosen, 1) + np.float32(1e-9)
        least = distances.min(1, keepdims=True)
        votes = np.exp((1 - distances / least) / _TOLERANCE)
        # Patches that see more known pixels, and match them better, lead the others.
        taper = stencil.taper(1, MATCHING_REACH)
        evidence = weights.take(stencil.targets(centres)) @ (taper / taper.sum())
        votes *= evidence[:, None] ** 2 / (least * votes.sum(1, keepdims=True))
        matches = Matches(centres, sources, transforms, votes)
        voted = vote(stencil, matches, fill, weights, Blending(2, candidate.bias_correction))
        fill = level.membrane_blended(voted, candidate.membrane_weight)
    return fill


def select_best(
    fills: Sequence[Array],
    candidates: Sequence[Candidate],
    search: ExhaustiveSearch,
    centres: Array,
    depth: float,
) -> Array:
    """Region by region, the candidate whose patches are most like real ones.

    A patch's misfit is its distance to the best source over its own variance. The distance alone
    would reward a blur.
    """
    if len(fills) == 1:
        return fills[0]
    stencil = search.stencil
    level, targets = stencil.level, stencil.targets(centres)
    weights = level.weights(1)
    pixel_weights = weights.take(targets)[:, None] + np.float32(1e-6)
    pixel_weights /= pixel_weights.sum(-1, keepdims=True)
    misfits = np.zeros((*level.hole.shape, len(fills) + 1), np.float32)
    at = tuple((centres - level.corner).T)
    misfits[(*at, -1)] = 1
    for number, (fill, candidate) in enumerate(zip(fills, candidates, strict=True)):
        distances = search.distances(fill, weights, centres, 0, _OVERLAP_PENALTY).min(1)
        patches = gather(fill, targets)
        variances = (pixel_weights @ np.square(patches - pixel_weights @ patches)).sum((1, 2))
        ratios = (distances + 1e-9) / (variances + LEAST_DISTANCE)
        misfits[(*at, number)] = np.log(ratios) - candidate.bonus
    misfits = blur(misfits, _REGION * depth)
    misfits = misfits[..., :-1] / (misfits[..., -1:] + np.float32(1e-9))
    votes = np.exp(_DECISIVENESS * (misfits.min(-1, keepdims=True) - misfits))
    return np.vecdot(np.stack(fills, -1), (votes / votes.sum(-1, keepdims=True))[:, :, None])
