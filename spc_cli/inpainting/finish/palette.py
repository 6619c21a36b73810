"""Keeps repairs of comics, diagrams and screenshots crisp.

Patches are averaged, which leaves greys that a drawing does not have. So where the surroundings use
few colours, each filled pixel takes one of them.
"""

import numpy as np

from spc_cli.core.boxes import bounds, with_margin
from spc_cli.core.types import Array
from spc_cli.imageops.morphology import dilate

# In pixels: the surroundings that give the palette.
_SURROUNDINGS = 16
# A step between neighbours is faint below this fraction of the contrast. Photographs are full of
# faint steps, and a drawing has at most this fraction. More would flatten a smooth sky.
_FAINT, _MOST_FAINT = 0.05, 0.08
# The palette has at most this many colours, which must cover this fraction of the surroundings.
_COLOURS, _LEAST_COVERED = 256, 0.95
# The fill's assumed error, as a fraction of the contrast. More clears a denser haze, and with it
# paler lines.
_ERROR = 0.04
_PIXELS_AT_ONCE = 1 << 14


def keep_palette(picture: Array, known: Array, hole: Array) -> None:
    """Quantise the filled `hole` of (channels, height, width) in place, if it is in a drawing."""
    rows, columns = with_margin(bounds(hole), _SURROUNDINGS)
    picture, known, hole = (each[..., rows, columns] for each in (picture, known, hole))
    around = known & dilate(hole, _SURROUNDINGS)
    colours = picture.reshape(len(picture), -1).compress(around.ravel(), 1)
    if not colours.size:
        return
    contrast = np.ptp(colours, axis=1).max()
    pairs = around[1:, 1:] & around[:-1, :-1]
    steps = abs(picture[:, 1:, 1:] - picture[:, :-1, :-1]).max(0)[pairs]
    if np.count_nonzero((steps > 0) & (steps < _FAINT * contrast)) >= _MOST_FAINT * len(steps):
        return
    palette, counts = np.unique(colours.T, axis=0, return_counts=True)
    common = np.argsort(-counts, kind="stable")[:_COLOURS]
    if counts[common].sum() >= _LEAST_COVERED * counts.sum():
        pixels, error = picture[:, hole].T, _ERROR * contrast
        picture[:, hole] = _quantised(pixels, palette[common], counts[common], error).T


def _quantised(pixels: Array, palette: Array, counts: Array, error: float) -> Array:
    """The most probable colour of the palette for each pixel, if its error is Gaussian."""
    variance = error**2 * pixels.shape[1]
    costs = np.vecdot(palette, palette) / 2 - variance * np.log(counts, dtype=np.float32)
    batches = np.array_split(pixels, len(pixels) // _PIXELS_AT_ONCE + 1)
    return palette[np.concatenate([(costs - batch @ palette.T).argmin(1) for batch in batches])]
