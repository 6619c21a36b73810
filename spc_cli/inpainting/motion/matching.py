"""Doubtful pixels from the blocks of nearby frames that best fit the rim.

Whatever moves in its own way, such as a passing car, is lost by the camera's motion and smeared by
the flow. A block that holds its visible part finds it in another frame, with the hidden part.
"""

from functools import cache
from typing import NamedTuple

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from spc_cli.core.types import Array
from spc_cli.inpainting.canvas.chunks import split, surround
from spc_cli.inpainting.motion.planes import blur, grow, shaped

# Blocks are matched on cells, of which a hole has about this many, so their cost is bounded.
_CELLS_IN_A_HOLE, _FINEST_CELL = 600, 2
# In cells. A block is compared at every second one.
_RADIUS, _STRIDE, _REACH = 6, 3, 10
_SIDE, _PAD = 2 * _RADIUS + 1, _RADIUS + _REACH
_FRAMES_AWAY = (-1, 1, -2, 2, -4, 4, -7, 7)
# Blocks are tried where the doubt is above this, and where this share of them is known.
_LEAST_DOUBT, _LEAST_RIM = 0.2, 0.15
# Borrowed pixels count this much beside known ones.
_BORROWED = 0.03
# A match seems this much worse for each frame and for each cell that it lies away.
_PER_FRAME, _PER_CELL = 0.08, 0.02
# A match must show this share of a block's known pixels.
_LEAST_OVERLAP = 0.4
_LEAST_ERROR, _LEAST_VARIANCE = 3e-3, 0.01
# Weights fall as this power of the error. Matches are half believed where it is this share of the
# block's variance.
_STRICTNESS, _TOLERANCE = 2.3, 0.7
_BLOCKS_AT_ONCE = 48


class _Blocks(NamedTuple):
    """Each is flat, with a row for each block."""

    corners: Array
    care: Array
    """The weight of each sample."""
    need: Array
    """How much the doubt is at each."""
    values: Array
    """(blocks, channels, samples)"""


