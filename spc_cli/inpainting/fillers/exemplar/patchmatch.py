"""PatchMatch (Barnes et al., 2009): a nearest-neighbour field for the N patches of a lattice.

Each patch has one source, at an offset from it. Offsets have shape (N, 2).
"""

from collections.abc import Sequence

import numpy as np

from spc_cli.core.types import Array
from spc_cli.inpainting.fillers.exemplar.level import Level
from spc_cli.inpainting.fillers.exemplar.patches import (
    LEAST_DISTANCE,
    Lattice,
    matching_weights,
    normalised,
    patches_of,
    read,
)
from spc_cli.inpainting.fillers.exemplar.voting import Blending, vote
from spc_cli.inpainting.fillers.windows import Windows

# A source that continues those of all four neighbours seems this much better. Large pieces stay
# sharp, where small ones would follow the layout more closely.
_COHERENCE = 0.35
# A source that is unusable all over has its distance raised by this factor and then by this amount.
# Without the second, a smooth guess would match itself better than any real texture.
_OVERLAP_PENALTY, _OVERLAP_COST = 10, 5.0
# The fraction of a difference in mean colour that is discounted, since voting corrects it.
_BIAS_DISCOUNT = 0.3
# Colours are compared at no more places per side than this, and in no more planes.
_SAMPLES, _PLANES = 11, 3
# Textures count this much more than in the layout.
_TEXTURE_WEIGHT = 2.2


class Field:
    def __init__(self, level: Level, lattice: Lattice) -> None:
        self.level, self.lattice = level, lattice
        self.offsets = np.zeros((len(lattice.cells), 2), np.intp)
        numbers = np.full(lattice.chosen.shape, -1)
        numbers[lattice.chosen] = np.arange(len(lattice.cells))
        self._numbers = np.pad(numbers, ((0, 0), (1, 1), (1, 1)), constant_values=-1)
        steps = (0, 0, 1), (0, 1, 0), (0, 0, -1), (0, -1, 0)
        found = np.array([self._number(lattice.cells + step) for step in steps])
        self._neighbours = np.where(found < 0, np.arange(len(lattice.cells)), found)

    def handed_to(self, child: "Field") -> list[Array]:
        """For the patches of a finer field, the offsets of the four around each."""
        zoom, centres = self.level.scale / child.level.scale, child.lattice.centres
        cells = centres.copy()
        places = (centres[:, 1:] + 0.5) / zoom - 0.5
        cells[:, 1:] = np.floor((places - self.lattice.first) / self.lattice.stride)
        found = np.array([self._number(cells + step) for step in np.ndindex(1, 2, 2)])
        first_of_window = np.searchsorted(self.lattice.cells[:, 0], centres[:, 0])
        found = np.where(found < 0, np.maximum(found.max(0), first_of_window), found)
        return list(np.rint(self.offsets[found] * zoom).astype(np.intp))

    def search(
        self,
        distance: "PatchDistance",
        offers: Sequence[Array],
        jumps: Sequence[int],
        rng: np.random.Generator,
    ) -> None:
        """Start from the best of the `offers`, if any. Try random jumps, then the neighbours."""
        places, radius = self.lattice.centres[:, 1:], self.lattice.radius
        least, most = radius - places, np.subtract(self.level.pixels.shape[2:], radius + 1) - places
        if offers:
            self.offsets = offers[0].clip(least, most)
        costs = distance.costs(self.offsets, np.arange(len(places)))

        def consider(offsets: Array, *, coherent: bool = True) -> None:
            offsets = np.minimum(np.maximum(offsets, least), most)
            old, keys = _keys(self.offsets), _keys(offsets)
            new = np.flatnonzero(keys != old)
            cost, votes = distance.costs(offsets[new], new), old[self._neighbours[:, new]]
            ours, theirs = (
                1 - coherent * _COHERENCE / 4 * (votes == each[new]).sum(0) for each in (keys, old)
            )
            better = cost * ours < costs[new] * theirs
            won = new[better]
            self.offsets[won], costs[won] = offsets[won], cost[better]

        for offer in offers[1:]:
            consider(offer, coherent=False)
        for jump in jumps:
            consider(self.offsets + rng.integers(-jump, jump + 1, self.offsets.shape))
        for neighbours in self._neighbours:
            consider(self.offsets[neighbours])

    def vote(self, fill: Array, weights: Array, blending: Blending) -> Array:
        sources = self.lattice.centres + np.pad(self.offsets, ((0, 0), (1, 0)))
        return vote(self.level, self.lattice, sources[:, None], None, fill, weights, blending)

    def _number(self, cells: Array) -> Array:
        """Of the patches in these cells, or -1."""
        cells = (cells + np.array([0, 1, 1])).clip(0, np.subtract(self._numbers.shape, 1))
        return self._numbers[*cells.T]


def _keys(offsets: Array) -> Array:
    return (offsets[:, 0] << 16) + offsets[:, 1]


class PatchDistance:
    """Compares the patches of a fill with proposed sources.

    Textures are smooth, so they are compared at only four places, as is what is unusable.
    `textures` has both, as its last axis.
    """

    def __init__(self, field: Field, textures: Windows, fill: Array, weights: Array) -> None:
        level, lattice = field.level, field.lattice
        radius, step = lattice.radius, -(-(2 * lattice.radius + 1) // _SAMPLES)
        self._centres, self._radius = lattice.centres, radius
        self._sources = patches_of(level.pixels[:, :_PLANES], radius, step)
        self._weights = normalised(matching_weights(weights, lattice.targets, radius, step))
        self._patches = read(fill[:, :_PLANES], lattice.targets, radius, step)
        self._textures, self._zoom = textures.planes, level.scale / textures.scale
        self._wanted = self._textures_at(self._centres[:, 0], self._centres[:, 1:])

    def costs(self, offsets: Array, patches: Array) -> Array:
        windows, places = self._centres[patches, 0], self._centres[patches, 1:] + offsets
        gaps = self._patches[patches]
        gaps -= self._sources[windows, *(places - self._radius).T].reshape(gaps.shape)
        weighted = gaps * self._weights[patches, None]
        distances = (np.vecdot(weighted, gaps) - _BIAS_DISCOUNT * weighted.sum(2) ** 2).sum(1)
        textures = self._textures_at(windows, places)
        unusable, gaps = textures[..., -1].mean(1), (textures - self._wanted[patches])[..., :-1]
        distances += _TEXTURE_WEIGHT / 4 * np.einsum("npt,npt->n", gaps, gaps) + LEAST_DISTANCE
        return distances * (1 + _OVERLAP_PENALTY * unusable) + _OVERLAP_COST * unusable

    def _textures_at(self, windows: Array, places: Array) -> Array:
        y, x = ((places + 0.5) * self._zoom).astype(np.intp).T
        _, height, width, planes = self._textures.shape
        corners = ((windows * height + y) * width + x)[:, None] + np.add.outer(
            [-width, width], [-1, 1]
        ).ravel()
        return self._textures.reshape(-1, planes).take(corners, 0, mode="clip")
