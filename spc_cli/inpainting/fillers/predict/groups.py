"""Non-local low-rank shrinkage of one chunk, after Dong et al. (2013) and Gu et al. (2014).

Block matching stacks similar patches into a matrix (patches, values), whose weak singular
directions are taken for noise. A canvas and N corners (N, axes) give a `Proposal` for its holes.
This is an addition to SPC.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod, sqrt

import numpy as np

from spc_cli.core.axes import MOST_COLOUR_CHANNELS
from spc_cli.core.boxes import origin
from spc_cli.core.progress import Monitor
from spc_cli.core.types import Array
from spc_cli.inpainting.canvas.canvas import Canvas, Proposal
from spc_cli.inpainting.canvas.channels import ChannelPrior, Projection
from spc_cli.inpainting.canvas.chunks import surround, taper
from spc_cli.inpainting.fillers.predict.patch_search import similar_patches
from spc_cli.inpainting.fillers.predict.scatter import Scatter

# More of either converges in fewer passes. A longer step oscillates in flat places.
_MOMENTUM, _STEP = 0.92, 1.45
# A group's filter serves this many passes. Making it costs about as much as they do.
_PASSES_PER_FILTER = 4
# Colour differences count this much more than brightness. More keeps patches of different hues
# apart, and matches their detail less well.
_COLOUR_WEIGHT = 1.5
# Principal components that are matched. Further ones cost time, and hold mostly noise.
_MATCHED_CHANNELS = 2
# The power of the channel prior: 0 ignores it, 1 trusts it. It is estimated from values that were
# filled under a prior already, so colours get less than in earlier stages. Many bands pin their
# covariance down far better than three colours do.
_COLOUR_TRUST, _BAND_TRUST = 0.5, 1.0
# A value's weight in the average falls as these powers of its patch's rank in the group and of
# the group's variance, and fades to the patch's edge. Steeper weights leave fewer to average.
_PLACE_POWER, _VARIANCE_POWER, _TAPER = 0.2, 0.5, 0.6
# That variance is taken among this many of the closest matches. The floor keeps one flat group
# from outweighing all others.
_CLOSEST, _LEAST_VARIANCE = 6, 0.003
# A group's lambda is noise^2 for every so many of its values, if it has the usual variance, and
# follows a power of its variance above a floor. Power 0 would smooth flat groups and leave busy
# ones as they are; 1 would treat all alike.
_VALUES_PER_NOISE = 27.5
_USUAL_VARIANCE, _BUSY_FLOOR, _BUSY_POWER = 0.05, 0.01, 0.6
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
    distance_penalty: float
    """The fraction that is added to a patch's dissimilarity for each pixel that it lies away."""
    noise: float = 1.0
    """A factor on the shrinkage."""

    def size(self, space: Sequence[int]) -> list[int]:
        return [min(self.side, length) for length in space]


@dataclass(frozen=True)
class Round:
    """What is done between one matching and the next."""

    noise: float
    """In standard deviations of the data."""
    passes: int
    components: int | None = None
    """How many principal components of the channels are shrunk, if not all.

    It needs whole pixels: restoring single values would pile errors into the other components.
    """


