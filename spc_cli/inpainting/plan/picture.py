"""A picture that stays in its own type, and is converted to z-scores a window at a time."""

from collections.abc import Iterable
from copy import copy
from math import ceil, sqrt

import numpy as np

from spc_cli.core.boxes import box_of, common, with_margin, within
from spc_cli.core.types import Array, Box
from spc_cli.inpainting.arrays import to_dtype
from spc_cli.inpainting.canvas.units import Units

_PIXELS_SAMPLED = 1 << 16
# The contrast is the range of the values, but at most this many standard deviations, so that a few
# bright stars do not make all else look flat.
_MOST_CONTRAST = 12


class Picture:
    """`values` is (height, width, channels). Each fill writes to it, and to the mask `known`."""

    def __init__(self, values: Array, known: Array) -> None:
        self.shape, self.channels = known.shape, values.shape[-1]
        self._parts = [(box_of(known.shape), values, known)]
        step = ceil(sqrt(known.size / _PIXELS_SAMPLED)) | 1  # odd, lest it follow a screentone
        sample = values[::step, ::step][known[::step, ::step]]
        sample = sample if len(sample) else values[known]
        units = Units(sample, np.zeros(sample.shape, bool))
        wide = np.float32 if values.itemsize < 4 else np.float64
        self._mean: Array = units.mean.astype(wide)
        usual = units.scale.max() if len(units.scale) else abs(units.mean).max() or 1
        self.scale: Array = np.full(values.shape[-1], usual, wide)
        self.scale[units.varying] = units.scale
        contrast = np.ptp((sample - self._mean) / self.scale, axis=0).max() or 1
        self.grey_level = float(min(contrast, _MOST_CONTRAST)) / 255
        """A 255th of the picture's contrast: about the least step that can be seen."""
        self.black = (-self._mean / self.scale).astype(np.float32)

    def around(self, box: Box, margin: int) -> Box:
        return common(with_margin(box, margin), box_of(self.shape))

    def excerpt(self, boxes: Iterable[Box], margin: int) -> "Picture":
        """Only the surroundings of these boxes, which are little to send to another process."""
        excerpt, windows = copy(self), [self.around(box, margin) for box in boxes]
        excerpt._parts = [(window, *self.at(window)) for window in windows]
        return excerpt

    def at(self, box: Box) -> tuple[Array, Array]:
        """Views of the values, and of which are known."""
        held, values, known = next(part for part in self._parts if common(part[0], box) == box)
        return values[within(box, held)], known[within(box, held)]

    def scores(self, box: Box, out: Array | None = None) -> Array:
        """(channels, height, width), and zero where unknown."""
        values, known = self.at(box)
        out = np.empty((values.shape[-1], *known.shape), np.float32) if out is None else out
        with np.errstate(all="ignore"):  # unknown pixels may hold anything
            for channel, plane in enumerate(out):
                plane[:] = (values[..., channel] - self._mean[channel]) / self.scale[channel]
        np.copyto(out, 0, where=~known)
        return out

    def stored(self, scores: Array) -> Array:
        """From (channels, pixels) to (pixels, channels) in the picture's own units and type."""
        return to_dtype(scores.T * self.scale + self._mean, self._parts[0][1].dtype)
