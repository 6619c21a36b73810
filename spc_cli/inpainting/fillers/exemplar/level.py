"""A stack of holes and their surroundings at one resolution."""

import numpy as np

from spc_cli.core.boxes import origin
from spc_cli.core.types import Array, Box
from spc_cli.imageops.morphology import dilate
from spc_cli.imageops.planes import membrane, resampled
from spc_cli.inpainting.fillers.windows import FULLY_KNOWN, Windows, around_holes

# The width in pixels of the known boundary on which a fill's error is measured.
_BOUNDARY = 2


class Level:
    """Patches are read from all of `pixels`. A *fill* covers only `box`: the holes and `margin`."""

    def __init__(self, windows: Windows, colours: int, margin: int) -> None:
        self.pixels, self.scale, self.colours = windows.planes, windows.scale, colours
        self.usable = windows.known > FULLY_KNOWN
        """Where a patch may be copied from."""
        self.extent: Box = around_holes(windows.hole, 0)[1:]
        self.box = around_holes(windows.hole, margin)
        self.corner = np.array([0, *origin(self.box[1:])])
        self.hole = windows.hole[self.box]
        # The known part of a pixel on the boundary stands badly for all of it.
        self.certainty = windows.known[self.box].astype(np.float32) ** 2
        self.observed = self.pixels[self.box].copy()
        self._inner = around_holes(self.hole, _BOUNDARY)
        self._boundary = (dilate(self.hole, _BOUNDARY, (2, 3)) * self.certainty)[self._inner]

    def weights(self, guess_weight: float) -> Array:
        """How much each pixel of a fill counts in matching, if guesses count this much."""
        return np.maximum(self.certainty, self.hole * np.float32(guess_weight))

    def assume(self, fill: Array) -> None:
        """Let sources that overlap the holes show this guess there."""
        np.copyto(self.pixels[self.box], fill, where=~self.usable[self.box])

    def membrane_blended(self, fill: Array, weight: float, sweeps: int = 2) -> Array:
        """The fill between the known pixels. `weight` of its boundary error spreads inwards."""
        inner, result = self._inner, self.observed.copy()
        errors = result[inner] - fill[inner]
        errors -= np.float32(weight) * membrane(errors, self._boundary, sweeps)
        result[inner] -= errors * ((1 - self.certainty[inner]) * self.hole[inner])
        return result

    def enlarged(self, fill: Array, other: "Level") -> Array:
        """The colours of the other level's fill, as a fill of this one."""
        step = self.scale / other.scale
        corner = (self.corner * step - other.corner)[1:].tolist()
        fill = resampled(fill[:, : self.colours], self.hole.shape[2:], step, corner)
        return np.where(self.hole, fill, self.observed)
