"""Patch voting (Wexler et al., 2007): overlapping sources are averaged into a fill."""

from typing import NamedTuple

import numpy as np

from spc_cli.core.types import Array
from spc_cli.imageops.planes import blur
from spc_cli.inpainting.fillers.exemplar.level import Level
from spc_cli.inpainting.fillers.exemplar.patches import Lattice, normalised, read, taper

# An unusable pixel in a source still counts this much, so that every pixel gets some value.
_LAST_RESORT = 0.02
_VALUES_AT_ONCE = 1 << 19


class Blending(NamedTuple):
    sharpness: float
    """The power of the window by which a patch fades towards its edge."""
    bias_correction: float
    """How far it first moves to the mean colour of its place, which on a gradient no source has."""
    seamless: bool = False
    """Move it further where its own contrast would not hide the step to its neighbours."""
    detail: tuple[float, float] | None = None
    """A scale in pixels, and a higher sharpness for what is finer, which a mean would blur."""


def vote(
    level: Level,
    lattice: Lattice,
    sources: Array,
    votes: Array | None,
    fill: Array,
    weights: Array,
    blending: Blending,
) -> Array:
    """The mean of the (N, K, 3) `sources` of N patches where they overlap.

    `votes` (N, K) weigh them, unless K is 1. `weights` say how far `fill` is believed.
    """
    radius, planes = lattice.radius, fill.shape[1]
    side, window = 2 * radius + 1, taper(radius, blending.sharpness)
    bands = [window] if blending.detail is None else [window, taper(radius, blending.detail[1])]
    # For each band, the weighted planes and then the weight.
    sums = np.zeros((len(fill), len(bands) * (planes + 1), *fill.shape[2:]), np.float32)
    at_once = max(1, _VALUES_AT_ONCE // (sources.shape[1] * planes * side**2))
    for start in range(0, len(sources), at_once):
        batch = slice(start, start + at_once)
        patches = read(level.pixels, sources[batch], radius)
        cover = read(level.usable, sources[batch], radius) + np.float32(_LAST_RESORT)
        if votes is None:
            patches, cover = patches[:, 0], cover[:, 0]
        else:
            cover *= votes[batch, :, None, None]
            patches *= cover
            cover = cover.sum(1) + np.float32(1e-20)
            patches = patches.sum(1) / cover
        targets = lattice.targets[batch]
        pixel_weights = read(weights, targets, radius) * cover * window
        patches += _shifts(patches, read(fill, targets, radius), pixel_weights, blending)
        layers = [patches]
        if blending.detail is not None:
            smooth = blur(patches.reshape(-1, side, side), blending.detail[0])
            layers = [smooth.reshape(patches.shape), patches - smooth.reshape(patches.shape)]
        weighted = np.empty((len(patches), len(bands), planes + 1, side**2), np.float32)
        for number, (layer, band) in enumerate(zip(layers, bands, strict=True)):
            np.multiply(cover, band, out=weighted[:, number, -1:])
            np.multiply(layer, weighted[:, number, -1:], out=weighted[:, number, :-1])
        lattice.add(sums, weighted, batch)
    sums = sums.reshape(len(fill), len(bands), -1, *fill.shape[2:])
    means = (sums[:, :, :-1] / (sums[:, :, -1:] + np.float32(1e-30))).sum(1)
    return np.where(sums[:, 0, -1:] > 0, means, fill)


def _shifts(patches: Array, places: Array, pixel_weights: Array, blending: Blending) -> Array:
    pixel_weights = normalised(pixel_weights).mT
    means = patches @ pixel_weights
    gaps = places @ pixel_weights - means
    if not blending.seamless:
        return gaps * blending.bias_correction
    contrast = (np.square(patches) @ pixel_weights - np.square(means)).sum(1, keepdims=True)
    steps = np.square(gaps).sum(1, keepdims=True)
    shown = steps / (steps + np.maximum(contrast, 0) + 1e-9)
    return gaps * (blending.bias_correction + (1 - blending.bias_correction) * shown)
