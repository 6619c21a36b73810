"""Exhaustive patch search: one matrix product compares a window's N patches with its S sources.

The distances have shape (N, S), so it suits only a coarse level.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from spc_cli.core.boxes import common, origin, shape_of, widened, with_margin
from spc_cli.core.types import Array
from spc_cli.imageops.morphology import dilate
from spc_cli.imageops.planes import blur
from spc_cli.inpainting.fillers.exemplar.level import Level
from spc_cli.inpainting.fillers.exemplar.patches import (
    LEAST_DISTANCE,
    Lattice,
    matching_weights,
    normalised,
    read,
)

# Patches are compared at about this many places per side, blurred by this fraction of their step.
_SAMPLES, _ANTIALIASING = 7, 0.4
# Of this many sources, spread over the picture, only the best can be among a patch's matches.
_GROUP = 16
# Later searches look only at this fraction of the sources, if that leaves this many.
_SHORTLIST, _LEAST_SHORTLIST = 0.2, 1000
# The squared norm that keeps a source from being chosen.
_BARRED = 1e6


class Penalties(NamedTuple):
    distance: float
    """A source's distance grows by this fraction for each pixel that it lies away."""
    overlap: float
    """And by this if it is all hole. Less lets edges run on from the very boundary."""
    guess: float = 0
    """Added for such a source, lest a smooth guess match itself."""


class ExhaustiveSearch:
    """Every source of one radius within `reach` pixels of the holes' bounds."""

    def __init__(self, level: Level, radius: int, reach: int) -> None:
        self._level, self._radius = level, radius
        self._step = step = max(2, round((2 * radius + 1) / _SAMPLES))
        inside = tuple(slice(radius, length - radius) for length in level.pixels.shape[2:])
        area = common(with_margin(level.extent, reach), inside)
        self._shape, (rows, columns) = shape_of(area), widened(area, [radius // step * step] * 2)
        self._places = np.indices(self._shape).reshape(2, -1) + np.reshape(origin(area), (2, 1))
        pixels = self._smoothed(level.pixels[..., rows, columns])
        norms = np.square(pixels).sum(1, keepdims=True)
        self._planes = np.concatenate([pixels, norms, ~level.usable[..., rows, columns]], 1)
        self._barred = ~dilate(level.usable[:, 0, area[0], area[1]], 1, (1, 2)).reshape(
            len(pixels), -1
        )
        self._shortlists: dict[int, tuple[Array, Array]] = {}

    def nearest(
        self,
        fill: Array,
        weights: Array,
        lattice: Lattice,
        penalties: Penalties,
        count: int = 1,
        *,
        again: bool = False,
    ) -> tuple[Array, Array]:
        """About the `count` best sources (N, count, 3) of each patch, and their distances.

        A distance is the weighted mean squared difference, times the penalties. `again` says that
        more searches follow, which then try only the sources that came near to winning.
        """
        where = lattice.targets, self._radius, self._step
        pixel_weights = normalised(matching_weights(weights, *where))
        patches = read(self._smoothed(fill), *where)
        norms = np.vecdot(np.square(patches).sum(1), pixel_weights)[:, None] + LEAST_DISTANCE
        patches *= -2 * pixel_weights[:, None]
        queries = np.hstack([patches.reshape(len(patches), -1), pixel_weights])
        needed = pixel_weights + normalised(matching_weights(self._level.hole, *where))
        needed *= penalties.overlap / 2
        count = min(count, max(self._places.shape[1] // _GROUP - 1, 1))
        sources = lattice.centres[:, None].repeat(count, 1)
        found = np.empty(sources.shape[:2], np.float32)
        ends = np.searchsorted(lattice.centres[:, 0], range(len(self._planes) + 1))
        for window, own in enumerate(map(slice, ends, ends[1:])):
            columns, places = self._shortlists.get(window) or self._sources(window)
            distances = queries[own] @ columns[: queries.shape[1]]
            distances += norms[own]
            factors = needed[own] @ columns[queries.shape[1] :]
            if penalties.guess:
                distances += factors * np.float32(penalties.guess / penalties.overlap)
            factors += _remoteness(lattice.centres[own, 1:], places, penalties.distance)
            distances *= factors
            chosen = _closest(np.abs(distances, out=distances), count)
            sources[own, :, 1:] = places.T[chosen]
            found[own] = np.take_along_axis(distances, chosen, 1)
            kept = round(_SHORTLIST * places.shape[1])
            if again and kept >= _LEAST_SHORTLIST and window not in self._shortlists:
                distances /= distances.min(1, keepdims=True) + np.float32(1e-9)
                best = np.sort(np.argpartition(distances.min(0), kept)[:kept])
                self._shortlists[window] = columns.take(best, 1), places[:, best]
        return sources, found

    def _sources(self, window: int) -> tuple[Array, Array]:
        """A column for each: its pixels, their squared norms, and which are unusable."""
        view = sliding_window_view(self._planes[window], self._shape, (1, 2))
        columns = view[:, :: self._step, :: self._step].copy()
        columns = columns.reshape(len(view), -1, self._places.shape[1])
        columns[-2] += self._barred[window] * np.float32(_BARRED)
        return columns.reshape(-1, columns.shape[-1]), self._places

    def _smoothed(self, planes: Array) -> Array:
        return blur(planes, _ANTIALIASING * self._step)


def _remoteness(centres: Array, places: Array, penalty: float) -> Array:
    here, there = ((each * penalty).astype(np.float32) for each in (centres, places))
    left = np.column_stack([-2 * here, np.vecdot(here, here) + 1e-3, np.ones(len(here), "f4")])
    right = np.vstack([there, np.ones_like(there[0]), np.square(there).sum(0)])
    squares = left @ right
    np.sqrt(np.abs(squares, out=squares), out=squares)
    squares += 1
    return squares


def _closest(distances: Array, count: int) -> Array:
    """The columns of about the `count` smallest values in each row."""
    if count == 1:
        return distances.argmin(1)[:, None]
    groups = distances.shape[1] // _GROUP
    grouped = distances[:, : groups * _GROUP].reshape(len(distances), _GROUP, groups)
    winners = np.argpartition(grouped.min(1), count, axis=1)[:, :count]
    return np.take_along_axis(grouped, winners[:, None], 2).argmin(1) * groups + winners
