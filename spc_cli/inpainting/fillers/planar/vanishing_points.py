"""Line segments (Burns et al., 1986), and their vanishing points by greedy consensus.

From a grey picture of shape (height, width) to homogeneous points (row, column, 1 or 0).
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from spc_cli.core.types import Array

# In pixels. More blur steadies the direction of a gradient, but merges fine slats.
_GRADIENT_SCALE = 0.8
# Gradients under this fraction of a strong one, at this percentile, are taken for grain.
_WEAKEST, _STRONG = 0.08, 99
# Each gradient joins two of this many bins of direction. Fewer let curves pass as lines.
_BINS = 16
# A segment has this many pixels, this length, and this many times its width in length.
_LEAST_PIXELS, _LEAST_LENGTH, _LEAST_ASPECT = 10, 8, 3.5
# The weightiest segments vote, and fewer still propose points, two at a time. More take longer.
_VOTERS, _PROPOSERS = 800, 32
# A segment may miss its point by this angle in radians, plus this many pixels over its length.
_ANGLE_TOLERANCE, _END_TOLERANCE = 0.012, 0.5
# Within this many tolerances, a segment is used up by a point.
_CLAIMED = 2.5
_REFINEMENTS = 5
# A segment nearer to the point than this many units would otherwise outweigh all others.
_NEAREST = 0.1


class Segments(NamedTuple):
    centres: Array
    """(2, N)"""
    normals: Array
    """(2, N), of unit length."""
    lengths: Array
    """(N,), in pixels."""


def line_segments(grey: Array, usable: Array) -> Segments:
    """The long, narrow regions of `usable` in which the gradient keeps its direction."""
    down, across = (
        ndimage.gaussian_filter(grey, _GRADIENT_SCALE, order=order) for order in ((1, 0), (0, 1))
    )
    strength = np.hypot(down, across) * ndimage.minimum_filter(usable, 5)
    y, x = np.nonzero(strength > _WEAKEST * np.percentile(strength, _STRONG))
    bins = np.floor(np.arctan2(down[y, x], across[y, x]) * (_BINS / (2 * np.pi))).astype(int)
    layers, at = np.zeros((_BINS, *grey.shape), bool), (np.stack([bins, bins + 1]) % _BINS, y, x)
    layers[at] = True
    within_layers = np.pad(np.ones((1, 3, 3)), ((1, 1), (0, 0), (0, 0)))
    labels = ndimage.label(layers, within_layers)[0][at]
    sizes = np.bincount(labels.ravel())[labels]
    labels = np.where(sizes[0] >= sizes[1], *labels)

    large = np.bincount(labels) >= _LEAST_PIXELS
    total, *moments = (
        np.bincount(labels, strength[y, x] * each)[large] for each in (1, y, x, y * y, y * x, x * x)
    )
    row, column, yy, yx, xx = np.divide(moments, total)
    yy, yx, xx = yy - row * row, yx - row * column, xx - column * column
    # A uniform bar of length L has the variance L² / 12.
    excess = np.hypot(xx - yy, 2 * yx)
    lengths, widths = np.sqrt(6 * abs(xx + yy + excess)), np.sqrt(6 * abs(xx + yy - excess))
    angles = np.arctan2(2 * yx, xx - yy) / 2
    kept = lengths > np.maximum(_LEAST_LENGTH, _LEAST_ASPECT * widths)
    normals = np.stack([np.cos(angles), -np.sin(angles)])
    return Segments(np.stack([row, column])[:, kept], normals[:, kept], lengths[kept])


def vanishing_points(segments: Segments, weights: Array) -> Iterator[tuple[Array, float]]:
    """Each point with the weight of its segments, strongest first. Centres should be of order 1."""
    order = np.argsort(-weights, kind="stable")[:_VOTERS]
    centres, normals, lengths, weights = (each[..., order] for each in (*segments, weights))
    lines = np.column_stack([*normals, -(normals * centres).sum(0)])
    tolerances = _ANGLE_TOLERANCE + _END_TOLERANCE / lengths

    def leverage(points: Array) -> Array:
        """Turns a point's product with each line into an angle, in tolerances."""
        y, x, w = points.T[..., None]
        distances = np.hypot(y - w * centres[0], x - w * centres[1])
        return 1 / (np.maximum(distances, _NEAREST * abs(w) + 1e-12) * tolerances)

    while len(free := np.flatnonzero(weights)[:_PROPOSERS]) > 2:
        first, second = np.triu_indices(len(free), 1)
        points = np.cross(lines[free[first]], lines[free[second]])
        points[~points.any(1), 2] = 1  # Segments of one line meet nowhere in particular.
        misfits = points @ lines.T * leverage(points)
        point = points[(np.maximum(1 - misfits**2 / 2, 0) @ weights).argmax()]
        for _ in range(_REFINEMENTS):
            scaled = lines.T * leverage(point)
            inliers = weights * np.exp(-np.square(point @ scaled))
            point = np.linalg.eigh((scaled * inliers) @ scaled.T)[1][:, 0]
        misfits = lines @ point * leverage(point)
        yield point, float(weights @ np.exp(-(misfits**2) / 2))
        weights[abs(misfits) < _CLAIMED] = 0
