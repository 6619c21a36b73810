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
from spc_cli.inpainting.fillers.planar.surroundings import Surroundings, points_of

STEP = 2
"""Pixels of the scene between those of the montage."""
DETAIL_SCALE = 3.0
"""In pixels of the scene: what is finer is left to `rendering`, which blends it less."""
# A source's error is pooled over this length, with this weight of the guide against known pixels.
_POOLING, _GUIDE_WEIGHT = 0.27, 0.2
# Its weight falls with that error to this power, and the weight of its detail is that to the
# second. More shows seams, and less ghosts.
_DECISIVENESS, _SHARPNESS = 7, 4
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
    trust = (scene.known + np.float32(_GUIDE_WEIGHT) * scene.hole)[scene.box][grid]
    wanted = np.dstack([guide, _energies(guide, depth), trust]).transpose(2, 0, 1).copy()
    # The colours and the error. Where no source has any weight, the guide stays.
    sums = _TINY * np.dstack([guide, np.full_like(trust, _WORST)]).transpose(2, 0, 1).copy()
    details = []
    for window in windows:
        middle = (window.centre - points[:, 0, 0]) / STEP
        low, high = (np.ceil(middle + end * window.radius / STEP).astype(int) for end in (-1, 1))
        box = tuple(map(slice, np.maximum(low, 0), high))
        values, weights = _copies(window, layers, points[:, *box], wanted[:, *box], depth)
        sums[:, *box] += np.einsum("khw,kchw->chw", weights, values)
        details.append((window, box, weights))

    def normalise() -> Array:
        totals = np.full_like(trust, _TINY)
        for _, box, weights in details:
            totals[box] += weights.sum(0)
        for _, box, weights in details:
            weights /= totals[box]
        return totals

    means = np.moveaxis(sums / normalise(), 0, -1)
    for *_, weights in details:
        weights **= _SHARPNESS
    normalise()
    return Montage(points[:, 0, 0], means[..., :-1], means[..., -1:], details)


def _copies(
    window: Window, layers: Array, points: Array, wanted: Array, depth: float
) -> tuple[Array, Array]:
    """Each source's coarse colours and then its error as (K, ..., height, width), and its weight.

    `wanted` is the guide's colours, its energy and how far it is trusted, at the `points`.
    """
    shape, points = points.shape[1:], points.reshape(2, -1)
    values = sample(layers, window.origins(points)).mT.copy().reshape(-1, layers.shape[-1], *shape)
    colours, coarse = np.split(values[:, :-2], 2, 1)
    energies, usable = values[:, -2], values[:, -1]
    gaps, counts = wanted[:-2] - colours, usable * wanted[-1]
    biases = _BIAS_CORRECTION * planes.known_blur(gaps, counts[:, None], _BIAS_SCALE * depth)
    terms = np.square(gaps - biases).sum(1) + _LEAST_ERROR, energies, wanted[-2], _LEAST_ENERGY
    squares, own, guided, floor = planes.blur(
        np.stack([each * counts + 1e-9 for each in terms]), _POOLING * depth
    )
    errors = (squares / (np.sqrt(own * guided) + floor)).clip(_BEST, _WORST)
    weights = usable * window.taper(points).reshape(shape) ** 2 * errors**-_DECISIVENESS
    return np.concatenate([coarse + biases, errors[:, None]], 1), weights


def _energies(picture: Array, depth: float) -> Array:
    detail = picture - blur(picture, _ENERGY_SCALE * depth)
    return np.vecdot(detail, detail)
