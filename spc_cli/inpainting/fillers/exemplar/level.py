"""A hole and its surroundings at one resolution."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from spc_cli.core.types import Array
from spc_cli.imageops.filters import membrane
from spc_cli.imageops.resample import block_sums
from spc_cli.inpainting.fillers.exemplar.appearance import TEXTURES

FULLY_KNOWN = 0.99
"""The known fraction from which a reduced pixel is trusted, allowing for rounding."""
# The width of the known boundary on which a fill's error is measured.
_BOUNDARY = 2


class Scene(NamedTuple):
    features: Array
    """Colours, and then textures if it has them."""
    known: Array
    """The fraction of each pixel that is known."""
    hole: Array
    scale: int = 1
    """The side of a pixel, in those of the picture."""
    has_textures: bool = False

    def reduced(self, scale: int) -> "Scene":
        """`scale` is a multiple of its own."""
        if (side := scale // self.scale) == 1:
            return self
        counts = block_sums(self.known, side)
        features = block_sums(self.features * self.known[..., None], side)
        features /= np.maximum(counts, 1e-6)[..., None]
        known = counts / block_sums(np.ones_like(self.hole), side)
        return Scene(features, known, block_sums(self.hole, side) > 0, scale, self.has_textures)


class Level:
    """A scene with a margin, which spares patches any bounds check.

    Patches are read from all of `pixels`. A *fill* covers only `box`, the hole with that margin.
    """

    def __init__(self, scene: Scene, margin: int) -> None:
        features, known, hole, self.scale, self.has_textures = scene
        self.margin, self.colours = margin, features.shape[-1] - TEXTURES * self.has_textures
        self.pixels = np.pad(features, ((margin, margin), (margin, margin), (0, 0)), "edge")
        self.usable = np.pad(known > FULLY_KNOWN, margin)
        """Where a patch may be copied from."""
        rows, columns = np.flatnonzero(hole.any(1)), np.flatnonzero(hole.any(0))
        self.corner = np.array([rows[0], columns[0]])
        self.box = np.s_[
            rows[0] : rows[-1] + 2 * margin + 1, columns[0] : columns[-1] + 2 * margin + 1
        ]
        self.hole = np.pad(hole, margin)[self.box].copy()
        # The known part of a pixel on the boundary stands badly for all of it.
        self.certainty = np.pad(known, margin)[self.box].astype(np.float32) ** 2
        self.observed = self.pixels[self.box].copy()

    def weights(self, guess_weight: float) -> Array:
        """How much each pixel of a fill counts in matching, if guesses count this much."""
        return np.maximum(self.certainty, self.hole * np.float32(guess_weight))

    def smooth_fill(self) -> Array:
        return membrane(self.observed, self.certainty[..., None], sweeps=8)

    def membrane_blended(self, fill: Array, weight: float, sweeps: int = 4) -> Array:
        """The fill between the known pixels. `weight` of its boundary error spreads inwards."""
        skip = self.margin - _BOUNDARY
        inner = np.s_[skip:-skip, skip:-skip]
        hole, known, fill = self.hole[inner], self.certainty[inner][..., None], fill[inner]
        boundary = ndimage.maximum_filter(hole, 2 * _BOUNDARY + 1)[..., None] * known
        result = self.observed.copy()
        fill = fill + np.float32(weight) * membrane(result[inner] - fill, boundary, sweeps)
        result[inner] += (fill - result[inner]) * ((1 - known) * hole[..., None])
        return result

    def places_in(self, other: "Level", places: Array) -> Array:
        """From coordinates in `pixels` to those in the other level's."""
        return (places - self.margin + 0.5) * (self.scale / other.scale) - 0.5 + other.margin

    def adopt(self, fill: Array, other: "Level") -> Array:
        """The other level's fill, as a fill of this one."""
        fill = fill[..., : self.pixels.shape[-1]]
        for axis in (1, 0):
            places = self.places_in(other, self.corner[axis] + np.arange(self.hole.shape[axis]))
            places = np.clip(places - other.corner[axis], 0, fill.shape[axis] - 1.001)
            first = places.astype(int)
            rest = (places - first).astype(np.float32).reshape(-1, *[1] * (2 - axis))
            fill = fill.take(first, axis) * (1 - rest) + fill.take(first + 1, axis) * rest
        return np.where(self.hole[..., None], fill, self.observed)
