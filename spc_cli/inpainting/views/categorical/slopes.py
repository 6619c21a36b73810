"""Piecewise planar extrapolation, for slanted surfaces with jumps between them, as in a depth map.

Planes are fitted by least squares to (...) heights around given places, and continued to others.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from spc_cli.core.types import Array
from spc_cli.imageops.morphology import along

# Up to this many different values are always classes.
_FEW_LEVELS = 32
# On a surface, the usual step between unlike neighbours is under this fraction of the range.
_SMALL_STEP = 0.05
# Values are numbered regions, and no surface, if this fraction of neighbours are equal and the
# upper quartile of the other steps skips over this many of the values that occur.
_FLAT, _SKIPPED, _UPPER_QUARTILE = 0.8, 3, 0.75
# A jump is this many times this quantile of the steps. Lower splits noisy surfaces, and higher
# joins surfaces that lie close behind each other.
_JUMP, _USUAL_STEP = 3.0, 0.9
_RIDGE = 1e-3  # keeps the fit of a plane to points on one line solvable
# The radius of the window in which a slope is fitted, by the number of smooth axes.
_RADIUS = {1: 12, 2: 5, 3: 2, 4: 1}
_WINDOWS_AT_ONCE = 1 << 13
# Each round evens out the seams between the planes of one surface by about a pixel.
_ROUNDS = 40


@dataclass(frozen=True)
class Surfaces:
    heights: Array
    """From 0 to 1 where known, and NaN elsewhere."""
    ends: tuple[float, float]
    """The values that 0 and 1 stand for."""
    smooth: list[int]
    jump: float

    @classmethod
    def of(cls, values: Array, known: Array, smooth: list[int]) -> "Surfaces | None":
        """None if the values look like classes."""
        levels = np.unique(values[known]).astype(np.float64)
        if len(levels) <= _FEW_LEVELS or not smooth or levels[0] == levels[-1]:
            return None
        low, high = float(levels[0]), float(levels[-1])
        heights = (np.where(known, values, np.float64("nan")) / 2 - low / 2) / (high / 2 - low / 2)
        pairs, steps, skips = 0, [], []
        for axis in smooth:
            behind, ahead = along(axis, slice(None, -1)), along(axis, slice(1, None))
            both = known[behind] & known[ahead]
            pairs += int(np.count_nonzero(both))
            both &= values[behind] != values[ahead]
            steps.append(abs(heights[ahead][both] - heights[behind][both]))
            ranks = [np.searchsorted(levels, values[side][both]) for side in (behind, ahead)]
            skips.append(abs(ranks[1] - ranks[0]))
        sizes = np.concatenate(steps)
        if not len(sizes) or np.median(sizes) > _SMALL_STEP:
            return None
        skipped = np.quantile(np.concatenate(skips), _UPPER_QUARTILE)
        if len(sizes) < (1 - _FLAT) * pairs and skipped > _SKIPPED:
            return None
        return cls(
            heights,
            (low, high),
            smooth,
            _JUMP * min(float(np.quantile(sizes, _USUAL_STEP)), _JUMP * float(np.median(sizes))),
        )

    def extended(self, sources: Array, targets: Array) -> Array:
        """The value at each of the `targets` on the surface that its source lies on."""
        flat = np.ravel_multi_index(tuple(sources.T), self.heights.shape)
        _, first, source = np.unique(flat, return_index=True, return_inverse=True)
        batches = np.array_split(sources[first], -(-len(first) // _WINDOWS_AT_ONCE))
        slopes, variance = (
            np.concatenate(part)[source] for part in zip(*map(self._slopes, batches), strict=True)
        )
        away = (targets - sources)[:, self.smooth]
        # A slope is followed only as far as its error stays below a jump.
        slopes /= 1 + (np.square(away).sum(1) * variance / self.jump**2)[:, None]
        heights = self.heights.ravel()[flat] + (slopes * away).sum(1)
        heights = np.clip(self._evened(heights, slopes, targets), 0, 1)
        return self.ends[0] * (1 - heights) + self.ends[1] * heights

    def _slopes(self, places: Array) -> tuple[Array, Array]:
        """Those of a plane fitted around each place, short of any jump; and their variance."""
        radius = _RADIUS[len(self.smooth)]
        offsets = np.array(list(product(range(-radius, radius + 1), repeat=len(self.smooth))))
        rises = self._around(self.heights, places, offsets) - self.heights[tuple(places.T)][:, None]
        design = np.column_stack([offsets, np.ones(len(offsets))])
        inliers = abs(rises) <= self.jump * np.sqrt(abs(offsets).sum(1))
        rises = np.where(inliers, rises, 0)
        normal = np.einsum("nk,ki,kj->nij", inliers, design, design, optimize=True)
        inverse = np.linalg.inv(normal + _RIDGE * np.eye(design.shape[1]))
        planes = np.einsum("nij,nj->ni", inverse, rises @ design)
        misfit = (np.square(rises - planes @ design.T) * inliers).sum(1) / inliers.sum(1)
        return planes[:, :-1], misfit * np.einsum("nii->n", inverse[:, :-1, :-1])

    def _evened(self, heights: Array, slopes: Array, targets: Array) -> Array:
        """Average each target with what its neighbours on the same surface say of it."""
        whole, where = self.heights.copy(), tuple(targets.T)
        steps = np.eye(len(self.smooth), dtype=int)
        steps = np.concatenate([steps, -steps])
        rises = slopes @ steps.T
        for _ in range(_ROUNDS):
            whole[where] = heights
            change = self._around(whole, targets, steps) - rises - heights[:, None]
            heights = heights + np.where(abs(change) <= self.jump, change, 0).sum(1) / (
                len(steps) + 1
            )
        return heights

    def _around(self, heights: Array, places: Array, offsets: Array) -> Array:
        """(places, offsets) heights, which are NaN beyond the border."""
        index, inside = list(places.T[:, :, None]), np.ones((len(places), len(offsets)), bool)
        for axis, offset in zip(self.smooth, offsets.T, strict=True):
            moved = index[axis] + offset
            index[axis] = np.clip(moved, 0, heights.shape[axis] - 1)
            inside &= index[axis] == moved
        return np.where(inside, heights[tuple(index)], np.nan)
