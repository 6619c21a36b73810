"""A hole with what lies around it, and reading pictures between their pixels."""

import numpy as np
from scipy import ndimage

from spc_cli.core.boxes import bounds
from spc_cli.core.types import Array, Box
from spc_cli.imageops.filters import membrane

# The width in pixels of the known boundary to which a fill is joined.
_BOUNDARY = 2
# A fill covers the hole and this margin, on which it can be compared with what is known.
_MARGIN = 0.5
# Turns a difference over two pixels into a slope. More than the exact 0.5 keeps more grain.
_CUBIC_SLOPE = 0.75


class Surroundings:
    """`pixels` is (height, width, channels), brightness first.

    A *fill* covers only `box`. `depth` and `distance`, which is from the hole, are in pixels.
    """

    def __init__(self, pixels: Array, known: Array, hole: Array, depth: float) -> None:
        self.pixels = pixels * known[..., None]
        self.known, self.hole, self.depth = known, hole, depth
        self.usable = np.pad(known[1:-1, 1:-1], 1)
        """Known and not on the border, since `sample` repeats that for what lies beyond."""
        self.distance = ndimage.distance_transform_edt(~hole).astype(np.float32)
        self.centre = np.mean(np.nonzero(hole), 1)
        self.box = bounds(self.distance < _MARGIN * depth)


def points_of(box: Box) -> Array:
    """(2, height, width)"""
    return np.stack(np.meshgrid(*(np.r_[part] for part in box), indexing="ij"), dtype=np.float32)


def joined(fill: Array, pixels: Array, known: Array, hole: Array) -> Array:
    """Membrane (Poisson) blending: the fill in the hole, moved to meet the known pixels."""
    boundary = ndimage.maximum_filter(hole, 2 * _BOUNDARY + 1) & known
    fill = fill + membrane(pixels - fill, boundary[..., None].astype(np.float32))
    return np.where(hole[..., None], fill, pixels)


def sample(picture: Array, points: Array, *, cubic: bool = False) -> Array:
    """(..., channels) at points of shape (2, ...), which are first moved inside the border."""
    (height, width, channels), margin = picture.shape, int(cubic)
    points = points.astype(np.float32, copy=False)
    y, x = (
        np.clip(places.ravel(), margin, np.nextafter(length - 1 - margin, 0, dtype=np.float32))
        for places, length in zip(points, (height, width), strict=True)
    )
    top, left = np.floor(y), np.floor(x)
    firsts = top.astype(np.intp) * width + left.astype(np.intp) - margin * (width + 1)
    # Repeating the fractions is quicker than broadcasting them along a short last axis.
    down, across = ((each.repeat(channels).reshape(-1, channels)) for each in (y - top, x - left))
    flat, taps = picture.reshape(-1, channels), range(4 if cubic else 2)
    between = _cubic if cubic else _linear
    rows = (between(across, *(flat[m * width + n :].take(firsts, 0) for n in taps)) for m in taps)
    return between(down, *rows).reshape(*points.shape[1:], channels)


def _linear(fraction: Array, *values: Array) -> Array:
    before, after = values
    after -= before
    after *= fraction
    after += before
    return after


def _cubic(fraction: Array, *values: Array) -> Array:
    """Cubic convolution (Keys, 1981), as the Hermite spline that it is."""
    first, before, after, last = values
    step, rest = after - before, 1 - fraction
    leaving, arriving = _CUBIC_SLOPE * (after - first) - step, _CUBIC_SLOPE * (last - before) - step
    return before + fraction * (step + rest * (rest * leaving - fraction * arriving))
