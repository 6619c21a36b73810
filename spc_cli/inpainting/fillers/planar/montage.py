"""Photomontage (Agarwala et al., 2004) by soft selection: the sources that fit best weigh most.

The weights are found on every second pixel of the scene. `rendering` applies them at full size.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from spc_cli.core.types import Array, Box
from spc_cli.imageops import planes
from spc_cli.imageops.filters import blur, known_blur
from spc_cli.imageops.resample import sample
from spc_cli.inpainting.fillers.planar.offsets import Window
from spc_cli.inpainting.fillers.planar.surroundings import Surroundings, joined, points_of

STEP = 2
"""Pixels of the scene between those of the montage."""
DETAIL_SCALE = 3.0
"""In pixels of the scene: what is finer is left to `rendering`, which blends it less."""
# For two rounds: the guide's weight against known pixels in a source's error, the length over which
# that error is pooled, and the power by which the source's weight falls with it. The first looks
# far, so that neighbouring sources agree, and its blend guides the second.
_FIRST, _SECOND = (0.15, 0.4, 4), (0.3, 0.25, 7)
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
_TINY = 1e-15
# A source is used only where a square of this side around it is known.
_CLEARANCE = 5


class Montage(NamedTuple):
    corner: Array
    """Its first pixel, in the scene."""
    coarse: Array
    """(height, width, channels): the fill without its detail."""
    errors: Array
    """(height, width, 1): the mean relative error of its sources, against boundary and guide."""
    details: list[tuple[Window, Box, Array]]
    """Each window, its part of the montage, and the (K, height, width) weights of its detail."""


def select_sources(scene: Surroundings, windows: Sequence[Window], guide: Array) -> Montage:
    depth, grid = scene.depth / STEP, np.s_[::STEP, ::STEP]
    coarse = known_blur(scene.pixels, scene.known, DETAIL_SCALE)
    usable = ndimage.minimum_filter(scene.usable, _CLEARANCE)
    layers = np.dstack([scene.pixels, coarse, _energies(scene.pixels, scene.depth), usable])
    points, guide = points_of(scene.box)[:, *grid], guide[grid]
    known, hole = scene.known[scene.box][grid], scene.hole[scene.box][grid]
    copies = [_Copies(window, layers, points, depth) for window in windows]

    def blend(guide: Array, weight: float, pooling: float, power: float) -> list[Array]:
        """The mean colours, coarse colours and error of the sources."""
        trust = known + np.float32(weight) * hole
        wanted = np.dstack([guide, _energies(guide, depth), trust]).transpose(2, 0, 1).copy()
        # Where no source has any weight, the guide stays.
        sums = _TINY * np.stack([*wanted[:-2], *wanted[:-2], np.full_like(trust, _WORST)])
        for each in copies:
            sums[:, *each.box] += each.weigh(wanted[:, *each.box], pooling, power)
        return np.split(np.moveaxis(sums / normalise(), 0, -1), [guide.shape[-1], -1], -1)

    def normalise() -> Array:
        totals = np.full(hole.shape, _TINY, np.float32)
        for each in copies:
            totals[each.box] += each.weights.sum(0)
        for each in copies:
            each.weights /= totals[each.box]
        return totals

    first, _, errors = blend(guide, *_FIRST)
    _, coarse, _ = blend(joined(first, guide, known, hole), *_SECOND)
    for each in copies:
        each.weights **= _SHARPNESS
    normalise()
    details = [(each.window, each.box, each.weights) for each in copies]
    return Montage(points[:, 0, 0], coarse, errors, details)


class _Copies:
    """The K sources of one window, as they would appear in its `box` of the montage."""

    def __init__(self, window: Window, layers: Array, points: Array, depth: float) -> None:
        middle = (window.centre - points[:, 0, 0]) / STEP
        low, high = (np.ceil(middle + end * window.radius / STEP).astype(int) for end in (-1, 1))
        self.window, self.box = window, tuple(map(slice, np.maximum(low, 0), high))
        shape, points = points[0][self.box].shape, points[:, *self.box].reshape(2, -1)
        values = sample(layers, window.origins(points)).mT.copy()
        self._layers = values.reshape(-1, layers.shape[-1], *shape)
        self._taper, self._depth = window.taper(points).reshape(shape) ** 2, depth

    def weigh(self, wanted: Array, pooling: float, power: float) -> Array:
        """Set `weights`. Returns the weighted sums of their colours, coarse colours and error.

        `wanted` is the guide's colours, its energy and how far it is trusted.
        """
        colours, coarse = np.split(self._layers[:, :-2], 2, 1)
        energies, usable = self._layers[:, -2], self._layers[:, -1]
        gaps, counts = wanted[:-2] - colours, usable * wanted[-1]
        biases = planes.known_blur(gaps, counts[:, None], _BIAS_SCALE * self._depth)
        biases *= _BIAS_CORRECTION
        terms = np.square(gaps - biases).sum(1) + _LEAST_ERROR, energies, wanted[-2], _LEAST_ENERGY
        squares, own, guided, floor = planes.blur(
            np.stack([each * counts + 1e-9 for each in terms]), pooling * self._depth
        )
        errors = (squares / (np.sqrt(own * guided) + floor)).clip(_BEST, _WORST)
        self.weights: Array = usable * self._taper * errors**-power
        values = np.concatenate([colours + biases, coarse + biases, errors[:, None]], 1)
        return np.einsum("khw,kchw->chw", self.weights, values)


def _energies(picture: Array, depth: float) -> Array:
    detail = picture - blur(picture, _ENERGY_SCALE * depth)
    return np.vecdot(detail, detail)
