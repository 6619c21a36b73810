"""The overlapping windows that cover a hole, and where each repeats in the rectifications.

Normalised cross-correlation by FFT tries every offset at once, and finds the dominant ones (He and
Sun, 2012). Gauss-Newton steps (Lucas and Kanade, 1981) then make up for an inexact rectification.
"""

from collections.abc import Sequence
from functools import partial
from itertools import product
from math import ceil
from typing import NamedTuple

import numpy as np
from scipy import fft

from spc_cli.core.types import Array
from spc_cli.imageops.filters import blur
from spc_cli.imageops.resample import block_sums, enlarged, sample
from spc_cli.inpainting.canvas.context import Run
from spc_cli.inpainting.fillers.planar.rectification import Rectification
from spc_cli.inpainting.fillers.planar.surroundings import Surroundings, points_of
from spc_cli.inpainting.fillers.windows import FULLY_KNOWN

# Wider windows see both sides of the hole, and keep in step; narrower ones find better matches.
_RADIUS, _STRIDE = 1.2, 1.1
# A window's centre is at most this far outside the hole.
_OUTSIDE = 0.3
# More sources for each window err less, and take longer.
_SOURCES = 6
# Matching ignores this fraction of what is coarser than this length, which is mostly lighting.
_LIGHTING, _LIGHTING_SCALE = 0.8, 0.35
# So many channels are compared as colours, after a blur of this many pixels.
_COLOURS, _COLOUR_SCALE = 3, 3
# Sources are sought this far from the windows' centres. Time grows with the area.
_REACH = 3.6
# The weight of the guide against known pixels. More lets its blur and its errors lead.
_GUIDE_WEIGHT = 0.15
# The penalties vary slowly, and are worked out on cells of this many pixels.
_CELL = 4
# They are for a source that is all unknown, for each depth of distance, for a source that would be
# enlarged e times and so blurred, and for a squared difference in colour as large as the variance.
_OVERLAP_PENALTY, _DISTANCE_PENALTY, _ZOOM_PENALTY, _COLOUR_PENALTY = 1.0, 0.1, 0.5, 0.3
# With less of it known, a source is of no use.
_LEAST_KNOWN = 0.55
# A variance under this is noise, whose correlation means nothing.
_FLAT = 3e-4
# Offsets are at least this many pixels apart.
_SEPARATION = 4
# Alignment takes this many steps on every n-th pixel, with slopes over this many pixels. Damping
# keeps a source from sliding along its lines.
_ALIGNMENT_STEPS, _ALIGNMENT_STRIDE, _SLOPE_SCALE, _DAMPING = 3, 3, 0.6, 0.01


class Source(NamedTuple):
    cost: float
    rectification: Rectification
    offset: Array


class Window(NamedTuple):
    """A square of the picture, and the K sources that are copied into it."""

    centre: Array
    radius: int
    sources: Sequence[Source]
    corrections: Array
    """(2, K, 3): the affine change to each source's points, as a factor of `basis`."""

    def basis(self, points: Array) -> Array:
        return np.vstack([np.ones_like(points[0]), (points - self.centre[:, None]) / self.radius])

    def taper(self, points: Array) -> Array:
        return _taper(points - self.centre[:, None], self.radius)

    def origins(self, points: Array) -> Array:
        """(2, K, N): where points of shape (2, N) are copied from."""
        places = {each.rectification: each.rectification.forward(points) for each in self.sources}
        moved = [
            each.rectification.backward(places[each.rectification] + each.offset)
            for each in self.sources
        ]
        return np.stack(moved, 1) + self.corrections @ self.basis(points)


