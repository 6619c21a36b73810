"""Exhaustive patch search: one matrix product compares N patches with all S sources of a level.

The distances have shape (N, S), so it suits only a coarse level.
"""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from spc_cli.core.types import Array
from spc_cli.imageops.filters import blur
from spc_cli.imageops.morphology import dilate
from spc_cli.inpainting.fillers.exemplar.efforts import PatchTransform
from spc_cli.inpainting.fillers.exemplar.level import Level
from spc_cli.inpainting.fillers.exemplar.patches import Stencil, gather, mirror

LEAST_DISTANCE = 2e-3
"""Added to every distance, so that the penalties still decide between perfect matches."""
MATCHING_REACH = 1.5
"""In radii: where a pixel's weight in matching would reach zero. More lets the edges count."""
# A transformed source has to be this much better than a plain one.
_TRANSFORM_PENALTY = 1.15

# Patches are compared at about this many places per side, blurred by this fraction of their step.
_SAMPLES = 7
_ANTIALIASING = 0.4
# Of this many sources, spread over the picture, only the best can be among a patch's matches.
_GROUP = 16
# The fraction of the sources that later rounds look at again.
_SHORTLIST, _LEAST_SHORTLIST = 0.2, 1000


class ExhaustiveSearch:
    """Every source of one radius within `reach` of the hole. Transformed ones are sparser."""

    def __init__(self, level: Level, radius: int, transforms: Sequence[int], reach: int) -> None:
        step = max(1, round((2 * radius + 1) / _SAMPLES))
        self.stencil, self._blur = Stencil(level, radius, step), _ANTIALIASING * step * (step > 1)
        inner = np.s_[level.margin : -level.margin, level.margin : -level.margin]
        allowed = _around(level, reach)[inner] & dilate(level.usable[inner])
        spacings = [1 if transform == PatchTransform.PLAIN else 2 for transform in transforms]
        places = [np.argwhere(allowed[::n, ::n]) * n + level.margin for n in spacings]
        self.centres = np.concatenate(places)
        self.transforms = np.repeat(transforms, [len(each) for each in places])
        indices = self.stencil.sources(self.centres, self.transforms)
        pixels = blur(level.pixels, self._blur)
        self._norms = np.vecdot(pixels, pixels).take(indices)
        patches = gather(pixels, indices)
        mirror(patches, self.transforms, level)
        self._patches = patches.reshape(len(patches), -1)
        self._unusable = (~level.usable).astype(np.float32).take(indices)

    def distances(
        self,
        fill: Array,
        weights: Array,
        centres: Array,
        distance_penalty: float,
        overlap_penalty: float,
        overlap_cost: float = 0,
    ) -> Array:
        """(centres, sources): the weighted mean squared difference, times the penalties.

        `distance_penalty` is for each pixel of distance, and `overlap_penalty` for a source that is
        wholly unusable. `overlap_cost` is added for that, lest a smooth guess match itself.
        """
        stencil = self.stencil
        targets, taper = stencil.targets(centres), stencil.taper(1, MATCHING_REACH)
        pixel_weights = _normalised(weights.take(targets) * taper)
        patches = gather(blur(fill, self._blur), targets)
        distances = (patches * (-2 * pixel_weights[..., None])).reshape(
            len(centres), -1
        ) @ self._patches.T
        distances += pixel_weights @ self._norms.T
        distances += np.vecdot(np.vecdot(patches, patches), pixel_weights)[:, None] + LEAST_DISTANCE

        needed = pixel_weights + _normalised(stencil.level.hole.take(targets) * taper)
        penalties = (needed * (overlap_penalty / 2)) @ self._unusable.T
        if overlap_cost:
            distances += penalties * np.float32(overlap_cost / overlap_penalty)
        here, there = (
            (each * distance_penalty).astype(np.float32) for each in (centres, self.centres)
        )
        away = (here[:, 0, None] - there[:, 0]) ** 2
        away += (here[:, 1, None] - there[:, 1]) ** 2
        penalties += np.sqrt(away, out=away)
        penalties += 1
        penalties *= np.where(
            self.transforms == PatchTransform.PLAIN, 1, _TRANSFORM_PENALTY
        ).astype(np.float32)
        distances *= penalties
        return np.abs(distances, out=distances)

    def narrow(self, distances: Array) -> None:
        """Keep only the sources that came nearest to being some patch's best."""
        count = max(round(_SHORTLIST * len(self.transforms)), _LEAST_SHORTLIST)
        ratios = (distances / (distances.min(1, keepdims=True) + np.float32(1e-9))).min(0)
        kept = np.sort(np.argsort(ratios)[:count])
        self.centres, self.transforms = self.centres[kept], self.transforms[kept]
        self._patches, self._norms = self._patches[kept], self._norms[kept]
        self._unusable = self._unusable[kept]


def closest(distances: Array, count: int) -> Array:
    """The columns of about the `count` smallest values in each row."""
    groups = distances.shape[1] // _GROUP
    if count == 1 or groups <= count:
        return distances.argmin(1)[:, None]
    grouped = distances[:, : groups * _GROUP].reshape(len(distances), _GROUP, groups)
    winners = np.argpartition(grouped.min(1), count, axis=1)[:, :count]
    return np.take_along_axis(grouped, winners[:, None], 2).argmin(1) * groups + winners


def _around(level: Level, reach: int) -> Array:
    """Near the hole, or anywhere if hardly anything there is usable."""
    near = np.zeros_like(level.usable)
    near[level.box] = level.hole
    near = ndimage.maximum_filter(near, 2 * reach + 1)
    return near if np.count_nonzero(near & level.usable) >= reach * reach else np.ones_like(near)


def _normalised(weights: Array) -> Array:
    weights = weights + np.float32(1e-6)
    return weights / weights.sum(1, keepdims=True)
