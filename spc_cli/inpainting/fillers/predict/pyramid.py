"""Coarse-to-fine initialisation: holes wider than a tile are solved at half the size first."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spc_cli.core.progress import Step
from spc_cli.core.types import Array
from spc_cli.imageops.morphology import MAX_DEPTH, dilate
from spc_cli.imageops.resample import halve, sample_doubled
from spc_cli.inpainting.canvas.canvas import Canvas
from spc_cli.inpainting.fillers.predict.sequence import Context, Stage, run_stages

# A wide hole is solved afresh up to this depth. Deeper joins the known values more smoothly, and
# keeps less of the coarse solution.
_FREE_DEPTH = 4
# On the progress bar, where interpolation takes 1.
_COST = 6
# In coarse pixels: covers what `anchor_wide_holes` copies, and the interpolation's reach.
_COARSE_HALO = MAX_DEPTH // 2 + 2


@dataclass(frozen=True)
class CoarserLevel:
    """Runs itself and then `stages` at half the size, and anchors the wide holes to the result."""

    stages: Sequence[Stage]

    def cost(self, canvas: Canvas) -> float:
        return _COST if has_wide_holes(canvas) else 0

    def apply(self, canvas: Canvas, context: Context) -> list[Step]:
        coarse = coarser(canvas)
        run_stages([self, *self.stages], coarse, context)
        canvas.anchored = anchor_wide_holes(canvas, coarse)
        return []


def has_wide_holes(canvas: Canvas) -> bool:
    return bool(_deep(canvas).any())


def _deep(canvas: Canvas) -> Array:
    """The wanted pixels that are too far from known values to be solved at this size."""
    return (canvas.channel_depth.max(-1) >= MAX_DEPTH) & canvas.wanted


def coarser(canvas: Canvas) -> Canvas:
    """The canvas at half the size, wanted only at the wide holes. Missing values must be zero."""
    counts = halve(canvas.known)
    values = halve(canvas.values)
    values /= np.maximum(counts, 1)
    deep = halve(_deep(canvas)[..., None])[..., 0] > 0
    return Canvas(values, counts > 0, canvas.anisotropy, dilate(deep, _COARSE_HALO))


def anchor_wide_holes(canvas: Canvas, coarse: Canvas) -> Array:
    """Copy the coarse solution into the inside of wide holes. Returns what now counts as known."""
    depth = canvas.channel_depth
    inside = (depth > _FREE_DEPTH) & dilate(_deep(canvas), MAX_DEPTH)[..., None]
    where = np.nonzero(inside.any(-1))
    guess = sample_doubled(coarse.values, where)
    canvas.values[where] = np.where(inside[where], guess, canvas.values[where])
    return canvas.known | inside
