"""Iterative shrinkage of windowed Fourier coefficients (Guleryuz, 2006), on (rows, columns).

Interpolation aliases stripes that are finer than the gaps between known pixels, and patch groups
then keep the alias. A stripe is one strong frequency, however sparsely it is sampled. This is an
addition to SPC.
"""

from math import sqrt

import numpy as np

from spc_cli.core.boxes import origin
from spc_cli.core.progress import Monitor
from spc_cli.core.types import Array
from spc_cli.imageops.planes import blur
from spc_cli.imageops.resample import block_sums
from spc_cli.inpainting.canvas.canvas import Canvas, Proposal
from spc_cli.inpainting.canvas.channels import ChannelPrior
from spc_cli.inpainting.canvas.chunks import split, surround, taper
from spc_cli.inpainting.canvas.context import Run

# A wider window tells closer frequencies apart, and blurs edges more.
_SIDE = 32
# A power of a sine. A higher power leaks less, and sees fewer pixels.
_WINDOW = taper((_SIDE, _SIDE), 1.4)
# The amplitude at which a frequency counts as strong, in the first and the last step, in standard
# deviations of the data. From too low a start, aliases are admitted along with their source.
_THRESHOLDS = (0.7, 0.05)
# More of either converges sooner, and leaves more of the last lattices' pattern.
_MOMENTUM, _STEP = 0.7, 1.3
# What survives a blur of this Gaussian sigma, in pixels, stays as the earlier stages had it. Less
# leaves wide stripes to them; more lets slopes leak into weak frequencies, whose loss then ripples.
_DETAIL_SIGMA = 9.0
# A chunk's halo is worked on twice, so larger ones waste less, until they leave the cache.
_CELLS_PER_CHUNK = 128
_WIDEST_CHUNK = 512
# With fewer missing pixels to a cell, there is no gap in which stripes could alias.
_LONE_PIXELS = 1.5
# Multiples of these fractions spread evenly over a square (the R2 sequence).
_EVEN_STEPS = np.array([0.7549, 0.5698])


def shrink_frequencies(canvas: Canvas, steps: int, run: Run) -> None:
    """Changes only the first principal component, which holds nearly all the fine detail.

    A pixel with any known value counts as known: the tiles have found its brightness.
    """
    loose, thresholds = canvas.wanted & ~canvas.anchored.any(-1), np.geomspace(*_THRESHOLDS, steps)

    def solve(cells: Array) -> Proposal | None:
        box = surround(cells, (_SIDE, _SIDE), _SIDE, canvas.space)
        own = np.zeros_like(loose[box])
        for y, x in cells - origin(box):
            own[y : y + _SIDE, x : x + _SIDE] = True
        own &= loose[box]
        if np.count_nonzero(own) < _LONE_PIXELS * len(cells):
            return None
        values, free = canvas.values[box], ~canvas.anchored[box].max(-1)
        components = ChannelPrior.of(values, range(2), trust=0).basis
        component = components[0] / np.float32(sqrt(canvas.channels))
        planes = values[None] @ component
        (change,) = shrink_stack(planes, free[None], own[None], thresholds, run.monitor)
        pixels = values[own] + np.outer(change[own], component * canvas.channels)
        return Proposal(canvas.slots[box][own], pixels, np.ones(len(pixels), np.float32))

    cells = _SIDE * np.argwhere(block_sums(loose, _SIDE))
    chunks = split(cells, _CELLS_PER_CHUNK, _WIDEST_CHUNK, shared=True)
    canvas.blend(filter(None, run.map(solve, chunks, "finding stripes")))


def shrink_stack(
    planes: Array, free: Array, wanted: Array, thresholds: Array, monitor: Monitor
) -> Array:
    """The change to the `free` pixels of (planes, rows, columns), near the `wanted` ones.

    Zero if time ran out, since only the last steps bring the fine detail back.
    """
    # The planes are laid one below the other, in a margin that every lattice of windows covers.
    height, width = len(planes) * planes.shape[1], planes.shape[2]
    margins = [(_SIDE, _SIDE + -length % _SIDE) for length in (height, width)]
    detail = (planes - blur(planes, _DETAIL_SIGMA)).reshape(height, width)
    current = previous = start = np.pad(detail, margins, "reflect")
    # Beyond the edge all is unknown: a mirror image would cross the stripes.
    gain = np.pad(free.reshape(height, width), margins, constant_values=True) * np.float32(_STEP)
    holes_before = np.pad(wanted.reshape(height, width), margins).cumsum(0, "i4").cumsum(1, "i4")
    for step, threshold in enumerate(thresholds.tolist()):
        if monitor.should_stop():
            return np.zeros_like(planes)
        ahead = current + _MOMENTUM * (current - previous)
        weak = _weak_part(ahead, holes_before, step, threshold)
        current, previous = ahead - gain * weak, current
    return (current - start)[_SIDE : _SIDE + height, _SIDE : _SIDE + width].reshape(planes.shape)


def _weak_part(plane: Array, holes_before: Array, step: int, threshold: float) -> Array:
    """The sum of the weak frequencies of two interleaved lattices, in the windows with a hole.

    The next step's two fill the gaps between these, and then all four move on. `holes_before` is
    the holes' summed-area table.
    """
    half, total = _SIDE // 2, np.zeros_like(plane)
    shift = (_EVEN_STEPS * (step // 2) % 1 * half).astype(int)
    for phase in (0, 1):
        y, x = shift + half * np.array([phase, (phase + step) % 2])
        holes = np.diff(np.diff(holes_before[y::_SIDE, x::_SIDE], axis=0), axis=1)
        rows, columns = holes.shape
        windows, sums = (
            each[y + 1 :, x + 1 :][: rows * _SIDE, : columns * _SIDE]
            .reshape(rows, _SIDE, columns, _SIDE)
            .swapaxes(1, 2)
            for each in (plane, total)
        )
        sums[holes > 0] += _weak_frequencies(windows[holes > 0], threshold)
    return total


def _weak_frequencies(windows: Array, threshold: float) -> Array:
    """What is left of tapered windows (batch, rows, columns) without their strong frequencies.

    A frequency of amplitude a keeps the fraction (1 + a^2 / threshold^2)^-2. The result is tapered
    once more, so that overlapping windows add up smoothly.
    """
    spectra = np.fft.rfft2(windows * _WINDOW, norm="ortho")
    spectra *= (threshold**2 / (abs(spectra) ** 2 + threshold**2)) ** 2
    return np.fft.irfft2(spectra, norm="ortho") * _WINDOW
