"""Hold-out validation on one window of a canvas, to choose between two ways of filling it."""

import numpy as np

from spc_cli.core.types import Array
from spc_cli.imageops.morphology import corners, lattice, window_sums
from spc_cli.inpainting.canvas.canvas import Canvas
from spc_cli.inpainting.canvas.chunks import surround
from spc_cli.inpainting.validation.holdout import hold_back

LEAST_EVIDENCE = 64
"""With fewer held-back values than this, chance would decide."""
# Only holes under this depth count as damage, so that the window keeps known values to test on.
_SHALLOW = 4
# A weight within this of 0 or 1 is rounded, which spares one of two fills for little error.
_LEAST_WEIGHT = 0.15


class Trial:
    """A window on the most damaged part of a canvas, with some of its known values hidden."""

    def __init__(self, canvas: Canvas, size: list[int], rng: np.random.Generator) -> None:
        size = [min(side, length) for side, length in zip(size, canvas.space, strict=True)]
        starts = [
            lattice(length, side, max(side // 2, 1))
            for length, side in zip(canvas.space, size, strict=True)
        ]
        damage = window_sums(canvas.wanted & (canvas.depth < _SHALLOW), starts, size)
        worst = corners(starts, damage == damage.max())[:1]
        self.box = box = surround(worst, size, 0, canvas.space)
        values, known = canvas.values[box], canvas.known[box]
        holes, held = ~known & canvas.wanted[box][..., None], np.zeros_like(known)
        if known.any() and holes.any():
            held = hold_back(holes, known, rng)
        self.known = known & ~held
        self.values = values * self.known
        self.held = np.broadcast_to(held, values.shape)
        self._truth = values[self.held]

    @property
    def decisive(self) -> bool:
        return len(self._truth) >= LEAST_EVIDENCE

    def errors(self, filled: Array) -> Array:
        return filled[self.held] - self._truth


def best_weight(errors: Array, other_errors: Array) -> float:
    """The other fill's weight in the blend with the least squared error, between 0 and 1."""
    change = other_errors - errors
    return float(np.clip(-(errors @ change) / (change @ change + 1e-20), 0, 1))


def rounded_weight(errors: Array, other_errors: Array) -> float:
    """`best_weight`, but 0 or 1 where the lesser fill is not worth making."""
    weight = best_weight(errors, other_errors)
    return weight if _LEAST_WEIGHT <= weight <= 1 - _LEAST_WEIGHT else float(round(weight))
