"""Coarse-to-fine initialisation: holes wider than a tile are solved at half the size first."""

from collections.abc import Callable

import numpy as np

from spc_cli.core.types import Array
from spc_cli.imageops.morphology import MAX_DEPTH, dilate
from spc_cli.imageops.resample import halve, sample_doubled
from spc_cli.inpainting.canvas.canvas import Canvas

# A wide hole is solved afresh up to this depth. Deeper joins the known values more smoothly, and
# keeps less of the coarse solution.
_FREE_DEPTH = 4
# In coarse pixels: covers what `anchor_wide_holes` copies, and the interpolation's reach.
_COARSE_HALO = MAX_DEPTH // 2 + 2


def has_wide_holes(canvas: Canvas) -> bool:
    return bool(_deep(canvas).any())


def _deep(canvas: Canvas) -> Array:
    """The wanted pixels that are too far from known values to be solved at this size."""
    return (canvas.channel_depth.max(-1) >= MAX_DEPTH) & canvas.wanted


def _coarser(canvas: Canvas) -> Canvas:
    """The canvas at half the size, wanted only at the wide holes. Missing values must be zero."""
    counts = halve(canvas.known)
    values = halve(canvas.values)
    values /= np.maximum(counts, 1)
    deep = halve(_deep(canvas)[..., None])[..., 0] > 0
    return Canvas(values, counts > 0, canvas.anisotropy, dilate(deep, _COARSE_HALO))


def anchor_wide_holes(canvas: Canvas, solve: Callable[[Canvas], object]) -> None:
    """`solve` at half the size, and hold the inside of wide holes to that solution."""
    coarse, depth = _coarser(canvas), canvas.channel_depth
    solve(coarse)
    inside = (depth > _FREE_DEPTH) & dilate(_deep(canvas), MAX_DEPTH)[..., None]
    where = np.nonzero(inside.any(-1))
    guess = sample_doubled(coarse.values, where)
    canvas.values[where] = np.where(inside[where], guess, canvas.values[where])
    canvas.anchored = canvas.known | inside