def shrink_groups(
    canvas: Canvas, patches: Patches, corners: Array, plan: Round, monitor: Monitor
) -> Proposal | None:
    """Group the patches at `corners` with their matches, and pull each group towards low rank.

    A pass removes from every group what looks like noise, averages the patches back into the
    holes, and restores the known values.
    """
    if monitor.should_stop():
        return None
    size = patches.size(canvas.space)
    box = surround(corners, size, patches.radius, canvas.space)
    values, slots = np.ascontiguousarray(canvas.values[box]), canvas.slots[box]
    trust = _COLOUR_TRUST if canvas.channels <= MOST_COLOUR_CHANNELS else _BAND_TRUST
    prior = ChannelPrior.of(values, range(len(size)), trust)
    mixing = prior.basis.T * np.float32(_COLOUR_WEIGHT / sqrt(canvas.channels))
    mixing[:, 0] /= _COLOUR_WEIGHT
    unmixing = _STEP * np.linalg.inv(mixing)[: plan.components]
    mixing = mixing[:, : plan.components]
    values = values.reshape(-1, canvas.channels)
    pixels = values @ mixing

    members = similar_patches(
        np.ascontiguousarray(pixels[:, :_MATCHED_CHANNELS].T).reshape(-1, *slots.shape),
        corners - origin(box),
        size,
        radius=patches.radius,
        count=patches.count,
        distance_penalty=patches.distance_penalty,
    )
    groups = Groups(pixels, members, size, slots >= 0)
    current = previous = values.take(groups.holes, 0)
    restore = None
    if not canvas.whole_pixels:
        restore = Projection(prior, current, canvas.known[box].reshape(values.shape)[groups.holes])
    for number in range(plan.passes):
        if monitor.should_stop():
            return None
        ahead = current + _MOMENTUM * (current - previous)
        pixels[groups.holes] = ahead @ mixing
        refit = plan.noise * patches.noise if number % _PASSES_PER_FILTER == 0 else None
        current, previous = ahead - np.dot(groups.excess(refit), unmixing), current
        if restore is not None:
            current = restore(current)
    return Proposal(slots.ravel()[groups.holes], current, groups.coverage)


class Groups:
    """Reads groups of patches from `pixels`, filters them, and averages them into the holes."""

    def __init__(self, pixels: Array, members: Array, size: Sequence[int], holes: Array) -> None:
        self._pixels, self._area, self._row_length = pixels, prod(size), size[-1]
        count, channels = members.shape[1], pixels.shape[1]
        row_starts = np.indices([*size[:-1], 1]).reshape(len(size), -1)
        strides = np.cumprod([1, *holes.shape[:0:-1]])[::-1]
        rows = (members @ strides)[:, :, None] + strides @ row_starts
        places = np.arange(1, count + 1, dtype=np.float32)
        shape = np.outer(places**-_PLACE_POWER, taper(size, _TAPER))

        self.holes = np.flatnonzero(holes)
        self.coverage = np.zeros(len(self.holes), np.float32)
        """The total weight of the patches on each hole pixel."""
        numbers = np.full(holes.size, -1, np.intp)
        numbers[self.holes] = np.arange(len(self.holes))
        # For as many groups as fit in the cache: the first pixel of each row of each patch.
        self._batches, self._filters = list[tuple[Array, Scatter]](), dict[int, Array]()
        per_batch = max(_VALUES_IN_CACHE // (count * self._area * channels), 1)
        for part in np.array_split(rows, -(-len(rows) // per_batch)):
            variance = self._gather(pixels, part[:, :_CLOSEST]).var(1).mean(1) + _LEAST_VARIANCE
            weights = np.multiply.outer(variance**-_VARIANCE_POWER, shape).ravel()
            scatter = Scatter(self._gather(numbers, part).ravel(), weights, channels)
            scatter.add_weights(self.coverage)
            self._batches.append((part, scatter))

    def excess(self, noise: float | None) -> Array:
        """What shrinkage takes from each hole pixel. Without `noise` the last filters serve."""
        totals = np.zeros((len(self.holes), self._pixels.shape[1]), np.float32)
        for number, (rows, scatter) in enumerate(self._batches):
            stacks = self._gather(self._pixels, rows)
            if noise is not None:
                self._filters[number] = noise_filters(stacks, noise, self._area)
            scatter.add(self._filters[number] @ stacks, totals)
        return totals / np.maximum(self.coverage, np.finfo(np.float32).tiny)[:, None]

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
    centring = np.eye(count, dtype=np.float32) - np.float32(1 / count)
    # Centring one side before the product keeps the offset out of float32 sums.
    gram = centring @ stacks @ stacks.mT @ centring
    variance = np.abs(np.einsum("bii->b", gram)) / (count * area)
    busy = (variance / _USUAL_VARIANCE + _BUSY_FLOOR) ** _BUSY_POWER
    gram /= (noise**2 * count * area / _VALUES_PER_NOISE * busy)[:, None, None]
    wiener = np.linalg.inv(gram + np.eye(count, dtype=np.float32))
    filters = wiener @ wiener
    filters += wiener
    return filters @ (centring / 2)
