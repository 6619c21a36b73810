"""Between the data's own units and the z-scores that the stages work in."""

from collections.abc import Iterator

import numpy as np

from spc_cli.core.progress import Step
from spc_cli.core.types import Array
from spc_cli.inpainting.arrays import to_dtype

_VALUES_AT_ONCE = 1 << 20
# Channels whose deviations differ by less than this factor have one scale, as colours do. A
# higher factor lets a strong channel drown a weak one.
_COMMON_SCALE = 3.0
# An end of the range is a physical limit, such as sea level or saturation, if this fraction of
# the values lies within this fraction of the range from it. Looser limits clip more real peaks.
_CROWD, _AT_END = 0.03, 1e-3
# Amounts that come within this fraction of their range of zero, and never cross it, cannot.
_NEAR_ZERO = 0.01
# The range is at most this many deviations wide, though the sample may miss every rare value.
_MOST_DEVIATIONS = 1e3


class Units:
    """The mean, standard deviation and range of each channel's known values. Channels are last.

    A fill stays within that range, unless it is `open_ended`.
    """

    def __init__(self, values: Array, missing: Array, *, open_ended: bool = False) -> None:
        self._limits: list[tuple[float, float]] = []
        lows, highs, means, deviations = [], [], [], []
        for channel in range(values.shape[-1]):
            known = values[..., channel][~missing[..., channel]]
            if not known.size:  # a channel that is wholly ignored
                known = np.zeros(1, values.dtype)
            low, high = known.min(), known.max()
            # An odd stride meets every column, and a sample spares a large image a float64 copy.
            sample = known[:: len(known) // _VALUES_AT_ONCE | 1].astype(np.float64)
            size = max(abs(float(low)), abs(float(high))) or 1.0  # squares must not overflow
            sample /= size
            ends = float(low), float(high)
            self._limits.append(_limits(sample, *ends, size) if open_ended else ends)
            lows.append(low)
            highs.append(high)
            means.append(sample.mean() * size)
            span = float(high) / size - float(low) / size
            deviations.append(max(sample.std(), span / _MOST_DEVIATIONS) * size)
        self.low, self.mean = np.array(lows), np.array(means)
        self.varying = np.flatnonzero(self.low != np.array(highs))
        """The channels that are not constant. Only they need solving."""
        self.scale = np.array(deviations)[self.varying]
        if len(self.scale) and self.scale.max() / _COMMON_SCALE <= self.scale.min():
            self.scale[:] = (self.scale / len(self.scale)).sum()

    def standardise(self, values: Array, missing: Array) -> Array:
        """The varying channels as float32 z-scores, and zero where missing."""
        scores = np.empty((*values.shape[:-1], len(self.varying)), np.float32)
        for rows in _slabs(values):
            for index, channel in enumerate(self.varying):
                mean = self.mean[channel]
                plane = np.where(missing[rows, ..., channel], mean, values[rows, ..., channel])
                scores[rows, ..., index] = (plane - mean) / self.scale[index]
        return scores

    def restore(self, scores: Array, missing: Array, output: Array) -> None:
        """Write the missing values of `output`, kept within each channel's limits."""
        index_of = {channel: index for index, channel in enumerate(self.varying.tolist())}
        for rows in _slabs(output):
            for channel, (low, limits) in enumerate(zip(self.low, self._limits, strict=True)):
                holes, fill = missing[rows, ..., channel], low
                if (index := index_of.get(channel)) is not None:
                    fill = scores[rows, ..., index][holes] * self.scale[index] + self.mean[channel]
                    fill = to_dtype(np.clip(fill, *limits), output.dtype)
                output[rows, ..., channel][holes] = fill


def in_units(history: list[Step], scales: Array) -> list[Step]:
    """The history of a fit to values that were divided by these `scales`, in the data's units."""
    scale = float(scales.mean()) if history else 1.0
    return [Step(step.error * scale * scale, step.rank) for step in history]


def _limits(sample: Array, low: float, high: float, size: float) -> tuple[float, float]:
    """What measurements cannot pass. `sample` is in units of `size`."""
    span = high / size - low / size
    floor, ceiling = (
        end if (abs(sample - end / size) <= _AT_END * span).mean() >= _CROWD else beyond
        for end, beyond in ((low, -np.inf), (high, np.inf))
    )
    return max(floor, 0.0) if 0 <= low / size <= _NEAR_ZERO * span else floor, ceiling


def _slabs(array: Array) -> Iterator[slice]:
    step = max(1, _VALUES_AT_ONCE // array[0].size)
    return (slice(start, start + step) for start in range(0, len(array), step))
