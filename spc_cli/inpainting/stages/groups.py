"""Low-rank shrinkage of groups of similar patches, in one chunk. This is an addition to SPC."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod, sqrt

import numpy as np

from spc_cli.core.axes import MOST_COLOUR_CHANNELS
from spc_cli.core.progress import Monitor
from spc_cli.core.types import Array
from spc_cli.inpainting.canvas.canvas import Canvas, Proposal
from spc_cli.inpainting.canvas.channels import ChannelPrior, Projection
from spc_cli.inpainting.canvas.chunks import surround, taper
from spc_cli.inpainting.canvas.holes import window_sums
from spc_cli.inpainting.stages.matching import similar_patches

_MOMENTUM = 0.82
_STEP = 1.5
# A group's filter serves this many passes. Making it costs more than all of them.
_PASSES_PER_FILTER = 3
# Colour differences count this much more than brightness in telling patches apart.
_COLOUR_WEIGHT = 1.5
_MATCHED_CHANNELS = 2
_VALUES_IN_CACHE = 1 << 17


@dataclass(frozen=True)
class Patches:
    """One size of patch, and how its groups are made."""

    side: int
    stride: int
    radius: int
    """How far to search."""
    count: int
    """Patches in a group."""
    nearness: float
    """The share by which a patch seems less alike for each pixel of distance."""
    noise: float = 1.0
    """A factor on the shrinkage."""
    doubt: float = 0.0
    """The share by which a wholly filled-in patch seems less alike."""

    def size(self, space: Sequence[int]) -> list[int]:
        return [min(self.side, length) for length in space]


def shrink_groups(
    canvas: Canvas, patches: Patches, corners: Array, noise: float, passes: int, monitor: Monitor
) -> Proposal | None:
    """Group the patches at `corners` with their likes, and pull each group towards low rank.

    A pass removes from every group what looks like `noise`, averages the patches back into the
    holes, and restores the known values.
    """
    if monitor.should_stop():
        return None
    size = patches.size(canvas.space)
    box = surround(corners, size, patches.radius, canvas.space)
    values, slots = canvas.values[box].copy(), canvas.slots[box]
    # Many bands pin their covariance down far better than three colours do.
    trust = 0.5 if canvas.channels <= MOST_COLOUR_CHANNELS else 1.0
    prior = ChannelPrior.of(values, range(len(size)), trust)
    mixing = prior.basis.T * np.float32(_COLOUR_WEIGHT / sqrt(canvas.channels))
    mixing[:, 0] /= _COLOUR_WEIGHT
    unmixing = np.linalg.inv(mixing)
    values = values.reshape(-1, canvas.channels)
    pixels = values @ mixing

    members = _match(pixels, slots >= 0, corners - [part.start for part in box], patches)
    groups = Groups(members, size, slots >= 0)
    current = previous = values[groups.holes]
    restore = None
    if not canvas.whole_pixels:
        restore = Projection(prior, current, canvas.known[box].reshape(values.shape)[groups.holes])
    for number in range(passes):
        if monitor.should_stop():
            return None
        ahead = current + _MOMENTUM * (current - previous)
        pixels[groups.holes] = ahead @ mixing
        refit = noise * patches.noise if number % _PASSES_PER_FILTER == 0 else None
        current, previous = ahead - groups.excess(pixels, refit) @ (_STEP * unmixing), current
        if restore is not None:
            current = restore(current)
    return Proposal(slots.ravel()[groups.holes], current, groups.coverage)


def _match(pixels: Array, holes: Array, corners: Array, patches: Patches) -> Array:
    size = patches.size(holes.shape)
    features = np.ascontiguousarray(pixels[:, :_MATCHED_CHANNELS].T).reshape(-1, *holes.shape)
    handicap = None
    if patches.doubt:
        starts = [np.arange(n - side + 1) for n, side in zip(holes.shape, size, strict=True)]
        filled = window_sums(holes, starts, size).astype(np.float32)
        handicap = 1 + patches.doubt / prod(size) * filled
    return similar_patches(
        features,
        corners,
        size,
        radius=patches.radius,
        count=patches.count,
        nearness=patches.nearness,
        handicap=handicap,
    )


class Groups:
    """Reads groups of patches from an image, filters them, and averages them into its holes."""

    def __init__(self, members: Array, size: Sequence[int], holes: Array) -> None:
        from scipy.sparse import csc_array

        groups, count, _ = members.shape
        self._area, self._row_length = prod(size), size[-1]
        row_starts = np.indices([*size[:-1], 1]).reshape(len(size), -1)
        strides = np.cumprod([1, *holes.shape[:0:-1]])[::-1]
        self._rows = (members @ strides)[:, :, None] + strides @ row_starts
        self._filters = np.empty((groups, count, count), np.float32)

        self.holes = np.flatnonzero(holes)
        numbers = np.full(holes.size, -1, np.int32)
        numbers[self.holes] = np.arange(len(self.holes), dtype=np.int32)
        targets = self._gather(numbers, self._rows).ravel()
        in_hole = targets >= 0
        columns = np.zeros(len(targets) + 1, np.int32)
        np.cumsum(in_hole, out=columns[1:])
        # The middle of a patch counts most, and so do the closest matches.
        weights = (
            np.arange(1, count + 1, dtype=np.float32)[:, None] ** -0.4 * taper(size, 1).ravel()
        )
        self._scatter = csc_array(
            (np.tile(weights.ravel(), groups)[in_hole], targets[in_hole], columns),
            shape=(len(self.holes), len(targets)),
        )
        self.coverage = self._scatter @ np.ones(len(targets), np.float32)
        """The total weight of the patches on each hole pixel."""

    def excess(self, pixels: Array, noise: float | None) -> Array:
        """What shrinkage takes from each hole pixel. Without `noise` the last filters serve."""
        groups, count, _ = self._rows.shape
        removed = np.empty((groups, count, self._area * pixels.shape[1]), np.float32)
        step = max(1, _VALUES_IN_CACHE // removed[0].size)
        for start in range(0, groups, step):
            part = slice(start, start + step)
            stacks = self._gather(pixels, self._rows[part])
            if noise is not None:
                self._filters[part] = noise_filters(stacks, noise, self._area)
            np.matmul(self._filters[part], stacks, out=removed[part])
        total = self._scatter @ removed.reshape(-1, pixels.shape[1])
        return total / (self.coverage[:, None] + np.float32(1e-12))

    def _gather(self, pixels: Array, rows: Array) -> Array:
        """Each row of a patch is taken as one opaque item, which spares indexing its values."""
        step = pixels[0].nbytes
        runs: Array = np.ndarray(
            len(pixels) - self._row_length + 1, f"V{step * self._row_length}", pixels, 0, (step,)
        )
        return runs[rows].view(pixels.dtype).reshape(*rows.shape[:2], -1)


def noise_filters(stacks: Array, noise: float, area: int) -> Array:
    """For each group (K, values), the K x K matrix that extracts its noise.

    With G the Gram matrix about the group's mean, W = (I + G / lambda)^-1 is the Wiener filter's
    complement. (W + W^2) / 2 spares strong components more. Busy groups get a larger lambda.
    """
    count = stacks.shape[1]
    differences = stacks - stacks[:, :1]  # keeps the offset out of float32 sums
    gram = differences @ differences.mT
    gram -= gram.mean(1, keepdims=True)
    gram -= gram.mean(2, keepdims=True)
    variance = np.einsum("bii->b", gram) / (count * area)
    threshold = noise**2 * count * area / 24 * (20 * variance + 0.01) ** 0.4
    gram /= threshold[:, None, None]
    gram += np.eye(count, dtype=np.float32)
    wiener = np.linalg.inv(gram)
    return (wiener + wiener @ wiener) / 2 - 1 / count
