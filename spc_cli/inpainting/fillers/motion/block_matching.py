"""Masked block matching across frames, for the hidden part of an object that passes a hole.

Blocks on the hole's boundary are sought in other frames by their known pixels, and the matches vote
on the rest. Only the foreground is compared and copied, so a car is found before any background.
Takes (t, y, x, channels). Gives one frame's layer, (y, x, channels + 1): premultiplied colour, and
then opacity.
"""

from functools import cache
from typing import NamedTuple

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from spc_cli.core.types import Array, Box
from spc_cli.inpainting.canvas.chunks import split, surround
from spc_cli.inpainting.fillers.motion.planes import dilate, shaped, to_cells

OPAQUE = 255
KNOWN_POWER = 4
"""A cell's weight is its known fraction to this power, so one that is partly hole counts little."""
FRAMES_AWAY = (1, 2, 3, 4, 6, 8, 11, 15, 20, 27)
"""A pose comes back with every stride, so far frames are worth a search."""

# In cells. Larger blocks match more surely and bend less; a smaller stride is smoother and slower.
_RADIUS, _STRIDE = 7, 4
_SIDE, _PAD = 2 * _RADIUS + 1, 2 * _RADIUS
# The search radius, in cells. More finds faster objects, at a cost that grows as its square.
_SEARCH, _SEARCH_PER_FRAME, _WIDEST_SEARCH = 6, 2, 40
# A block is tried where the uncertainty is above the first, the known fraction above the second,
# and the foreground's fraction of that above the third. Lower values spend time on weak evidence.
_LEAST_UNCERTAINTY, _LEAST_KNOWN, _LEAST_FOREGROUND = 0.2, 0.2, 0.03
# Opacity's weight beside a colour. More matches by outline, less by what is inside it.
_OPACITY_WEIGHT = 1.5
# The error grows by these fractions with distance. More prefers near matches to better ones.
_PENALTY_PER_FRAME, _PENALTY_PER_CELL = 0.05, 0.15
# A match must show this fraction of a block's known pixels. Of the foreground that it does not
# show, this fraction counts as error: else the best match is the one that hides the most.
_LEAST_OVERLAP, _HIDDEN_PENALTY = 0.3, 0.6
# Floors, so that neither a perfect match nor an empty block takes all the weight.
_LEAST_ERROR, _LEAST_ENERGY, _TINY_OVERLAP = 3e-3, 0.02, 1e-4
# Weights fall as this power of the error: more is sharper, less averages mistakes away. To save
# time, a match is left out under this fraction of the best weight.
_ERROR_POWER, _NEGLIGIBLE = 2.2, 0.03
# The layer is half faded under this many matches. Less lets a lone block end in a step.
_HALF_COVERAGE = 0.8
# Of the Gaussian windows, as fractions of half a block. Narrower is more local, and noisier.
_MATCHING_SIGMA, _VOTING_SIGMA = 0.5, 0.4
_BLOCKS_AT_ONCE = 64  # more is faster, and takes more memory


class _Blocks(NamedTuple):
    """Each is flat, with a row for each block."""

    corners: Array
    weights: Array
    """The weight of each cell."""
    weighted: Array
    """The layer times that weight."""
    energy: Array
    """Its square times that weight."""


