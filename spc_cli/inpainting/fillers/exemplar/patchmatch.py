"""PatchMatch (Barnes et al., 2009): a nearest-neighbour field for the N patches of a lattice.

Each patch has one source, so centres and sources have shape (N, 2), and transforms (N,).
"""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from spc_cli.core.types import Array
from spc_cli.inpainting.fillers.exemplar.exhaustive_search import LEAST_DISTANCE, MATCHING_REACH
from spc_cli.inpainting.fillers.exemplar.level import Level
from spc_cli.inpainting.fillers.exemplar.patches import (
    TRANSFORMS,
    Stencil,
    gather,
    lattice,
    mirror,
)
from spc_cli.inpainting.fillers.exemplar.voting import Blending, Matches, vote

Assignment = tuple[Array, Array]
"""The centre of each patch's source, and its transform."""

# A source that continues those of all four neighbours seems this much better. Large pieces stay
# sharp, where small ones would follow the layout more closely.
_COHERENCE = 0.25
# The penalty of a source that is unusable all over.
_OVERLAP_PENALTY = 8
# Added for such a source, or a smooth guess would match itself better than any real texture.
_OVERLAP_COST = 1.5
# The fraction of a difference in mean colour that is discounted, since voting corrects that bias.
_BIAS_DISCOUNT = 0.5
# A patch is compared at no more places per side than this.
_SAMPLES = 11
# Just over a half, so that float error cannot round one tie up and its neighbour down.
_ROUND_UP = 0.501


class NearestNeighbourField:
    def __init__(self, level: Level, radius: int, stride: int) -> None:
        self.level, self._radius, self._stride = level, radius, stride
        chosen, self._first = lattice(level, radius, stride)
        cells = np.argwhere(chosen)
        self.centres = self._first + stride * cells
        numbers = np.zeros(chosen.shape, np.intp)
        numbers[chosen] = np.arange(len(cells))
        nearest = ndimage.distance_transform_edt(~chosen, return_indices=True)[1]
        self._numbers = numbers[tuple(nearest)]
        self._neighbours = [self._near(cells + step) for step in ((0, 1), (1, 0), (0, -1), (-1, 0))]
        self.sources, self.transforms = self.centres.copy(), np.zeros(len(cells), np.intp)

    def handed_to(self, child: "NearestNeighbourField") -> list[Assignment]:
        """For the patches of a finer field, what each of the four around them would copy."""
        places = child.level.places_in(self.level, child.centres)
        cells = np.floor((places - self._first) / self._stride).astype(np.intp)
        return [
            (
                np.floor(self.level.places_in(child.level, sources) + _ROUND_UP).astype(np.intp),
                transforms,
            )
            for step in np.ndindex(2, 2)
            for sources, transforms in [self._continued(self._near(cells + step), places)]
        ]

    def search(
        self,
        fill: Array,
        weights: Array,
        offers: Sequence[Assignment],
        jumps: Sequence[int],
        rng: np.random.Generator,
    ) -> None:
        """Start from the best of the `offers`, if any. Try random jumps, then the neighbours."""
        distance = _PatchDistance(self.level, self._radius, self.centres, fill, weights)
        if offers:
            self.sources, self.transforms = self._inside(offers[0][0]), offers[0][1].copy()
        costs = distance.costs(self.sources, self.transforms, np.arange(len(self.centres)))

        def consider(sources: Array, transforms: Array, votes: Sequence[Assignment]) -> None:
            sources = self._inside(sources)
            new = np.flatnonzero((sources != self.sources).any(1) | (transforms != self.transforms))
            cost = distance.costs(sources[new], transforms[new], new)
            better = (
                cost * _discount(sources, transforms, votes)[new]
                < (costs * _discount(self.sources, self.transforms, votes))[new]
            )
            won = new[better]
            self.sources[won], self.transforms[won], costs[won] = (
                sources[won],
                transforms[won],
                cost[better],
            )

        for offer in offers[1:]:
            consider(*offer, [])
        votes = self._votes()
        for jump in jumps:
            steps = rng.integers(-jump, jump + 1, self.sources.shape)
            consider(self.sources + steps, self.transforms, votes)
        for neighbour in range(len(self._neighbours)):
            votes = self._votes()
            consider(*votes[neighbour], votes)

    def vote(self, fill: Array, weights: Array, blending: Blending) -> Array:
        ones = np.ones((len(self.centres), 1), np.float32)
        matches = Matches(self.centres, self.sources[:, None], self.transforms[:, None], ones)
        stencil = Stencil(self.level, self._radius)
        return vote(stencil, matches, fill, weights, blending)

    def _votes(self) -> list[Assignment]:
        continued = (self._continued(each, self.centres) for each in self._neighbours)
        return [(np.rint(sources).astype(np.intp), transforms) for sources, transforms in continued]

    def _continued(self, patches: Array, places: Array) -> Assignment:
        """Where these patches, if they were wider, would copy these places from."""
        transforms, steps = self.transforms[patches], places - self.centres[patches]
        return self.sources[patches] + np.vecdot(TRANSFORMS[transforms], steps[:, None]), transforms

    def _near(self, cells: Array) -> Array:
        return self._numbers[tuple(np.clip(cells, 0, np.array(self._numbers.shape) - 1).T)]

    def _inside(self, sources: Array) -> Array:
        margin = self.level.margin
        return np.clip(sources, margin, np.array(self.level.usable.shape) - margin - 1)


def _discount(sources: Array, transforms: Array, votes: Sequence[Assignment]) -> Array:
    factor = np.ones(len(transforms))
    for places, their_transforms in votes:
        same = (places[:, 0] == sources[:, 0]) & (places[:, 1] == sources[:, 1])
        factor -= _COHERENCE / len(votes) * (same & (their_transforms == transforms))
    return factor


class _PatchDistance:
    """Compares the patches of a fill with proposed sources."""

    def __init__(
        self, level: Level, radius: int, centres: Array, fill: Array, weights: Array
    ) -> None:
        self._stencil = stencil = Stencil(level, radius, -(-(2 * radius + 1) // _SAMPLES))
        targets = stencil.targets(centres)
        pixel_weights = weights.take(targets) * stencil.taper(1, MATCHING_REACH) + np.float32(1e-9)
        self._pixel_weights = pixel_weights / pixel_weights.sum(1, keepdims=True)
        self._patches = gather(fill, targets)
        self._needed = level.hole.take(targets) / np.float32(stencil.size) + self._pixel_weights / 4

    def costs(self, sources: Array, transforms: Array, patches: Array) -> Array:
        stencil, costs = self._stencil, np.empty(len(patches), np.float32)
        level = stencil.level
        for batch in stencil.batches(len(patches), each=4):
            indices, own = stencil.sources(sources[batch], transforms[batch]), patches[batch]
            gaps, pixel_weights = gather(level.pixels, indices), self._pixel_weights[own][:, None]
            mirror(gaps, transforms[batch], level)
            gaps -= self._patches[own]
            mean = (pixel_weights @ gaps)[:, 0, : level.colours]
            squares = (pixel_weights @ np.square(gaps, out=gaps)).sum((1, 2))
            unusable = (self._needed[own] * ~level.usable.take(indices)).sum(1)
            distances = squares - _BIAS_DISCOUNT * np.vecdot(mean, mean) + LEAST_DISTANCE
            costs[batch] = distances * (1 + _OVERLAP_PENALTY * unusable) + _OVERLAP_COST * unusable
        return costs
