"""Keeps repairs of comics, diagrams and screenshots flat and crisp.

Patches are averaged, which leaves greys that a drawing does not have, and they bring along marks
for which a blank background gives no reason. Both are undone here, hole by hole. Pictures are
z-scores of shape (height, width, channels), and masks are (height, width).
"""

import numpy as np
from scipy import ndimage

from spc_cli.core.boxes import bounds, with_margin
from spc_cli.core.types import Array
from spc_cli.imageops.filters import membrane
from spc_cli.imageops.morphology import dilate

# In pixels: the ring that tells the background, and the wider one that gives the palette.
_RIM, _SURROUNDINGS = 2, 16
# A step between neighbours is faint below this fraction of the contrast. Photographs are full of
# faint steps, and a drawing has at most this fraction. More would flatten a smooth sky.
_FAINT, _MOST_FAINT = 0.05, 0.08
# The palette has at most this many colours, which must cover this fraction of the surroundings.
_COLOURS, _LEAST_COVERED = 256, 0.95
# The fill's assumed error, as a fraction of the contrast. More clears a denser haze, and with it
# paler lines.
_ERROR = 0.04
# A colour is the background if this fraction of the rim is near it. Less would break up patterns.
_LEAST_BACKGROUND = 0.7
# And if half the rim is within this fraction of the contrast: JPEG's ringing is, but grain is not.
_FLAT = 0.005
# A mark may hold this many times the ink of a straight band between the places where it enters.
_MOST_WINDING = 1.5
# And may stray from them by this fraction of their span. A line takes 0.5, and a corner 0.7.
_MOST_REACH = 0.8
_PIXELS_AT_ONCE = 1 << 14
_TOUCHING = np.ones((3, 3), bool)


def keep_artwork_flat(values: Array, known: Array, holes: Array) -> None:
    """Clean the filled `holes` of `values` in place. Those in a photograph are left as they are."""
    if not holes.any():
        return
    box = with_margin(bounds(holes), _SURROUNDINGS)
    values, known, labels = values[box], known[box], ndimage.label(holes[box], _TOUCHING)[0]
    for label, extent in enumerate(ndimage.find_objects(labels), 1):
        box = with_margin(extent, _SURROUNDINGS)
        _clean(values[box], known[box], labels[box] == label)


def _clean(picture: Array, known: Array, hole: Array) -> None:
    around = known & dilate(hole, _SURROUNDINGS)
    pairs = around[:, 1:] & around[:, :-1]
    if not pairs.any():
        return
    colours = picture[around]
    contrast = np.ptp(colours, axis=0).max()
    steps = abs(picture[:, 1:][pairs] - picture[:, :-1][pairs]).max(1)
    if np.mean((steps > 0) & (steps < _FAINT * contrast)) <= _MOST_FAINT:
        palette, counts = np.unique(colours, axis=0, return_counts=True)
        common = np.argsort(-counts, kind="stable")[:_COLOURS]
        if counts[common].sum() >= _LEAST_COVERED * len(colours):
            error = _ERROR * contrast
            picture[hole] = _quantised(picture[hole], palette[common], counts[common], error)
    _clear_background(picture, known, hole, contrast)


def _quantised(pixels: Array, palette: Array, counts: Array, error: float) -> Array:
    """The most probable colour of the palette for each pixel, if its error is Gaussian."""
    variance = error**2 * pixels.shape[1]
    costs = np.vecdot(palette, palette) / 2 - variance * np.log(counts, dtype=np.float32)
    batches = np.array_split(pixels, len(pixels) // _PIXELS_AT_ONCE + 1)
    return palette[np.concatenate([(costs - batch @ palette.T).argmin(1) for batch in batches])]


def _clear_background(picture: Array, known: Array, hole: Array, contrast: float) -> None:
    """Inside a rim that is nearly all one colour, erase the marks that it gives no reason for."""
    rim = known & dilate(hole, _RIM)
    if not rim.any():
        return
    background = np.median(picture[rim], 0)
    on_rim = abs(picture[rim] - background).max(1)
    flat, faint = np.quantile(on_rim, [0.5, _LEAST_BACKGROUND])
    if flat > _FLAT * contrast or faint > _FAINT * contrast:
        return
    ink = abs(picture - background).max(-1) * (hole | rim)
    marks = ndimage.label(ink > _FAINT * contrast, _TOUCHING)[0]
    # What lies mostly behind marked parts of the rim, by harmonic measure, stays in any case.
    marked, held = (each[..., None].astype(np.float32) for each in (marks > 0, rim))
    kept = membrane(marked, held)[..., 0] > 0.5
    for label, box in enumerate(ndimage.find_objects(marks), 1):
        mark = marks[box] == label
        if (ends := mark & rim[box]).any():
            kept[box] |= mark & _is_explained(ink[box] * (mark & hole[box]), ink[box] * ends)
    picture[hole & ~kept] = background


def _is_explained(inside: Array, ends: Array) -> bool:
    """Whether a mark's ink in the hole only joins its ink on the rim, as a line or corner does."""
    span = np.hypot(*np.ptp(np.nonzero(ends), axis=1) + 1)
    reach = ndimage.distance_transform_edt(ends == 0)[inside > 0].max(initial=0)
    band = span * ends.sum() / (2 * _RIM)
    return bool(inside.sum() <= _MOST_WINDING * band and reach <= _MOST_REACH * span)