class BlockMatcher:
    def __init__(self, values: Array, opacity: Array, holes: Array, cell: int) -> None:
        """`values` is (t, y, x, channels). Blocks are compared on squares of side `cell`."""
        self._values, self._opacity, self._holes, self._cell = values, opacity, holes, cell
        # A cached method would refer to itself, and keep the frames until the next collection.
        self._reductions: dict[int, tuple[Array, Array, Array]] = {}

    def match(self, frame: int, uncertainty: Array) -> Array:
        """The frame's layer, where it is uncertain."""
        colour = np.zeros_like(self._values[frame])
        opacity, total, coverage = np.zeros((3, *uncertainty.shape), np.float32)
        others = [frame + way * distance for distance in FRAMES_AWAY for way in (1, -1)]
        others = [other for other in others if 0 <= other < len(self._values)]
        limits = surround(np.argwhere(uncertainty > 0), (1, 1), 0, uncertainty.shape)
        taper = _gaussian(_SIDE * self._cell, _VOTING_SIGMA)
        for blocks in self._blocks(frame, uncertainty):
            found = [self._search(blocks, other, abs(other - frame)) for other in others]
            sources, errors = (np.stack(each, 1) for each in zip(*found, strict=True))
            energy = blocks.energy.sum(1, keepdims=True) + _LEAST_ENERGY
            weights = (errors / energy) ** -_ERROR_POWER * np.sqrt(energy)
            for block, nth in np.argwhere(weights > _NEGLIGIBLE * weights.max(1, keepdims=True)):
                windows = self._windows(blocks.corners[block], sources[block, nth], limits)
                if not windows:
                    continue
                (own, here, there), other = windows, others[nth]
                votes = taper[own] * ~self._holes[other][there]
                coverage[here] += votes
                votes *= weights[block, nth]
                total[here] += votes
                votes *= self._opacity[other][there] / np.float32(OPAQUE)
                opacity[here] += votes
                colour[here] += votes[..., None] * self._values[other][there]
        cover = coverage / (coverage + _HALF_COVERAGE)
        return np.dstack([colour, opacity]) * (cover / (total + np.float32(1e-30)))[..., None]

    def _cells(self, frame: int) -> tuple[Array, Array, Array]:
        """The layer, how far it is known, and the known foreground of the block at each corner."""
        if frame in self._reductions:
            return self._reductions[frame]
        opacity = self._opacity[frame] / np.float32(OPAQUE)
        layer = self._reduced(np.dstack([self._values[frame] * opacity[..., None], opacity]))
        clear = self._reduced(np.float32(1) - self._holes[frame])[..., 0] ** KNOWN_POWER
        foreground = _block_means(layer[..., -1] * clear)
        layer[..., -1] *= _OPACITY_WEIGHT
        return self._reductions.setdefault(frame, (layer, clear, foreground))

    def _blocks(self, frame: int, uncertainty: Array) -> list[_Blocks]:
        layer, clear, foreground = self._cells(frame)
        near = dilate(self._reduced(uncertainty)[..., 0] > _LEAST_UNCERTAINTY, _RADIUS // 2)
        corners = np.argwhere(near[::_STRIDE, ::_STRIDE]) * _STRIDE - _RADIUS
        known, opaque = (each[tuple(corners.T)] for each in (_block_means(clear), foreground))
        corners = corners[(known > _LEAST_KNOWN) & (opaque > _LEAST_FOREGROUND * known)]
        blocks = []
        for some in split(corners, _BLOCKS_AT_ONCE, _WIDEST_SEARCH):
            weights, values = _samples(clear, some) * _taper().ravel(), _samples(layer, some)
            weights /= weights.sum(1, keepdims=True)
            weighted = values * weights[:, None]
            energy = (weighted * values).sum(1)
            blocks.append(_Blocks(some, weights, weighted.reshape(len(some), -1), energy))
        return blocks

    def _search(self, blocks: _Blocks, frame: int, distance: int) -> tuple[Array, Array]:
        """The corner of each block's best match in the frame, and its error."""
        radius = min(_SEARCH + _SEARCH_PER_FRAME * distance, _WIDEST_SEARCH)
        box = surround(blocks.corners, (_SIDE, _SIDE), radius, self._cells(frame)[1].shape)
        layer, clear, foreground = (each[box] for each in self._cells(frame))
        places = np.argwhere(foreground[: 1 - _SIDE, : 1 - _SIDE] > _LEAST_FOREGROUND / 2)
        if not len(places):
            return blocks.corners, np.full(len(blocks.corners), np.inf, np.float32)
        shown, squares, sources = (
            _samples(each, places).reshape(len(places), -1).T
            for each in (clear, np.vecdot(layer, layer) * clear, layer * clear[..., None])
        )
        overlap = blocks.weights @ shown
        errors = (1 - _HIDDEN_PENALTY) * blocks.energy @ shown + blocks.weights @ squares
        errors += (
            _HIDDEN_PENALTY * blocks.energy.sum(1, keepdims=True) - 2 * blocks.weighted @ sources
        )
        errors = abs(errors) / (overlap + _TINY_OVERLAP) + _LEAST_ERROR
        places += [box[0].start, box[1].start]
        away = np.hypot(*(places.T[:, None] - blocks.corners.T[..., None]).astype(np.float32))
        errors *= (1 + _PENALTY_PER_FRAME * distance) * (
            1 + _PENALTY_PER_CELL / distance**0.5 * away
        )
        errors[overlap < _LEAST_OVERLAP] = np.inf
        return places[errors.argmin(1)], errors.min(1)

    def _windows(self, place: Array, source: Array, limits: Box) -> list[Box]:
        """The part of a block that is of use: within it, at its place and at its source."""
        here, there = (np.stack([place, source]) - _PAD) * self._cell
        low, high = np.array([(side.start, side.stop) for side in limits]).T - here
        low = np.maximum(low, -there).clip(0)
        high = np.minimum(high, self._holes.shape[1:] - there).clip(max=_SIDE * self._cell)
        starts = (0, here, there) if (low < high).all() else ()
        return [tuple(map(slice, low + start, high + start)) for start in starts]

    def _reduced(self, picture: Array) -> Array:
        """In cells, with a margin in which nothing is known."""
        return np.pad(shaped(to_cells(picture, self._cell)), ((_PAD, _PAD), (_PAD, _PAD), (0, 0)))


def _samples(picture: Array, corners: Array) -> Array:
    blocks = sliding_window_view(picture, (_SIDE, _SIDE), (0, 1))[tuple(corners.T)]
    return blocks.reshape(*blocks.shape[:-2], _SIDE**2)


def _block_means(cells: Array) -> Array:
    return cv2.filter2D(cells, -1, _taper() / _taper().sum(), anchor=(0, 0))


def _taper() -> Array:
    return _gaussian(_SIDE, _MATCHING_SIGMA)


@cache
def _gaussian(side: int, sigma: float) -> Array:
    """`sigma` is a fraction of half the side."""
    line = np.exp(-0.5 * np.square(np.linspace(-1, 1, side, dtype=np.float32) / sigma))
    return np.outer(line, line)
