"""Where a hole's boundary is plain: a smooth surface and noise explain it.

The boundary is the ring of known pixels that touch the hole, in cells of a few pixels. The surface
is a moving least squares fit of planes to those cells (Lancaster and Salkauskas, 1981). Values are
in grey levels unless they are called scores.
"""

from math import ceil
from typing import NamedTuple

import numpy as np

from spc_cli.core.boxes import origin, shape_of
from spc_cli.core.types import Array, Box
from spc_cli.imageops.morphology import dilate
from spc_cli.imageops.planes import known_blur, resampled
from spc_cli.imageops.regions import components

RING = 2
"""The width of the boundary in pixels. What lies further away has no say."""
JPEG_BLOCK = 8
INK = 2.0
"""Ink is what departs from the surface by this many tolerances."""
DENOISING = 0.6
"""The Gaussian sigma in pixels that keeps noise from counting as ink."""
# A ground holds this share of the pixels within half a tolerance, and this of those with no ink.
# JPEG rings around ink of this many tolerances, so the second share leaves its blocks out.
_LEAST_BARE, _SHARPLY, _STRONG = 0.27, 0.74, 8
# The side of a cell in pixels, and at least this many depths. Larger cells hide thinner lines.
_CELL, _LEAST_CELL = 3, 1 / 40
# A cell is compared with the plane through those within this Gaussian sigma: in depths of the hole,
# and at least in pixels. Softer detail than that is continued as a surface.
_SPAN, _LEAST_SPAN = 0.5, 4.0
# A cell may miss that plane by this much, or by so many standard deviations of the noise's effect.
_TOLERANCE, _DEVIATIONS = 2.0, 4.0
# JPEG makes an edge ring by this fraction of its contrast, so that much is tolerated beside one.
_RINGING = 0.035
# Stronger noise than this is texture, and is better copied. Beside an edge it may be so many
# times that tolerance.
_MOST_NOISE, _RINGING_NOISE = 6.0, 1.5
# A ring with no ink is plain if this share of its cells is. The rest is put down to chance.
_LEAST_PLAIN = 0.94
# Refits that play down the cells which missed, so that a letter spoils only its own part of a ring.
_REFITS = 2
# Two plain cells belong to different surfaces if they differ by the first, plus a slope times their
# distance in pixels. The slope is the second on a ring that is plain all round, and else the third.
_STEP, _STEEPEST, _GENTLE = 12.0, 0.7, 0.12
# In pixels: inside the hole, the surface smooths the cells over about this distance.
_SMOOTHING = 3.0
# In squared pixels. It keeps a plane from tilting across a ring that is known on one side only.
_RIDGE = 1.5
# The surface is evaluated this many times per depth, and interpolated in between.
_SAMPLES = 4


class Boundary(NamedTuple):
    places: Array
    """(N, 2): the centres in the picture of the plain cells that lie on the main surface."""
    scores: Array
    """(N, channels): their means."""
    weights: Array
    """(N,): their pixels."""
    share: float
    """Of the boundary that they make up."""
    is_plain: bool
    """Whether that surface explains all of the boundary."""
    noise: float
    """The variance of the scores within a plain cell."""
    tolerance: float
    """The difference in scores that counts as detail."""
    depth: float

    def over(self, box: Box) -> Array:
        """The surface as (channels, height, width)."""
        step = max(self.depth / _SAMPLES, 2)
        shape = [ceil(length / step) + 1 for length in shape_of(box)]
        points = np.indices(shape).reshape(2, -1).T * step + np.subtract(origin(box), 0.5)
        lattice = _surface(points, self.places, self.scores, self.weights).T.reshape(-1, *shape)
        return resampled(lattice, shape_of(box), 1 / step, (0.5, 0.5))

    def is_ground(self, scores: Array, band: Array, box: Box) -> bool:
        """Whether the pixels of a `band` around the hole are either on the surface or far from it.

        So it is with print on paper and wires in a clear sky, and not in most of a photograph. A
        boundary that is nearly all plain needs no such proof.
        """
        if self.share >= _LEAST_PLAIN:
            return True
        misses = abs(known_blur(scores - self.over(box), band, DENOISING)).max(0) / self.tolerance
        clear = band & ~dilate(band & (misses > _STRONG), JPEG_BLOCK - 1)
        bare, near = (np.count_nonzero(misses[clear] < limit) for limit in (0.5, INK))
        return bool(np.mean(misses[band] < 0.5) >= _LEAST_BARE and bare >= _SHARPLY * near)


