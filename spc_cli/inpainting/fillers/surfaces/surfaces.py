"""Harmonic and biharmonic interpolation, by conjugate gradients with a multigrid preconditioner.

Values (*space, channels) are solved to convergence, in holes of any width.
"""

from collections.abc import Sequence
from enum import IntEnum
from functools import partial
from math import prod
from typing import NamedTuple

import numpy as np
from scipy.ndimage import find_objects, label

from spc_cli.core.progress import Monitor
from spc_cli.core.types import Array, Box
from spc_cli.imageops.morphology import dilate
from spc_cli.imageops.resample import block_sums, double, push_pull
from spc_cli.inpainting.canvas.canvas import Canvas
from spc_cli.inpainting.canvas.context import Run
from spc_cli.inpainting.fillers.predict.interpolation import conjugate_gradients, laplacian

# Holes are solved together if their cells of this many pixels each way are neighbours.
# Larger cells give fewer and larger systems.
_CELL = 8
# The fraction of the first residual that may remain. Less costs steps and changes nothing visible.
_TOLERANCE = 1e-4
# A bound on the time. The preconditioner meets the tolerance sooner.
_MOST_STEPS = 100
# With more levels than this, a hole is too wide for the precision of float32.
_SINGLE_PRECISION_LEVELS = 6


class Surface(IntEnum):
    """The power of the Laplacian L in the energy z' L^p z."""

    MEMBRANE = 1
    """Never leaves the range of the boundary."""
    PLATE = 2
    """Carries slopes into the hole, and so finds summits."""


def smoothest(surface: Surface, canvas: Canvas, wanted: Array, run: Run) -> Array:
    """A copy of the canvas's values, with the surface in the `wanted` pixels."""

    def solve(task: tuple[Box, Array, int]) -> Array:
        box, own, channel = task
        plane = (*box, slice(channel, channel + 1))
        values = canvas.values[plane]
        known = np.broadcast_to(canvas.known, canvas.values.shape)[plane]
        return relax(surface, values, known, canvas.anisotropy, run.monitor)[..., 0][own]

    tasks = [
        (*region, channel) for region in _regions(wanted) for channel in range(canvas.channels)
    ]
    filled = canvas.values.copy()
    for (box, own, channel), values in zip(
        tasks, run.map(solve, tasks, "interpolating"), strict=True
    ):
        filled[box][..., channel][own] = values
    return filled


def _regions(wanted: Array) -> list[tuple[Box, Array]]:
    """A box around each group of holes, and which of its pixels belong to that group."""
    labels, _ = label(dilate(block_sums(wanted, _CELL, range(wanted.ndim)) > 0))
    spans = find_objects(labels)
    if sum(prod(part.stop - part.start for part in span) for span in spans) > labels.size:
        labels = np.minimum(labels, 1)  # the boxes of slanted stripes lie on top of each other
        spans = find_objects(labels)
    regions = []
    for number, span in enumerate(spans, 1):
        box = tuple(slice(part.start * _CELL, part.stop * _CELL) for part in span)
        cell_of = np.ix_(*(np.arange(length) // _CELL for length in wanted[box].shape))
        regions.append((box, wanted[box] & (labels[span] == number)[cell_of]))
    return regions


def relax(
    surface: Surface, values: Array, known: Array, anisotropy: Array, monitor: Monitor
) -> Array:
    """Minimise the energy over the unknown values, by preconditioned conjugate gradients."""
    levels = _levels(surface, ~known, anisotropy)
    precision = np.float32 if len(levels) <= _SINGLE_PRECISION_LEVELS else np.float64
    values = np.where(known, values, push_pull(values * known, known.astype(np.float32)))
    values = values.astype(precision)

    def gradient(image: Array) -> Array:
        for _ in range(surface):
            image = laplacian(image, anisotropy)
        image *= levels[0].free
        return image

    precondition = partial(_multigrid, levels=levels)
    conjugate_gradients(values, gradient, _MOST_STEPS, monitor, precondition, _TOLERANCE)
    return values


class _Level(NamedTuple):
    free: Array
    halved: list[int]
    """The axes along which it is coarser than the level before."""
    gain: float
    """How much further a residual moves it than that level."""


def _levels(surface: Surface, free: Array, anisotropy: Array) -> list[_Level]:
    """Ever coarser grids inside the holes. Weakly coupled axes wait (semi-coarsening)."""
    levels, weights = [_Level(free, [], 1.0)], anisotropy.astype(np.float64)
    while free.size > 1:
        weights[np.array(free.shape[:-1]) == 1] = 0
        halved = np.flatnonzero(2 * weights >= weights.max()).tolist()
        for axis in halved:
            free = np.logical_and.reduceat(free, np.arange(0, free.shape[axis], 2), axis)
        if not free.any():
            break
        finer = weights.sum()
        weights[halved] /= 4
        gain = float(finer / weights.sum()) ** surface / 2 ** len(halved)
        levels.append(_Level(free, halved, gain))
    return levels


def _multigrid(residual: Array, levels: Sequence[_Level]) -> Array:
    """The additive multigrid (BPX) preconditioner (Bramble et al., 1990)."""
    if len(levels) == 1:
        return residual.copy()
    level, coarse = levels[1], residual
    for axis in level.halved:
        coarse = _restrict(coarse.swapaxes(0, axis)).swapaxes(0, axis)
    step = level.gain * _multigrid(coarse * level.free, levels[1:])
    for axis in level.halved:
        step = double(step.swapaxes(0, axis), (residual.shape[axis],)).swapaxes(0, axis)
    return residual + step * levels[0].free


def _restrict(fine: Array) -> Array:
    """The transpose of `double` along the first axis."""
    if len(fine) % 2:
        fine = np.concatenate([fine, np.zeros_like(fine[:1])])
    even, odd = fine[::2], fine[1::2]
    coarse = 3 * (even + odd)
    coarse[:-1] += even[1:]
    coarse[1:] += odd[:-1]
    coarse[0] += even[0]
    coarse[-1] += odd[-1]
    return coarse / 4
