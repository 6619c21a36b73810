"""The outlines of a mask's holes, in order, by crack following (Rosenfeld, 1970).

A crack is the side that a pixel of a hole shares with one outside. All outlines are followed at
once, by pointer jumping, so the time goes with their length and not with their number.
"""

from typing import NamedTuple

import numpy as np

from spc_cli.core.types import Array

_OUTWARD = np.array([(-1, 0), (0, 1), (1, 0), (0, -1)])  # clockwise, in rows and columns
_LEFT = 3


class Loops(NamedTuple):
    """Closed sequences that lie one after another in an array. Each entry knows its own."""

    start: Array
    length: Array

    @classmethod
    def of(cls, labels: Array) -> "Loops":
        """From sorted labels."""
        _, starts, lengths = np.unique(labels, return_index=True, return_counts=True)
        return cls(starts.repeat(lengths), lengths.repeat(lengths))

    @property
    def position(self) -> Array:
        return np.arange(len(self.start)) - self.start

    def ahead(self, steps: int | Array) -> Array:
        """The index of the entry so many steps further round."""
        return self.start + (self.position + steps) % self.length


class Outlines(NamedTuple):
    """An entry for each crack. An outline runs clockwise round its hole."""

    points: Array
    """The middle of the crack, as row and column. A pixel spans from its index to the next."""
    loops: Loops
    hole: Array
    """The number of its hole, from 0. An island's outline belongs to the hole around it."""
    depth: Array
    """Of that hole, twice the area over the perimeter: a stroke's width, or a disc's radius."""


def trace(holes: Array) -> Outlines:
    """Of a (rows, columns) mask that marks something. Pixels that share a corner are one hole."""
    width = holes.shape[1] + 2
    flat, outward = np.pad(holes, 1).ravel(), _OUTWARD @ (width, 1)
    inside = np.flatnonzero(flat)
    found = [4 * inside[~flat[inside + step]] + side for side, step in enumerate(outward)]
    cracks = np.sort(np.concatenate(found))
    pixel, side = np.divmod(cracks, 4)
    ahead = pixel + outward[(side + 1) % 4]
    across = ahead + outward[side]
    straight_or_in = np.where(flat[ahead], 4 * ahead + side, 4 * pixel + (side + 1) % 4)
    following = np.where(flat[across], 4 * across + (side - 1) % 4, straight_or_in)
    first, to_go = _cycles(np.searchsorted(cracks, following))

    # The row of an island's first crack enters the hole at an outline that starts earlier.
    entries = np.flatnonzero(side == _LEFT)
    entry = entries[np.searchsorted(pixel[entries], pixel, "right") - 1]
    outer = np.where(side[first] == 0, first, first[entry[first]])
    while (outer != outer[outer]).any():
        outer = outer[outer]
    hole = np.unique(outer, return_inverse=True)[1]
    points = np.stack(np.divmod(pixel, width), 1) + (_OUTWARD[side] - 1) / 2
    depth = 2 * np.bincount(hole, points[:, 1] * _OUTWARD[side, 1]) / np.bincount(hole)
    order = np.lexsort((-to_go, first))
    return Outlines(points[order], Loops.of(first[order]), hole[order], depth[hole[order]])


def _cycles(following: Array) -> tuple[Array, Array]:
    """For each entry of a permutation, the least entry of its cycle and the steps to there."""
    first, to_go, stride = np.arange(len(following)), np.zeros(len(following), int), 1
    while (lower := first[following] < first).any():
        to_go = np.where(lower, to_go[following] + stride, to_go)
        first = np.minimum(first, first[following])
        following, stride = following[following], 2 * stride
    return first, to_go
