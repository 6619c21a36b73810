"""Photomontage (Agarwala et al., 2004) by soft selection: the sources that fit best weigh most.

The weights are found on every second pixel of the scene. `rendering` applies them at full size.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from spc_cli.core.types import Array, Box
from spc_cli.imageops import planes
from spc_cli.imageops.filters import blur, known_blur
from spc_cli.inpainting.fillers.planar.offsets import Window
from spc_cli.inpainting.fillers.planar.surroundings import (
    Surroundings,
    joined,
    points_of,
    sample,
)

STEP = 2
"""Pixels of the scene between those of the montage."""
DETAIL_SCALE = 3.0
"""In pixels of the scene: what is finer is left to `rendering`, which blends it less."""
# The weights of detail are the others to this power. More shows seams, and less ghosts.
_SHARPNESS = 3
# This fraction of a source's error in colour, over this length, is corrected. More leaves a haze.
_BIAS_CORRECTION, _BIAS_SCALE = 0.6, 0.4
# An error is relative to the energy of what is finer than this. Alone, it would reward a blur.
_ENERGY_SCALE = 0.25
# Added to the error and to that energy, so that noise in a flat area does not decide.
_LEAST_ERROR, _LEAST_ENERGY = 0.0007, 0.0014
# Relative errors count between these bounds, which keeps their powers within float32.
_BEST, _WORST = 0.03, 20
# A source fades out between these distances in pixels from what is unknown.
_FADE = (1.5, 5)


class _Round(NamedTuple):
    scale: float
    """The length over which a source's error is pooled."""
    guess_weight: float
    """Of the hole's pixels in that error, against known ones."""
    power: float
    """By which a source's weight falls with its error. More is sharper, and errs more."""


# The first follows the guide, and the second the first.
_FIRST, _SECOND = _Round(0.4, 0.15, 4), _Round(0.25, 0.3, 7)


class Montage(NamedTuple):
    corner: Array
    """Its first pixel, in the scene."""
    coarse: Array
    """(height, width, channels): the fill without its detail."""
    errors: Array
    """(height, width, 1): the mean relative error of its sources, against boundary and guide."""
    details: list[tuple[Window, Box, Array]]
    """Each window, its part of the montage, and the (K, height, width) weights of its detail."""


class _Copies:
    """The K sources of one window, as they would appear in the montage. Channels come second."""

    def __init__(self, window: Window, layers: Array, points: Array) -> None:
        middle = (window.centre - points[:, 0, 0]) / STEP
        low, high = (np.ceil(middle + end * window.radius / STEP).astype(int) for end in (-1, 1))
        self.window, self.box = window, tuple(map(slice, np.maximum(low, 0), high))
        shape, points = points[0][self.box].shape, points[:, *self.box].reshape(2, -1)
        values = sample(layers, window.origins(points)).mT.reshape(-1, layers.shape[-1], *shape)
        self.colours, self.coarse = (each.copy() for each in np.split(values[:, :-2], 2, 1))
        self._energies, self._usable = values[:, -2].copy(), values[:, -1].copy()
        self._prior = self._usable * window.taper(points).reshape(shape) ** 2

    def weigh(self, fill: Array, energies: Array, trust: Array, depth: float, how: _Round) -> None:
        """Set `biases`, `errors` and `weights`, from a fill whose pixels are trusted so far."""
        counts = self._usable * trust[self.box]
        gaps = np.moveaxis(fill[self.box], -1, 0).copy() - self.colours
        sums, totals = (
            planes.blur(each, _BIAS_SCALE * depth) for each in (gaps * counts[:, None], counts)
        )
        self.biases = sums * (_BIAS_CORRECTION / (totals[:, None] + 1e-6))
        terms = [
            np.square(gaps - self.biases).sum(1) + _LEAST_ERROR,
            self._energies,
            energies[self.box],
            _LEAST_ENERGY,
        ]
        squares, own, wanted, floor, cover = planes.blur(
            np.stack([*(each * counts + 1e-9 for each in terms), self._usable]), how.scale * depth
        )
        self.errors = (squares / (np.sqrt(own * wanted) + floor)).clip(_BEST, _WORST)
        self.weights = self._prior * (self.errors * (2 - cover)) ** -how.power


def select_sources(scene: Surroundings, windows: Sequence[Window], guide: Array) -> Montage:
    depth, grid = scene.depth / STEP, np.s_[::STEP, ::STEP]
    usable = np.interp(ndimage.distance_transform_edt(scene.usable), _FADE, (0, 1))
    coarse = known_blur(scene.pixels, scene.known, DETAIL_SCALE)
    layers = [scene.pixels, coarse, _energies(scene.pixels, scene.depth), usable.astype(np.float32)]
    stack, points = np.dstack(layers), points_of(scene.box)[:, *grid]
    copies = [_Copies(window, stack, points) for window in windows]
    known, hole, guide = scene.known[scene.box][grid], scene.hole[scene.box][grid], guide[grid]

    def weigh(fill: Array, how: _Round) -> None:
        energies, trust = _energies(fill, depth), known + np.float32(how.guess_weight) * hole
        for each in copies:
            each.weigh(fill, energies, trust, depth, how)
        normalise()

    def normalise() -> None:
        totals = np.full(hole.shape, 1e-15, np.float32)
        for each in copies:
            totals[each.box] += each.weights.sum(0)
        for each in copies:
            each.weights /= totals[each.box]

    def mean(values: Iterable[Array], elsewhere: Array) -> Array:
        """Of each window's (K, channels, height, width) values, where any source has weight."""
        result = np.moveaxis(elsewhere, -1, 0).copy()
        for each, value in zip(copies, values, strict=True):
            change = value - np.moveaxis(elsewhere[each.box], -1, 0).copy()
            result[:, *each.box] += np.einsum("khw,kchw->chw", each.weights, change)
        return np.moveaxis(result, 0, -1).copy()

    weigh(guide, _FIRST)
    errors = mean((each.errors[:, None] for each in copies), np.full_like(guide[..., :1], _WORST))
    fill = mean((each.colours + each.biases for each in copies), guide)
    weigh(joined(fill, guide, known, hole), _SECOND)
    fill = mean((each.coarse + each.biases for each in copies), guide)
    for each in copies:
        each.weights **= _SHARPNESS
    normalise()
    details = [(each.window, each.box, each.weights) for each in copies]
    return Montage(points[:, 0, 0], fill, errors, details)


def _energies(picture: Array, depth: float) -> Array:
    detail = picture - blur(picture, _ENERGY_SCALE * depth)
    return np.vecdot(detail, detail)
