"""The working copy that every stage improves in turn."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from spc_cli.core.marks import across_channels
from spc_cli.core.types import Array
from spc_cli.imageops.morphology import MAX_DEPTH, along, hole_depth
from spc_cli.inpainting.canvas.context import Outcome, Run, Task

_PIXELS_AT_ONCE = 1 << 18
# An axis with fewer pairs of known neighbours gets the mean weight, since its own would be noise.
_LEAST_PAIRS = 100
# More values cost time, and no longer change the weights.
_MOST_VALUES = 1 << 22
# Weights beyond this factor would leave one axis with no smoothing at all.
_LIMIT = 10.0
# Between the mean step (1) and its square (2), which noise and a few edges would dominate.
_POWER = 1.5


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
        self.incomplete = ~across_channels(np.logical_and, self.known)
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
        return hole_depth(~across_channels(np.logical_or, self.known))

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


def measure_anisotropy(values: Array, known: Array) -> Array:
    """One weight per axis of space, with a geometric mean of one. Channels are last.

    A still video is far smoother in time than across a frame, and thick slices are rougher in
    depth. The two axes of a picture are taken to be alike.
    """
    axes = values.ndim - 1
    roughness = np.ones(axes)
    if axes < 3:
        return roughness.astype(np.float32)
    # Large data is judged on its middle.
    fraction = min((_MOST_VALUES / values.size) ** (1 / axes), 1)
    margins = [int(length * (1 - fraction) / 2) for length in values.shape[:-1]]
    box = tuple(slice(margin, -margin or None) for margin in margins)
    values, known = values[box], np.broadcast_to(known, values.shape)[box]
    for axis in range(axes):
        behind, ahead = along(axis, slice(None, -1)), along(axis, slice(1, None))
        pairs = known[behind] & known[ahead]
        steps = values[ahead][pairs] - values[behind][pairs]
        roughness[axis] = np.abs(steps).mean() + 1e-6 if len(steps) >= _LEAST_PAIRS else np.nan
    if np.isnan(roughness).all():
        return np.ones(axes, np.float32)
    logs = np.nan_to_num(_POWER * (np.nanmean(np.log(roughness)) - np.log(roughness)))
    return np.clip(np.exp(logs), 1 / _LIMIT, _LIMIT).astype(np.float32)