class Matcher:
    def __init__(self, values: Array, holes: Array, hole_area: float) -> None:
        """`values` is (t, y, x, channels), with a first fill in its holes."""
        self._values, self._holes = values, holes
        self._cell = max(_FINEST_CELL, round((hole_area / _CELLS_IN_A_HOLE) ** 0.5))
        self._small = [blur(self._reduced(each), 2) for each in values]
        self._clear = [blur(self._reduced(np.float32(1) - each), 2)[..., 0] ** 4 for each in holes]

    def match(self, frame: int, doubt: Array) -> tuple[Array, Array]:
        """Other values for the frame, and how far each is to be believed, from 0 to 1."""
        sums = np.zeros((*doubt.shape, self._values.shape[-1] + 2), np.float32)
        others = [frame + n for n in _FRAMES_AWAY if 0 <= frame + n < len(self._values)]
        for blocks in self._blocks(frame, doubt):
            for other in others:
                sources, errors = self._search(blocks, other, abs(other - frame))
                for place, source, error in zip(blocks.corners, sources, errors, strict=True):
                    if np.isfinite(error):
                        self._add(sums, place, other, source, error)
        total = sums[..., -1:]
        means = sums[..., :-1] / (total + np.float32(1e-30))
        # A lone match would end in a step at the edge of its block.
        belief = (total[..., 0] > 0) / (1 + np.square(means[..., -1] / np.float32(_TOLERANCE)))
        return means[..., :-1], np.minimum(belief, blur(belief, 2 * self._cell + 1))

    def _blocks(self, frame: int, doubt: Array) -> list[_Blocks]:
        small, clear = self._reduced(doubt)[..., 0], self._clear[frame]
        borrowed = self._reduced(self._holes[frame] * (1 - doubt))[..., 0]
        near = grow(small > _LEAST_DOUBT, _RADIUS // 2)[::_STRIDE, ::_STRIDE]
        corners, taper = np.argwhere(near) * _STRIDE - _RADIUS, _bell(_SIDE, 0.6)[::2, ::2].ravel()
        corners = corners[_samples(clear, corners) @ taper > _LEAST_RIM * taper.sum()]
        return [
            _Blocks(
                some,
                _shares(_samples(clear + _BORROWED * borrowed, some) * taper),
                _shares(_samples(small, some) * taper),
                _samples(self._small[frame], some),
            )
            for some in split(corners, _BLOCKS_AT_ONCE, 3 * _REACH)
        ]

    def _search(self, blocks: _Blocks, frame: int, distance: int) -> tuple[Array, Array]:
        """The corner of each block's best match, and its error over the block's variance."""
        box = surround(blocks.corners, (_SIDE, _SIDE), _REACH, self._clear[frame].shape)
        clear, values = self._clear[frame][box], self._small[frame][box]
        places = np.argwhere(np.ones(np.subtract(clear.shape, _SIDE - 1), bool))
        shown, squares, sources = (
            _samples(each, places).reshape(len(places), -1)
            for each in (clear, np.vecdot(values, values) * clear, values * clear[..., None])
        )
        weighted = blocks.values * blocks.care[:, None]
        own = (weighted * blocks.values).sum(1)
        overlap = blocks.care @ shown.T
        errors = own @ shown.T + blocks.care @ squares.T
        errors -= 2 * weighted.reshape(len(own), -1) @ sources.T
        errors = (abs(errors) / (overlap + 1e-4) + _LEAST_ERROR) / (overlap + 1e-3) ** 1.5
        places += [box[0].start, box[1].start]
        away = np.hypot(*(places.T[:, None] - blocks.corners.T[..., None]).astype(np.float32))
        errors *= (1 + _PER_FRAME * distance) * (1 + _PER_CELL * away)
        errors[overlap < _LEAST_OVERLAP] = np.inf
        # A match is of use only as far as it shows what is in doubt.
        best = (errors / (blocks.need @ shown.T + 0.05)).argmin(1)
        variances = own.sum(1) - np.square(weighted.sum(2)).sum(1) + _LEAST_VARIANCE
        return places[best], errors[np.arange(len(best)), best] / variances

    def _add(self, sums: Array, place: Array, frame: int, source: Array, error: float) -> None:
        """Add the block's values, its error and a one, each times its weight."""
        side = _SIDE * self._cell
        starts = (np.stack([place, source]) - _PAD) * self._cell
        low = np.maximum(-starts.min(0), 0)
        high = np.minimum(sums.shape[:2] - starts.max(0), side)
        if (low < high).all():
            own, here, there = (tuple(map(slice, low + at, high + at)) for at in (0, *starts))
            weights = _bell(side, 0.45)[own] * ~self._holes[frame][there]
            weights *= np.float32(max(error, _LEAST_VARIANCE) ** -_STRICTNESS)
            sums[here][..., :-2] += weights[..., None] * self._values[frame][there]
            sums[here][..., -2] += weights * np.float32(error)
            sums[here][..., -1] += weights

    def _reduced(self, picture: Array) -> Array:
        """In cells, with a margin in which nothing is known."""
        below, right = (-length % self._cell for length in picture.shape[:2])
        whole = cv2.copyMakeBorder(picture, 0, below, 0, right, cv2.BORDER_REPLICATE)
        size = whole.shape[1] // self._cell, whole.shape[0] // self._cell
        small = cv2.resize(whole, size, interpolation=cv2.INTER_AREA)
        return np.pad(shaped(small), ((_PAD, _PAD), (_PAD, _PAD), (0, 0)))


def _samples(picture: Array, corners: Array) -> Array:
    blocks = sliding_window_view(picture, (_SIDE, _SIDE), (0, 1))[..., ::2, ::2][tuple(corners.T)]
    return blocks.reshape(*blocks.shape[:-2], (_RADIUS + 1) ** 2)


def _shares(weights: Array) -> Array:
    return weights / (weights.sum(1, keepdims=True) + np.float32(1e-9))


@cache
def _bell(side: int, sigma: float) -> Array:
    """`sigma` is a share of half the side."""
    line = np.exp(-0.5 * np.square(np.linspace(-1, 1, side, dtype=np.float32) / sigma))
    return np.outer(line, line)
