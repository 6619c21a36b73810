"""Square patches: the ways in which they are turned, and reading and pasting many at once."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.sparse import csc_array

from spc_cli.core.types import Array
from spc_cli.inpainting.objects.appearance import DIAGONALS
from spc_cli.inpainting.objects.efforts import Turn
from spc_cli.inpainting.objects.level import Level


def _rotation(degrees: float, zoom: float = 1) -> Array:
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return zoom * np.array([[cos, -sin], [sin, cos]])


_STEPS = {
    Turn.PLAIN: np.eye(2),
    Turn.MIRRORED: np.diag([1, -1]),
    Turn.UPSIDE_DOWN: np.diag([-1, 1]),
    Turn.SMALLER: _rotation(0, zoom=1.2),
    Turn.LARGER: _rotation(0, zoom=1 / 1.2),
    Turn.LEFT: _rotation(20),
    Turn.RIGHT: _rotation(-20),
}
TURNS = np.array([_STEPS[turn] for turn in Turn])
"""From a step in a patch to the step in its source."""
_MIRRORS = np.linalg.det(TURNS) < 0

# An unusable pixel in a source still counts this much, so that every pixel gets some value.
_LAST_RESORT = 0.02
# How much more a step between patches shows than contrast of the same size within them.
_VISIBILITY = 1.0
_VALUES_AT_ONCE = 1 << 20


class Matches(NamedTuple):
    """For each of N patches of a fill, K sources."""

    centres: Array
    """(N, 2)"""
    sources: Array
    """(N, K, 2)"""
    turns: Array
    """(N, K)"""
    shares: Array
    """(N, K): the weight of each."""


class Stencil:
    """The pixels of a patch on one level, or every `step`-th of them."""

    def __init__(self, level: Level, radius: int, step: int = 1) -> None:
        self.level, self.radius = level, radius
        line = np.arange(-(radius // step), radius // step + 1) * step
        self._steps = np.stack(np.meshgrid(line, line, indexing="ij"), -1).reshape(-1, 2)
        self._source_strides = np.array([level.usable.shape[1], 1])
        self._target_strides = np.array([level.hole.shape[1], 1])
        turned = np.rint(self._steps @ TURNS.mT).astype(np.intp)
        self._source_steps = turned @ self._source_strides
        self.size = len(self._steps)

    def taper(self, power: float, reach: float = 1) -> Array:
        """A weight for each pixel, which would fall to zero at `reach` times the radius."""
        angles = np.pi / 2 * self._steps / (reach * self.radius + 1)
        return (np.cos(angles).prod(1) ** power).astype(np.float32)

    def targets(self, centres: Array) -> Array:
        """Flat indices into a fill. Centres are always coordinates in the level's pixels."""
        flat = (centres - self.level.corner) @ self._target_strides
        return flat[..., None] + self._steps @ self._target_strides

    def sources(self, centres: Array, turns: Array | int) -> Array:
        """Flat indices into the level's pixels."""
        return (centres @ self._source_strides)[..., None] + self._source_steps[turns]

    def batches(self, count: int, each: int = 1) -> list[slice]:
        """Of `count` patches, when `each` source is read for every one."""
        step = max(1, _VALUES_AT_ONCE // (each * self.size * self.level.pixels.shape[-1]))
        return [slice(start, start + step) for start in range(0, count, step)]


def gather(picture: Array, indices: Array) -> Array:
    return picture.reshape(-1, picture.shape[-1]).take(indices, 0)


def mirror(patches: Array, turns: Array, level: Level) -> None:
    """Swap the diagonals in the textures of the mirrored patches."""
    if level.has_textures and len((mirrored := np.nonzero(_MIRRORS[turns]))[0]):
        for channel in DIAGONALS:
            patches[..., channel][mirrored] *= -1


def lattice(level: Level, radius: int, stride: int, shift: Array | int = 0) -> tuple[Array, Array]:
    """Which cells of a lattice have a patch that lies well in the hole, and its first centre."""
    first = np.broadcast_to(shift, 2)
    near = ndimage.maximum_filter(level.hole, 2 * max(radius * 2 // 3, stride // 2) + 1)
    return near[first[0] :: stride, first[1] :: stride], level.corner + first


def paste(
    stencil: Stencil,
    matches: Matches,
    fill: Array,
    weights: Array,
    sharpness: float,
    levelling: float,
) -> Array:
    """The mean of the matches where they overlap, each fading by `sharpness` towards its edge.

    Each first moves by the share `levelling` towards the mean colour of its place in `fill`, under
    `weights`. On a gradient no source has that colour.
    """
    level, taper = stencil.level, stencil.taper(sharpness)
    sums, totals = np.zeros_like(fill), np.zeros(fill.shape[:2], np.float32)
    flat_sums, flat_totals = sums.reshape(-1, fill.shape[-1]), totals.reshape(-1)
    for batch in stencil.batches(*matches.turns.shape):
        targets = stencil.targets(matches.centres[batch])
        sources = stencil.sources(matches.sources[batch], matches.turns[batch])
        patches = gather(level.pixels, sources)
        mirror(patches, matches.turns[batch], level)
        shares = (level.usable.take(sources) + np.float32(_LAST_RESORT)) * matches.shares[
            batch, :, None
        ]
        cover = shares.sum(1)
        if shares.shape[1] > 1:
            patches = np.einsum("nkp,nkpc->npc", shares / cover[:, None], patches)
        patches, cover = patches.reshape(*targets.shape, -1), cover * taper
        care = weights.take(targets) * cover + np.float32(1e-20)
        patches += _shifts(patches, gather(fill, targets), care, levelling)
        low, high = targets.min(), targets.max() + 1
        scatter = csc_array(
            (cover.ravel(), (targets - low).ravel(), np.arange(targets.size + 1)),
            shape=(high - low, targets.size),
        )
        flat_sums[low:high] += scatter @ patches.reshape(targets.size, -1)
        flat_totals[low:high] += scatter @ np.ones(targets.size, np.float32)
    return np.divide(sums, totals[..., None], out=fill.copy(), where=totals[..., None] > 0)


def _shifts(patches: Array, places: Array, care: Array, levelling: float) -> Array:
    """A gap in colour that the patch's own contrast would not hide is closed all the further."""
    care = (care / care.sum(1, keepdims=True))[:, None]
    means = care @ patches
    gaps = care @ places - means
    contrast = np.maximum((care @ np.square(patches) - np.square(means)).sum(-1), 0)
    excess = np.vecdot(gaps, gaps) * _VISIBILITY
    return gaps * (levelling + (1 - levelling) * excess / (excess + contrast + 1e-9))[..., None]
