"""Rectifications: coordinates in which the lines of a scene run along the axes, so that it repeats.

Line segments (Burns et al., 1986) give vanishing points by greedy consensus, which are homogeneous:
(row, column, 1 or 0). Pairs of those give planes, as in Huang et al. (2014). Each rectification
maps points of shape (2, ...) both ways, and keeps the picture's scale near the hole.
"""

from collections.abc import Iterator
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from spc_cli.core.boxes import bounds
from spc_cli.core.types import Array
from spc_cli.inpainting.fillers.planar.surroundings import Surroundings

# Segments are sought this far from the hole, and their weight falls to 1/e over this distance.
_REACH, _FALLOFF = 2.5, 1.5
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
# A segment nearer to the point than this many units would otherwise outweigh all others.
_NEAREST = 0.1
_POINTS = 4
# Frames need this length of segments to the two first points, for each known pixel. Less would
# spend time on foliage and faces, and more would miss plain walls.
_LEAST_SUPPORT = 0.04
# Two directions make a plane if the sine of their angle is this, and its horizon is this far away.
_LEAST_SINE, _NEAREST_HORIZON = 0.3, 1.25
# A plane is used between these distances from its horizon, where the hole's centre is at 1.
_NEAREST, _FARTHEST = 0.45, 2.5
# The rank of a plane that has only one vanishing point, as a fraction of that point's support.
_LINES_PRIOR = 0.3
# Each must cover this fraction of the hole, and enlarge the square around it at most this much.
_LEAST_COVER, _MOST_GROWTH = 0.2, 6
# Keeps the points beyond a horizon finite.
_LEAST_DIVISOR = 0.05


class Rectification:
    """The homography that sends two vanishing points, relative to `centre`, to infinity."""

    def __init__(self, first: Array, second: Array, centre: Array) -> None:
        axes = [point / np.hypot(*point[:2]) for point in (first, second)]
        self._backward = np.column_stack([*axes, [*centre, 1]])
        self._backward[:2, :2] += np.outer(centre, self._backward[2, :2])
        self._forward = np.linalg.inv(self._backward)

    def forward(self, points: Array) -> Array:
        return _project(self._forward, points)

    def backward(self, points: Array) -> Array:
        return _project(self._backward, points)

    def covers(self, points: Array) -> Array:
        """Whether it distorts these points of the picture little enough."""
        divisors = _row(self._forward[2], points)
        return (divisors > _NEAREST) & (divisors < _FARTHEST)


def _row(row: Array, points: Array) -> Array:
    a, b, c = row.tolist()
    return a * points[0] + b * points[1] + c


def _project(homography: Array, points: Array) -> Array:
    y, x, divisors = (_row(row, points) for row in homography)
    return np.stack([y, x]) / np.maximum(divisors, _LEAST_DIVISOR)


def find_rectifications(scene: Surroundings, count: int) -> list[Rectification]:
    """The likeliest `count` and the picture's own, or none if few straight lines are near."""
    reach, centre = _REACH * scene.depth, scene.centre
    box = bounds(near := scene.distance < reach)
    usable = (scene.known & near)[box]
    segments = line_segments(scene.pixels[box][..., 0], usable)
    nearness = np.exp(-np.square(scene.distance[box] / (_FALLOFF * scene.depth))) * usable
    weights = segments.lengths * nearness[tuple(segments.centres.astype(int))]
    origin = centre - [part.start for part in box]
    segments = segments._replace(centres=(segments.centres - origin[:, None]) / reach)
    points = [
        (point * [reach, reach, 1], support)
        for point, support in islice(vanishing_points(segments, weights), _POINTS)
    ]
    if sum(support for _, support in points[:2]) <= _LEAST_SUPPORT * nearness.sum():
        return []

    ranked: list[tuple[float, Rectification]] = []
    for (first, one), (second, other) in combinations(points, 2):
        horizon = np.cross(first, second)
        least = max(
            _LEAST_SINE * np.hypot(*first[:2]) * np.hypot(*second[:2]),
            _NEAREST_HORIZON * scene.depth * np.hypot(*horizon[:2]),
        )
        if abs(horizon[2]) > least:
            ranked.append((np.sqrt(one * other), Rectification(first, second, centre)))
    for point, support in points[:2]:
        across = np.array([-point[1], point[0], 0])
        ranked.append((_LINES_PRIOR * support, Rectification(point, across, centre)))
    ranked.sort(key=lambda each: -each[0])
    hole = np.array(np.nonzero(scene.hole), np.float32)
    rectifications = islice(
        (rectification for _, rectification in ranked if _suits(rectification, hole)), count
    )
    return [*rectifications, Rectification(np.array([1, 0, 0]), np.array([0, 1, 0]), centre)]


def _suits(rectification: Rectification, hole: Array) -> bool:
    covered = rectification.covers(hole)
    if covered.mean() < _LEAST_COVER:
        return False
    before, after = (
        np.ptp(each, axis=1).max() for each in (hole, rectification.forward(hole[:, covered]))
    )
    return bool(after**2 <= _MOST_GROWTH * before**2)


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
    while len(free := np.flatnonzero(weights)[:_PROPOSERS]) > 2:
        first, second = np.triu_indices(len(free), 1)
        points = np.cross(lines[free[first]], lines[free[second]])
        points[~points.any(1), 2] = 1  # Segments of one line meet nowhere in particular.
        y, x, w = points.T[..., None]
        distances = np.maximum(np.hypot(y - w * centres[0], x - w * centres[1]), _NEAREST * abs(w))
        misfits = points @ lines.T / (distances * tolerances)  # angles, in tolerances
        best = (np.maximum(1 - misfits**2 / 2, 0) @ weights).argmax()
        yield (
            points[best] / np.linalg.norm(points[best]),
            float(weights @ np.exp(-(misfits[best] ** 2) / 2)),
        )
        weights[abs(misfits[best]) < _CLAIMED] = 0
