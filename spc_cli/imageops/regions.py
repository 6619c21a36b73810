"""Connected regions and distances in masks, without SciPy and in a time that follows the marks."""

import numpy as np

from spc_cli.core.types import Array, Box


def components(mask: Array) -> list[tuple[Box, Array]]:
    """The bounds and the own mask of each 8-connected region of a (height, width) mask."""
    width = mask.shape[1] + 2
    flat = np.pad(mask, ((0, 0), (1, 1))).ravel()
    starts, stops = np.flatnonzero(flat[1:] != flat[:-1]).reshape(-1, 2).T
    if not len(starts):
        return []
    # A run of marks touches those of the next row from `first` up to `last`.
    first = np.searchsorted(stops, starts + width)
    counts = np.searchsorted(starts, stops + width, "right") - first
    upper = np.repeat(np.arange(len(starts)), counts)
    lower = np.repeat(first - counts.cumsum() + counts, counts) + np.arange(len(upper))
    labels = _roots(len(starts), upper, lower)
    order, regions = np.argsort(labels, kind="stable"), list[tuple[Box, Array]]()
    for runs in np.split(order, np.flatnonzero(np.diff(labels[order])) + 1):
        rows, left = np.divmod(starts[runs], width)
        right = stops[runs] % width
        top, side = int(rows[0]), int(left.min())
        shape = int(rows[-1]) + 1 - top, int(right.max()) - side
        edges = (rows - top)[:, None] * shape[1] + np.stack([left, right], 1) - side
        lengths = np.diff(edges.ravel(), prepend=0, append=shape[0] * shape[1])
        own = np.repeat(np.arange(len(lengths)) % 2 == 1, lengths).reshape(shape)
        regions.append((np.s_[top : top + shape[0], side : side + shape[1]], own))
    return regions


def _roots(count: int, ends: Array, other_ends: Array) -> Array:
    """The least node of each node's component in a graph, by hooking and pointer jumping."""
    roots = np.arange(count)
    while ((one := roots[ends]) != (other := roots[other_ends])).any():
        np.minimum.at(roots, np.maximum(one, other), np.minimum(one, other))
        while ((higher := roots[roots]) != roots).any():
            roots = higher
    return roots


def distances(sources: Array, most: float = np.inf) -> Array:
    """The Euclidean distance to the nearest of the `sources` in the last two axes, up to `most`."""
    height, width = sources.shape[-2:]
    most = min(most, height + width)
    rows = np.arange(height, dtype=np.float32)[:, None]
    above = rows - np.maximum.accumulate(np.where(sources, rows, -np.inf), -2)
    below = np.minimum.accumulate(np.where(sources, rows, np.inf)[..., ::-1, :], -2)
    upright = np.square(np.minimum(np.minimum(above, below[..., ::-1, :] - rows), most))
    squares, shift = upright.copy(), 1
    while shift < width and shift**2 < squares.max():
        aside = upright + shift**2
        np.minimum(squares[..., shift:], aside[..., :-shift], out=squares[..., shift:])
        np.minimum(squares[..., :-shift], aside[..., shift:], out=squares[..., :-shift])
        shift += 1
    return np.sqrt(squares)