def match_windows(
    scene: Surroundings, guide: Array, rectifications: Sequence[Rectification], run: Run
) -> list[Window]:
    pixels = scene.pixels[..., :_COLOURS].copy()
    pixels[scene.box] = guide[..., :_COLOURS]
    detail = pixels[..., :1] - _LIGHTING * blur(pixels[..., :1], _LIGHTING_SCALE * scene.depth)
    layers = np.dstack([detail, scene.usable, scene.hole, blur(pixels, _COLOUR_SCALE)])
    centres, radius = _centres(scene), round(_RADIUS * scene.depth)
    slopes = blur(detail, _SLOPE_SCALE)
    slopes = np.dstack([slopes, *np.gradient(slopes[..., 0]), scene.usable])

    def match(centre: Array) -> Window | None:
        sources = [each for search in searches for each in search.best(centre, radius, _SOURCES)]
        sources = sorted(sources, key=lambda source: source.cost)[:_SOURCES]
        window = Window(centre, radius, sources, np.zeros((2, len(sources), 3), np.float32))
        return _aligned(window, slopes, scene) if sources else None

    useful = [each for each in rectifications if each.covers(centres).any()]
    prepare = partial(OffsetSearch, layers=layers, centres=centres, depth=scene.depth)
    searches = list(run.map(prepare, useful, "rectifying"))
    return [window for window in run.map(match, list(centres.T), "matching") if window]


def _aligned(window: Window, slopes: Array, scene: Surroundings) -> Window:
    """`slopes` is (height, width, 4): the detail, its slopes down and across, and what is known."""
    box = tuple(
        slice(max(at - window.radius, 0), min(at + window.radius + 1, length), _ALIGNMENT_STRIDE)
        for at, length in zip(window.centre.astype(int), scene.hole.shape, strict=True)
    )
    points, changes = points_of(box).reshape(2, -1), window.corrections.copy()
    basis, origins, target = window.basis(points), window.origins(points), slopes[box][..., 0]
    weights = (scene.usable[box] + np.float32(_GUIDE_WEIGHT) * scene.hole[box]).ravel()
    weights *= window.taper(points)
    for _ in range(_ALIGNMENT_STEPS):
        detail, down, across, known = np.moveaxis(sample(slopes, origins + changes @ basis), -1, 0)
        gaps, trust = target.ravel() - detail, weights * (known > FULLY_KNOWN)
        variances = np.vecdot(trust, gaps * gaps) / (trust.sum(1) + 1e-6)
        trust /= 1 + gaps * gaps / (2 * variances[:, None] + 1e-6)  # Cauchy's robust weights
        jacobians = np.concatenate([down[:, None] * basis, across[:, None] * basis], 1)
        weighted = jacobians * trust[:, None]
        hessians = weighted @ jacobians.mT
        damping = _DAMPING * np.trace(hessians, axis1=1, axis2=2) + 1e-6
        hessians += damping[:, None, None] * np.eye(hessians.shape[-1], dtype=np.float32)
        steps = np.linalg.solve(hessians, weighted @ gaps[..., None])
        changes += steps.reshape(-1, 2, len(basis)).swapaxes(0, 1)
    return window._replace(corrections=changes)


def _centres(scene: Surroundings) -> Array:
    """(2, N), spread evenly over the hole."""
    lines = []
    for places in np.nonzero(scene.hole):
        count = max(ceil(np.ptp(places) / (_STRIDE * scene.depth)), 1)
        lines.append(np.rint(places.min() + np.ptp(places) * (np.arange(count) + 0.5) / count))
    centres = np.array(list(product(*lines)), np.float32).T
    return centres[:, scene.distance[*centres.astype(int)] < _OUTSIDE * scene.depth]


def _taper(steps: Array, radius: int) -> Array:
    return np.cos(np.minimum(abs(steps) / (radius + 1), 1) * (np.pi / 2)).prod(0).clip(0)


