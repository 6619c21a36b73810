"""The smoothest surface through the known values, solved to convergence in holes of any width."""

from collections.abc import Sequence
from enum import IntEnum
from math import prod

import numpy as np

from spc_cli.core.progress import Monitor
from spc_cli.core.types import Array, Box
from spc_cli.inpainting.canvas.canvas import Canvas
from spc_cli.inpainting.canvas.chunks import Run
from spc_cli.inpainting.canvas.holes import along, dilate
from spc_cli.inpainting.canvas.resample import double, halve, spread
from spc_cli.inpainting.stages.interpolation import laplacian

# Holes are solved together if their cells of 2 ** this many pixels each way are neighbours.
_CELL_HALVINGS = 3
# The share of the first residual that may remain. Less costs steps and changes nothing visible.
_TOLERANCE = 1e-4
_MOST_STEPS = 300
# With more levels than this, a hole is too wide for the precision of float32.
_SINGLE_PRECISION_LEVELS = 6


class Surface(IntEnum):
    """The power of the Laplacian L in the energy z' L^p z."""

    MEMBRANE = 1
    """Never leaves the range of the rim."""
    PLATE = 2
    """Carries slopes into the hole, and so finds summits."""


def smoothest(surface: Surface, canvas: Canvas, wanted: Array, run: Run) -> Array:
    """A copy of the canvas's values, with the surface in the `wanted` pixels."""

    def solve(task: tuple[Box, Array, int]) -> Array:
        box, own, channel = task
        known = np.broadcast_to(canvas.known, canvas.values.shape)[(*box, [channel])]
        values = canvas.values[(*box, [channel])]
        return relax(surface, values, known, canvas.stiffness, run.monitor)[..., 0][own]

    tasks = [
        (*region, channel) for region in _regions(wanted) for channel in range(canvas.channels)
    ]
    filled = canvas.values.copy()
    for (box, own, channel), values in zip(
        tasks, run.map(solve, tasks, "interpolating"), strict=True
    ):
        filled[(*box, channel)][own] = values
    return filled


def _regions(wanted: Array) -> list[tuple[Box, Array]]:
    """A box around each group of holes, and which of its pixels belong to that group."""
    from scipy.ndimage import find_objects, label

    cells, side = wanted[..., None], 1 << _CELL_HALVINGS
    for _ in range(_CELL_HALVINGS):
        cells = halve(cells)
    labels, _ = label(dilate(cells[..., 0] > 0))
    spans = find_objects(labels)
    if sum(prod(part.stop - part.start for part in span) for span in spans) > labels.size:
        labels = np.minimum(labels, 1)  # the boxes of slanted stripes lie on top of each other
        spans = find_objects(labels)
    regions = []
    for number, span in enumerate(spans, 1):
        box = tuple(slice(part.start * side, part.stop * side) for part in span)
        cell_of = np.ix_(*(np.arange(length) // side for length in wanted[box].shape))
        regions.append((box, wanted[box] & (labels[span] == number)[cell_of]))
    return regions


def relax(
    surface: Surface, values: Array, known: Array, stiffness: Array, monitor: Monitor
) -> Array:
    """Minimise the energy over the unknown values, by preconditioned conjugate gradients."""
    levels = [~known]
    while levels[-1].size > 1 and (coarser := halve(~levels[-1]) == 0).any():
        levels.append(coarser)
    precision = np.float32 if len(levels) <= _SINGLE_PRECISION_LEVELS else np.float64
    values = np.where(known, values, spread(values * known, known.astype(np.float32)))
    values = values.astype(precision)

    def gradient(image: Array) -> Array:
        for _ in range(surface):
            image = laplacian(image, stiffness)
        image *= levels[0]
        return image

    # Halving the grid divides L by four, and gives each unknown 2^axes times the pixels.
    gain = 4.0**surface / 2 ** len(stiffness)
    residual = -gradient(values)
    direction = _on_all_levels(residual, levels, gain)
    energy = np.vdot(residual, direction)
    enough = max(_TOLERANCE**2 * energy, 1e-14)
    for _ in range(_MOST_STEPS):
        if energy <= enough or monitor.should_stop():
            break
        image = gradient(direction)
        length = energy / np.vdot(direction, image)
        values += length * direction
        residual -= length * image
        step = _on_all_levels(residual, levels, gain)
        energy, earlier = np.vdot(residual, step), energy
        direction = step + energy / earlier * direction
    return values


def _on_all_levels(residual: Array, free: Sequence[Array], gain: float) -> Array:
    """The additive multilevel preconditioner of Bramble, Pasciak and Xu (1990)."""
    if len(free) == 1:
        return residual.copy()
    coarse = _on_all_levels(_transposed_double(residual) * free[1], free[1:], gain)
    return residual + double(gain * coarse, residual.shape[:-1]) * free[0]


def _transposed_double(fine: Array) -> Array:
    for axis in range(fine.ndim - 1):
        margins = [(0, 0)] * fine.ndim
        margins[axis] = (0, fine.shape[axis] % 2)
        fine = np.pad(fine, margins) if any(margins[axis]) else fine
        even, odd = (fine[along(axis, slice(start, None, 2))] for start in (0, 1))
        first, last = along(axis, slice(1)), along(axis, slice(-1, None))
        behind, ahead = along(axis, slice(None, -1)), along(axis, slice(1, None))
        fine = 3 * (even + odd)
        fine[behind] += even[ahead]
        fine[ahead] += odd[behind]
        fine[first] += even[first]
        fine[last] += odd[last]
        fine /= 4
    return fine
