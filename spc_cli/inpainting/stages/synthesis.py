"""Rebuilding a region of a picture from patches that lie outside it.

The scheme is Wexler, Shechtman and Irani's (2007): match, average, repeat, from coarse to fine.
Matches are found as in PatchMatch (Barnes et al., 2009), on a lattice, all at once.
"""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from spc_cli.core.types import Array
from spc_cli.inpainting.canvas.chunks import taper
from spc_cli.inpainting.canvas.holes import corners, lattice, window_sums

SIDE = 9
_STRIDE = 3
_VALUES_AT_ONCE = 1 << 19


class Collage:
    """For each patch of a lattice that touches `region`, the place that it is copied from.

    `offsets` holds, per pixel, the step to its source, from a coarser collage.
    """

    def __init__(
        self, region: Array, usable: Array, offsets: Array | None, rng: np.random.Generator
    ) -> None:
        size = (SIDE, SIDE)
        starts = [lattice(length, SIDE, _STRIDE) for length in region.shape]
        touching = window_sums(region, starts, size) > 0
        self._region, self._usable, self._rng = region, usable, rng
        self._corners = corners(starts, touching)
        numbers = np.full(touching.shape, -1)
        numbers[touching] = own = np.arange(len(self._corners))
        around = sliding_window_view(np.pad(numbers, 1, constant_values=-1), (3, 3))[touching]
        neighbours = around.reshape(-1, 9)[:, 1::2].T
        self._neighbours = np.where(neighbours < 0, own, neighbours)

        self._pool = np.flatnonzero(usable)
        self._sources = self._anywhere()
        if offsets is not None:
            inherited = self._corners + offsets[tuple((self._corners + SIDE // 2).T)]
            self._sources = self._checked(inherited)

    def search(self, image: Array, reach: int) -> None:
        """Try the neighbours' sources, and random ones up to `reach` away."""
        windows = sliding_window_view(image, (SIDE, SIDE, image.shape[-1]))[:, :, 0]

        def distances(sources: Array) -> Array:
            total = np.empty(len(sources), np.float32)
            for part in self._parts(image):
                gap = windows[tuple(sources[part].T)] - windows[tuple(self._corners[part].T)]
                gap = gap.reshape(len(gap), -1)
                total[part] = np.vecdot(gap, gap)
            return total

        best = distances(self._sources)
        for candidates in self._candidates(reach):
            sources = self._checked(candidates)
            distance = distances(sources)
            better = distance < best
            best[better], self._sources[better] = distance[better], sources[better]

    def paste(self, image: Array, sharpness: float) -> None:
        """Replace the region by the mean of its patches, each faded towards its edge.

        Each takes the mean colour of its place, which on a gradient no source has.
        """
        from scipy.ndimage import uniform_filter

        means = uniform_filter(image, SIDE, axes=(0, 1))[SIDE // 2 :, SIDE // 2 :]
        shift = means[tuple(self._corners.T)] - means[tuple(self._sources.T)]
        sums, totals = np.zeros_like(image), np.zeros((*image.shape[:2], 1), np.float32)
        for step, weight in np.ndenumerate(taper((SIDE, SIDE), sharpness)):
            targets = tuple((self._corners + step).T)
            sums[targets] += weight * (image[tuple((self._sources + step).T)] + shift)
            totals[targets] += weight
        image[self._region] = sums[self._region] / totals[self._region]

    def doubled_offsets(self, space: tuple[int, ...]) -> Array:
        """The step to each pixel's source, for a picture of twice the size."""
        offsets = np.zeros((*self._region.shape, 2), np.int32)
        steps = np.indices((SIDE, SIDE)).reshape(2, -1).T
        # The middle of each patch is written last, so the nearest patch wins.
        for step in steps[np.argsort(-abs(steps - SIDE // 2).max(1), kind="stable")]:
            offsets[tuple((self._corners + step).T)] = 2 * (self._sources - self._corners)
        return offsets.repeat(2, 0).repeat(2, 1)[: space[0], : space[1]]

    def _candidates(self, reach: int) -> Iterator[Array]:
        for neighbour in self._neighbours:
            yield self._corners + (self._sources - self._corners)[neighbour]
        while reach:
            yield self._sources + self._rng.integers(-reach, reach + 1, self._sources.shape)
            reach //= 2

    def _checked(self, sources: Array) -> Array:
        """An unusable source gives way to the present one."""
        sources = np.clip(sources, 0, np.array(self._usable.shape) - 1)
        return np.where(self._usable[tuple(sources.T)][:, None], sources, self._sources)

    def _anywhere(self) -> Array:
        drawn = self._rng.choice(self._pool, len(self._corners))
        return np.stack(np.unravel_index(drawn, self._usable.shape), 1)

    def _parts(self, image: Array) -> Iterator[slice]:
        step = max(1, _VALUES_AT_ONCE // (SIDE * SIDE * image.shape[-1]))
        return (slice(start, start + step) for start in range(0, len(self._corners), step))


def usable_sources(excluded: Array) -> Array:
    """True at the corners of the patches that hold no excluded pixel."""
    starts = [np.arange(max(length - SIDE + 1, 0)) for length in excluded.shape]
    return window_sums(excluded, starts, (SIDE, SIDE)) == 0