def read_boundary(
    scores: Array, hole: Array, known: Array, box: Box, depth: float, level: float
) -> Boundary | None:
    """`scores` (channels, height, width) and the masks cover the `box` of the picture.

    None if no part is plain.
    """
    ring, near_by = (known & dilate(hole, width) for width in (RING, JPEG_BLOCK))
    least = max(_TOLERANCE, _RINGING * float(np.ptp(scores[0][near_by])) / level)
    side, (y, x) = max(_CELL, round(_LEAST_CELL * depth)), np.nonzero(ring)
    cells = y // side * ring.shape[1] + x // side
    order = cells.argsort(kind="stable")
    y, x, starts = y[order], x[order], np.flatnonzero(np.diff(cells[order], prepend=-1))
    values = scores[:, y, x].T.astype(float) / level
    sums = np.add.reduceat(np.column_stack([np.ones(len(y)), y, x, values, values**2]), starts)
    counts, means = sums[:, 0], sums[:, 1:] / sums[:, :1]
    places, (colours, squares) = means[:, :2] + origin(box), np.split(means[:, 2:], 2, 1)
    variances = (squares - colours**2).clip(0) * (counts / np.maximum(counts - 1, 1))[:, None]
    spreads = variances.max(1)
    most_noise = max(_MOST_NOISE, _RINGING_NOISE * least)
    calm = spreads[(spreads <= (2 * most_noise) ** 2) & (counts > 2)]
    usual = float(np.sort(calm)[len(calm) // 2]) if len(calm) else 0.0
    tolerances = np.hypot(least, _DEVIATIONS * np.sqrt(min(usual, most_noise**2) / counts))

    apart = _squared_distances(places, places)
    span = max(_SPAN * depth, _LEAST_SPAN)
    near = np.exp(np.maximum(apart * np.float32(-0.5 / span**2), -30)) * counts.astype(np.float32)
    most_spread = least**2 + _DEVIATIONS**2 * usual / 2
    is_quiet = spreads <= most_spread
    trust = is_quiet + np.float32(1e-3)
    for _ in range(_REFITS + 1):
        misses = abs(_planes(places, places, colours, near * trust) - colours).max(1) / tolerances
        trust = (is_quiet / (1 + misses**4) + 1e-3).astype(np.float32)
    plain = is_quiet & (misses <= 1) & (usual <= most_noise**2)
    if not plain.any():
        return None
    apart, counts = np.sqrt(apart[plain][:, plain]), counts.astype(np.float32)
    gaps = np.maximum.reduce([abs(c[:, None] - c) for c in colours[plain].T.astype(np.float32)])
    main, tolerance = plain.copy(), float(np.sort(tolerances)[len(counts) // 2])
    # Between the separate sides of a stroke, an edge may lie hidden.
    is_faint = (misses <= INK) & (spreads <= INK**2 * most_spread)
    is_plain = bool(is_faint.all() and plain.mean() >= _LEAST_PLAIN) and (
        bool((gaps <= _STEP + _STEEPEST * apart).all()) or len(components(ring)) == 1
    )
    if not is_plain:
        alike = gaps <= _STEP + _GENTLE * apart
        main[plain] = alike[(alike @ counts[plain]).argmax()]
    noise = _trimmed_mean(variances[main & (counts > 1)].mean(1)) * level**2
    cells = places[main], colours[main] * level, counts[main]
    return Boundary(
        *cells, float(np.average(main, weights=counts)), is_plain, noise, tolerance * level, depth
    )


def _surface(points: Array, places: Array, values: Array, counts: Array) -> Array:
    squares = _squared_distances(points, places) + np.float32(_SMOOTHING**2)
    return _planes(points, places, values, counts / squares**2)


def _trimmed_mean(values: Array) -> float:
    """Without the greatest tenth."""
    return float(np.sort(values)[: ceil(0.9 * len(values))].mean()) if len(values) else 0.0


def _squared_distances(points: Array, others: Array) -> Array:
    (y, x), (other_y, other_x) = points.T.astype(np.float32), others.T.astype(np.float32)
    return np.square(y[:, None] - other_y) + np.square(x[:, None] - other_x)


def _planes(points: Array, places: Array, values: Array, weights: Array) -> Array:
    """At each point, the plane that fits the `values` at `places` under its row of `weights`."""
    centre = places.mean(0)
    y, x = (places - centre).T[..., None]
    terms = np.hstack([y**0, y, x, y * y, y * x, x * x, values, y * values, x * values])
    moments = weights @ terms
    moments = moments[:, 1:] / moments[:, :1]
    my, mx, yy, yx, xx = moments[:, :5].T[..., None]
    mean, by_y, by_x = np.split(moments[:, 5:], 3, 1)
    yy, yx, xx = yy - my * my + _RIDGE, yx - my * mx, xx - mx * mx + _RIDGE
    by_y, by_x = by_y - my * mean, by_x - mx * mean
    dy, dx = (points - centre).T[..., None] - (my, mx)
    rise = dy * (xx * by_y - yx * by_x) + dx * (yy * by_x - yx * by_y)
    return mean + rise / (yy * xx - yx * yx)
