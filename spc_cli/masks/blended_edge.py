"""Whether the pixels around a --missing-value area are a blend with that value.

Resampling and anti-aliasing mix the value into the next pixel or two. The distance from the value
is compared along lines that leave the area: across a blend it rises and then levels off, across
a hard edge it is level at once, and on a slope it goes on rising.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np

from spc_cli.core.marks import across_channels, marked_tiles
from spc_cli.core.types import Array
from spc_cli.media import Media

_STEPS = np.array([1, 3, 5])  # pixels from the area: in the blend, beyond it, and further on
# Distances closer than this ratio are level. Higher takes texture for a blend, and lower misses
# the weaker half of one.
_LEVEL = 0.8
# The excess of rising lines over falling ones, as a fraction, and in standard errors beyond that.
# On photographs, resampling gives 0.4 to 0.9, and a long hard edge at most 0.15.
_BLENDED, _STANDARD_ERRORS = 0.25, 2
_ENOUGH_LINES = 20_000  # more change nothing, and take time


class BlendedEdge:
    """Gathers evidence from any number of blocks."""

    def __init__(self) -> None:
        self._lines = self._rising = 0

    @property
    def is_found(self) -> bool:
        return self._rising > _BLENDED * self._lines + _STANDARD_ERRORS * self._lines**0.5

    def add(self, part: Media, value: Sequence[float], area: Array, unknown: Array) -> None:
        """`area` holds the value, and no line passes what is `unknown`."""
        if not np.isfinite(value).all():
            return
        layout, shape = part.layout, part.data.shape
        area, unknown = np.broadcast_to(area, shape), np.broadcast_to(unknown, shape)
        axes = [axis for axis, letter in enumerate(layout.replace("c", "")) if letter in "yx"]
        for box in marked_tiles(area, layout, _STEPS[-1]):
            if self._lines >= _ENOUGH_LINES:
                break
            pixels, *masks = (
                np.moveaxis(each[box], layout.index("c"), -1)
                if "c" in layout
                else each[box][..., None]
                for each in (part.data, area, unknown)
            )
            arrays = [pixels, *(across_channels(np.logical_or, mask) for mask in masks)]
            for axis, way in product(axes, (1, -1)):
                self._follow(value, *(np.moveaxis(each, axis, 0)[::way] for each in arrays))

    def _follow(self, value: Sequence[float], pixels: Array, area: Array, unknown: Array) -> None:
        room = max(len(area) - _STEPS[-1], 0)
        leaves = area[:room] & ~unknown[1 : room + 1]
        edges = np.flatnonzero(leaves)
        start, *line = np.unravel_index(edges, leaves.shape)
        places = (start + _STEPS[:, None], *line)
        samples = pixels[places][:, ~unknown[places].any(axis=0), : len(value)]
        near, beyond, far = np.abs(samples.astype(np.float64) - value).max(axis=-1)
        levels_off = beyond > _LEVEL * far
        self._lines += len(near)
        self._rising += int(np.count_nonzero(levels_off & (near < _LEVEL * beyond)))
        self._rising -= int(np.count_nonzero(levels_off & (beyond < _LEVEL * near)))
