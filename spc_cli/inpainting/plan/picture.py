"""A picture that stays in its own type, and is converted to z-scores a window at a time."""

from math import ceil, sqrt

import numpy as np

from spc_cli.core.types import Array, Box
from spc_cli.inpainting.arrays import to_dtype
from spc_cli.inpainting.canvas.units import Units

_PIXELS_SAMPLED = 1 << 16
# The contrast is the range of the values, but at most this many standard deviations, so that a few
# bright stars do not make all else look flat.
_MOST_CONTRAST = 12


class Picture:
    """`values` is (height, width, channels). The mask `known` grows with each fill."""

    def __init__(self, values: Array, known: Array) -> None:
        self.values, self.known = values, known
        step = ceil(sqrt(known.size / _PIXELS_SAMPLED)) | 1  # odd, lest it follow a screentone
        sample = values[::step, ::step][known[::step, ::step]]
        sample = sample if len(sample) else values[known]
        units = Units(sample, np.zeros(sample.shape, bool))
        wide = np.float32 if values.itemsize < 4 else np.float64
        self._mean: Array = units.mean.astype(wide)
        usual = units.scale.max() if len(units.scale) else abs(units.mean).max() or 1
        self._scale: Array = np.full(values.shape[-1], usual, wide)
        self._scale[units.varying] = units.scale
        contrast = np.ptp((sample - self._mean) / self._scale, axis=0).max() or 1
        self.grey_level = float(min(contrast, _MOST_CONTRAST)) / 255
        """A 255th of the picture's contrast: about the least step that can be seen."""
        self.black = (-self._mean / self._scale).astype(np.float32)

    def scores(self, box: Box, out: Array | None = None) -> Array:
        """(channels, height, width), and zero where unknown."""
        values, known = self.values[box], self.known[box]
        out = np.empty((values.shape[-1], *known.shape), np.float32) if out is None else out
        with np.errstate(all="ignore"):  # unknown pixels may hold anything
            for channel, plane in enumerate(out):
                plane[:] = (values[..., channel] - self._mean[channel]) / self._scale[channel]
        np.copyto(out, 0, where=~known)
        return out

    def stored(self, scores: Array) -> Array:
        """From (channels, pixels) to (pixels, channels) in the picture's own units and type."""
        return to_dtype(scores.T * self._scale + self._mean, self.values.dtype)
