"""Patch voting (Wexler et al., 2007): overlapping sources are averaged into a fill.

A fill has shape (height, width, features).
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array

from spc_cli.core.types import Array
from spc_cli.imageops.filters import blur_matrix
from spc_cli.inpainting.fillers.exemplar.patches import Stencil, gather, mirror

# An unusable pixel in a source still counts this much, so that every pixel gets some value.
_LAST_RESORT = 0.02


class Matches(NamedTuple):
    """For each of N patches of a fill, K sources."""

    centres: Array
    """(N, 2)"""
    sources: Array
    """(N, K, 2)"""
    transforms: Array
    """(N, K)"""
    votes: Array
    """(N, K): the weight of each."""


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
    stencil: Stencil, matches: Matches, fill: Array, weights: Array, blending: Blending
) -> Array:
    """The mean of the matches where they overlap. `weights` say how far `fill` is believed."""
    level = stencil.level
    whole = _Mean(fill, stencil.taper(blending.sharpness))
    if blending.detail is not None:
        fine = _Mean(fill, stencil.taper(blending.detail[1]))
        side = 2 * stencil.radius + 1
        smoothing = blur_matrix(side, blending.detail[0])
    for batch in stencil.batches(*matches.transforms.shape):
        targets = stencil.targets(matches.centres[batch])
        sources = stencil.sources(matches.sources[batch], matches.transforms[batch])
        patches = gather(level.pixels, sources)
        mirror(patches, matches.transforms[batch], level)
        votes = level.usable.take(sources) + np.float32(_LAST_RESORT)
        votes *= matches.votes[batch, :, None]
        cover = votes.sum(1)
        if votes.shape[1] > 1:
            patches = np.einsum("nkp,nkpc->npc", votes / cover[:, None], patches)
        patches = patches.reshape(*targets.shape, -1)
        pixel_weights = weights.take(targets) * cover * whole.taper
        patches += _shifts(patches, gather(fill, targets), pixel_weights, blending)
        if blending.detail is not None:
            rows = smoothing @ patches.reshape(len(patches), side, -1)
            smooth = (smoothing @ rows.reshape(len(patches), side, side, -1)).reshape(patches.shape)
            fine.add(targets, patches - smooth, cover)
            patches = smooth
        whole.add(targets, patches, cover)
    if blending.detail is None:
        return whole.result(fill.copy())
    return whole.result(fill.copy()) + fine.result(np.zeros_like(fill))


def _shifts(patches: Array, places: Array, pixel_weights: Array, blending: Blending) -> Array:
    pixel_weights = pixel_weights + np.float32(1e-20)
    pixel_weights = (pixel_weights / pixel_weights.sum(1, keepdims=True))[:, None]
    means = pixel_weights @ patches
    gaps = pixel_weights @ places - means
    if not blending.seamless:
        return gaps * blending.bias_correction
    contrast = np.maximum((pixel_weights @ np.square(patches) - np.square(means)).sum(-1), 0)
    steps = np.vecdot(gaps, gaps)
    shown = steps / (steps + contrast + 1e-9)
    return gaps * (blending.bias_correction + (1 - blending.bias_correction) * shown)[..., None]


class _Mean:
    """A weighted mean of patches that are added batch by batch."""

    def __init__(self, like: Array, taper: Array) -> None:
        self.taper = np.maximum(taper, np.float32(1e-20))
        self._sums = np.zeros((like.shape[0] * like.shape[1], like.shape[2]), np.float32)
        self._totals = np.zeros((len(self._sums), 1), np.float32)

    def add(self, targets: Array, patches: Array, cover: Array) -> None:
        low, high = targets.min(), targets.max() + 1
        scatter = csc_array(
            ((cover * self.taper).ravel(), (targets - low).ravel(), np.arange(targets.size + 1)),
            shape=(high - low, targets.size),
        )
        self._sums[low:high] += scatter @ patches.reshape(targets.size, -1)
        self._totals[low:high, 0] += scatter @ np.ones(targets.size, np.float32)

    def result(self, elsewhere: Array) -> Array:
        """Written over `elsewhere`, which remains where no patch reaches."""
        flat = np.ascontiguousarray(elsewhere).reshape(self._sums.shape)
        np.divide(self._sums, self._totals, out=flat, where=self._totals > 0)
        return flat.reshape(elsewhere.shape)
