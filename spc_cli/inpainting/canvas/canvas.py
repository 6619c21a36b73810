"""The working copy that every stage improves in turn."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from spc_cli.core.types import Array
from spc_cli.imageops.morphology import MAX_DEPTH, hole_depth
from spc_cli.inpainting.canvas.context import Outcome, Run, Task

_PIXELS_AT_ONCE = 1 << 18


class Proposal(NamedTuple):
    """New values for some of the hole pixels. A slot may stand more than once."""

    slots: Array
    values: Array
    weights: Array


class Canvas:
    """Normalised float32 `values` of shape (*space, channels), with their mask.

    `known` has the same shape, or one channel if whole pixels are missing. `anisotropy` says how
    alike neighbours are along each axis of space. Only `wanted` pixels and their surroundings
    are solved; by default that is every pixel with a missing value. Ignored pixels are neither
    known nor wanted: they hold a guess near the wanted ones, and zero elsewhere.
    """

    def __init__(
        self, values: Array, known: Array, anisotropy: Array, wanted: Array | None = None
    ) -> None:
        self.values, self.known = np.ascontiguousarray(values), np.ascontiguousarray(known)
        self.anisotropy = anisotropy
        self.anchored = self.known
        """What the smooth stages hold fixed: the known values, and a coarser level's solution."""
        self.incomplete = ~reduce(np.logical_and, np.moveaxis(self.known, -1, 0))
        self.wanted = self.incomplete if wanted is None else wanted & self.incomplete
        self.holes = np.flatnonzero(self.incomplete)
        self.slots = np.full(self.space, -1, np.int32)
        """Each pixel's place in `holes`, or -1."""
        self.slots.ravel()[self.holes] = np.arange(len(self.holes), dtype=np.int32)

    @property
    def space(self) -> tuple[int, ...]:
        return self.values.shape[:-1]

    @property
    def channels(self) -> int:
        return self.values.shape[-1]

    @property
    def whole_pixels(self) -> bool:
        return self.known.shape[-1] == 1

    @cached_property
    def depth(self) -> Array:
        """How far each pixel is from one with any known value."""
        return hole_depth(~reduce(np.logical_or, np.moveaxis(self.known, -1, 0)))

    @cached_property
    def channel_depth(self) -> Array:
        """How far each value is from a known one of its own channel, shaped like `known`."""
        if self.whole_pixels:
            return self.depth[..., None]
        return np.stack([hole_depth(~known) for known in np.moveaxis(self.known, -1, 0)], -1)

    @property
    def deep(self) -> Array:
        """The wanted pixels that are too far from known values to be solved at this size."""
        return (self.channel_depth.max(-1) >= MAX_DEPTH) & self.wanted

    @property
    def fill(self) -> Array:
        """A copy of the hole pixels: (len(holes), channels)."""
        return self.values.reshape(-1, self.channels).take(self.holes, 0)

    @fill.setter
    def fill(self, pixels: Array) -> None:
        self.values.reshape(-1, self.channels)[self.holes] = pixels

    def blend(self, proposals: Iterable[Proposal], step: float = 1.0) -> None:
        """Move missing values this fraction of the way to the weighted mean of their proposals.

        Nothing changes until the last proposal is in, so that all are made from one state.
        """
        sums = np.zeros((self.channels, len(self.holes)), np.float32)
        totals = np.zeros(len(self.holes), np.float32)
        for slots, values, weights in proposals:
            np.add.at(totals, slots, weights)
            for channel in range(self.channels):
                np.add.at(sums[channel], slots, values[:, channel] * weights)
        pixels = self.values.reshape(-1, self.channels)
        known = self.known.reshape(len(pixels), -1)
        for start in range(0, len(totals), _PIXELS_AT_ONCE):
            slots = start + np.flatnonzero(totals[start : start + _PIXELS_AT_ONCE])
            where = self.holes[slots]
            old = pixels.take(where, 0)
            new = (sums.take(slots, 1) / totals[slots]).T
            pixels[where] = np.where(known.take(where, 0), old, old + step * (new - old))

    def average(self, fill: Callable[[Task], Outcome], ways: Sequence[Task], run: Run) -> Outcome:
        """`fill` in several ways, which err differently, and keep the mean. Returns the last's."""
        start, mean, anchored = self.fill, self.fill, self.anchored
        for number, way in enumerate(run.each(ways)):
            self.fill, self.anchored = start, anchored
            outcome = fill(way)
            if number and run.monitor.should_stop():
                break  # an unfinished one would only dilute the others
            mean += (self.fill - mean) / (number + 1)
        self.fill = mean
        return outcome
