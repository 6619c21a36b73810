"""Shot boundary detection by thresholding frame differences against their neighbours.

Takes a thumbnail of each frame, (at most 24, at most 24, channels), and needs only NumPy.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from spc_cli.core.types import Array

CUT_CONTEXT = 3
"""Whether a frame starts a shot depends on this many frames before it, and one fewer after."""

# A thumbnail's side, and the samples along each cell. More is slower, and takes motion for a cut.
_CELLS, _SAMPLES_PER_CELL = 24, 4
# With fewer known cells than this, a difference is too noisy to judge.
_LEAST_CELLS = 16
# A pan of up to this many cells a frame is no change. More lets two shots match by chance.
_SHIFT = 2
# A cut changes at least this fraction of the contrast, and this many times more than the frames
# around it do. Lower values also cut at passing objects; higher ones miss cuts within a scene.
_LEAST_CHANGE = 0.3
_SUDDENNESS = 2.5


def thumbnail(frame: Array, hidden: Array | None = None) -> Array:
    """Means of a (y, x) or (y, x, c) frame in a few cells; NaN where all of a cell is `hidden`."""
    sides = [max(length // _CELLS, 1) for length in frame.shape[:2]]
    steps = [-(-side // _SAMPLES_PER_CELL) for side in sides]
    sampled = np.s_[:: steps[0], :: steps[1]]
    values = np.atleast_3d(frame[sampled]).astype(np.float32)
    shown = np.ones(values.shape[:2], bool) if hidden is None else ~hidden[sampled]
    values = np.where(shown[..., None], values, 0)
    counts = shown[..., None].astype(np.float32)
    for axis, length in enumerate(shown.shape):
        starts = np.arange(count := min(_CELLS, length)) * length // count
        values, counts = (np.add.reduceat(each, starts, axis) for each in (values, counts))
    return values / np.where(counts > 0, counts, np.nan)


def find_cuts(thumbnails: Sequence[Array]) -> list[int]:
    """The frames that start a new shot."""
    changes = np.array([_change(*pair) for pair in pairwise(thumbnails)])
    cuts = []
    for index in np.flatnonzero(changes > _LEAST_CHANGE).tolist():
        before = changes[max(index - CUT_CONTEXT + 1, 0) : index]
        others = np.append(before, changes[index + 1 : index + CUT_CONTEXT])
        others = others[~np.isnan(others)]
        if not len(others) or changes[index] > _SUDDENNESS * np.median(others):
            cuts.append(index + 1)
    return cuts


def _change(first: Array, second: Array) -> float:
    """The least mean difference under a shift, over the contrast. NaN if too little is shown."""
    shown = ~np.isnan(first + second)[..., 0]
    if shown.sum() < _LEAST_CELLS:
        return np.nan
    both = np.concatenate([first[shown], second[shown]])
    contrast = float(abs(both - both.mean(0)).mean())
    padded = np.pad(second, [(_SHIFT, _SHIFT), (_SHIFT, _SHIFT), (0, 0)], constant_values=np.nan)
    steps = abs(sliding_window_view(padded, first.shape) - first).reshape(-1, first.size)
    counts = np.count_nonzero(steps >= 0, axis=1)
    overlap = 2 * counts >= counts.max()
    least = (np.fmax(steps, 0).sum(1)[overlap] / counts[overlap]).min()
    return float(least / contrast) if contrast else 0.0
