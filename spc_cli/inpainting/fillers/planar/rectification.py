"""Rectifications: coordinates in which the lines of a scene run along the axes, so that it repeats.

Affine rectification of planes is as in Huang et al. (2014). Each rectification maps points of shape
(2, ...) both ways, and keeps the picture's scale near the hole.
"""

from itertools import combinations, islice

import numpy as np

from spc_cli.core.boxes import bounds
from spc_cli.core.types import Array
from spc_cli.inpainting.fillers.planar.surroundings import Surroundings
from spc_cli.inpainting.fillers.planar.vanishing_points import line_segments, vanishing_points

# Segments are sought this far from the hole, and their weight falls to 1/e over this distance.
_REACH, _FALLOFF = 2.5, 1.5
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