class OffsetSearch:
    """`layers` is (height, width, ...): detail, known, hole, and then the colours."""

    def __init__(
        self, rectification: Rectification, layers: Array, centres: Array, depth: float
    ) -> None:
        self._frame, self._depth = rectification, depth
        places = rectification.forward(centres[:, rectification.covers(centres)])
        self._corner = np.floor(places.min(1) - _REACH * depth)
        spans = (places.max(1) + _REACH * depth - self._corner) / _CELL
        self._cells = [fft.next_fast_len(int(span) + 1, real=True) for span in spans]
        steps = points_of(tuple(slice(0, _CELL * count) for count in self._cells))
        points = rectification.backward(steps + self._corner[:, None, None])
        detail, known, self._hole = np.moveaxis(sample(layers[..., :3].copy(), points), -1, 0)
        self._detail, self._known = detail, (known > FULLY_KNOWN).astype(np.float32)
        self._spectra = fft.rfft2(np.stack([detail * detail, detail]) * self._known)

        points = points[:, _CELL // 2 :: _CELL, _CELL // 2 :: _CELL]
        (a, b), (c, d) = np.gradient(points, axis=(1, 2))
        self._log_scale = np.log(abs(a * d - b * c) + 1e-6) / 2
        self._colours = np.moveaxis(sample(layers[..., 3:].copy(), points), -1, 0)
        squares = np.square(self._colours).sum(0)
        cover = block_sums(self._known, _CELL) / _CELL**2
        self._coarse_spectra = fft.rfft2(np.stack([cover, squares, *self._colours]))

    def best(self, centre: Array, radius: int, count: int) -> list[Source]:
        """For the window around a point of the picture. None if that is too distorted here."""
        if not self._frame.covers(centre):
            return []
        place = self._frame.forward(centre) - self._corner
        first = np.rint((place - radius) / _CELL).astype(int)
        side = 2 * radius // _CELL + 1
        cells = tuple(slice(start, start + side) for start in first)
        box = tuple(slice(part.start * _CELL, part.stop * _CELL) for part in cells)
        taper = _taper(points_of(box) - place[:, None, None], radius)
        weights = _normalised(taper * (self._known[box] + _GUIDE_WEIGHT * self._hole[box]))
        target = self._detail[box]
        variance = (weights * target * target).sum()
        shape = self._detail.shape
        products = _conjugate_spectra(np.stack([weights, weights * target]), shape) * self._spectra
        valid = [count - side + 1 for count in self._cells]
        energies, crossed = fft.irfft2(products, shape)[:, : valid[0] * _CELL, : valid[1] * _CELL]
        costs = energies - 2 * crossed + (variance + _FLAT)
        costs /= np.sqrt(abs(energies) * variance) + _FLAT

        needed = (_normalised(taper * self._hole[box]) + weights) / 2
        needed, weights = block_sums(needed, _CELL), block_sums(weights, _CELL)
        colours = self._colours[:, *cells]
        kernels = np.stack([needed, weights, *(-2 * weights * colours)])
        products = _conjugate_spectra(kernels, self._cells) * self._coarse_spectra
        sums = fft.irfft2(np.stack([products[0], products[1:].sum(0)]), self._cells)
        cover, gaps = sums[:, : valid[0], : valid[1]]
        gaps += (weights * colours * colours).sum()
        scales = self._log_scale[side // 2 :, side // 2 :][: valid[0], : valid[1]]
        distances = np.hypot(*(points_of(tuple(map(slice, -first, valid - first))) * _CELL))
        penalties = 1 + _OVERLAP_PENALTY * (1 - cover)
        penalties *= 1 + _DISTANCE_PENALTY / self._depth * distances
        penalties *= 1 + _ZOOM_PENALTY * np.maximum(scales[*first] - scales, 0)
        penalties[cover < _LEAST_KNOWN] = np.inf
        costs += enlarged(_COLOUR_PENALTY * abs(gaps) / (variance + _FLAT), _CELL, costs.shape)
        costs = np.maximum(costs, 1e-6) * enlarged(penalties, _CELL, costs.shape)

        sources = []
        for _ in range(count):
            at = np.array(np.unravel_index(costs.argmin(), costs.shape))
            if np.isfinite(cost := float(costs[*at])):
                offset = (at - first * _CELL).astype(np.float32)[:, None]
                sources.append(Source(cost, self._frame, offset))
            costs[*map(slice, np.maximum(at - _SEPARATION, 0), at + _SEPARATION + 1)] = np.inf
        return sources


def _conjugate_spectra(kernels: Array, shape: Sequence[int]) -> Array:
    """Rows first, while they are few."""
    return fft.fft(fft.rfft(kernels, shape[1]), shape[0], axis=-2).conj()


def _normalised(weights: Array) -> Array:
    return weights / (weights.sum() + np.float32(1e-9))
