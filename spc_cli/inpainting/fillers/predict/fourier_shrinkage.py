"""Iterative shrinkage of windowed Fourier coefficients (Guleryuz, 2006), on (rows, columns).

Interpolation aliases stripes that are finer than the gaps between known pixels, and patch groups
then keep the alias. A stripe is one strong frequency, however sparsely it is sampled. This is an
addition to SPC.
"""

from functools import cache
from math import sqrt
from typing import Any, NamedTuple

import numpy as np

from spc_cli.core.boxes import origin
from spc_cli.core.progress import Monitor
from spc_cli.core.types import Array
from spc_cli.imageops.planes import blur
from spc_cli.imageops.resample import block_sums, double, halve
from spc_cli.inpainting.canvas.canvas import Canvas, Proposal
from spc_cli.inpainting.canvas.channels import ChannelPrior
from spc_cli.inpainting.canvas.chunks import split, surround, taper
from spc_cli.inpainting.canvas.context import Run

# A wider window tells closer frequencies apart, and blurs edges more.
_SIDE = 32
# The power of the sine window. A higher one leaks less, and sees fewer pixels.
_TAPER = 1.4
# The amplitude at which a frequency counts as strong, in the first and the last step, in standard
# deviations of the data. From too low a start, aliases are admitted along with their source.
_THRESHOLDS = (0.7, 0.05)
# More of either converges sooner, and leaves more of the last lattices' pattern.
_MOMENTUM, _STEP = 0.7, 1.3
# What survives this many halvings of the picture stays as the earlier stages had it. Fewer leave
# wide stripes to them; more let slopes leak into the spectrum.
_HALVINGS = 4
_DETAIL_SIGMA = 9.0  # the blur that keeps as much, in pixels
# A chunk's halo is worked on twice, so larger ones waste less, until they leave the cache.
_CELLS_PER_CHUNK = 128
_WIDEST_CHUNK = 512
# A chunk of more pixels than this is halved if that leaves this fraction of them. Halving spares
# empty space, and costs a second halo.
_LEAST_HALVED, _WORTH_HALVING = 110_000, 0.8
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
        change = shrink(_detail(values @ component), free, own, thresholds, run.monitor)
        if change is None:
            return None
        slots, change = canvas.slots[box][own], change[own]
        pixels = values[own] + np.outer(change, component * canvas.channels)
        return Proposal(slots, pixels, np.ones(len(slots), np.float32))

    cells = _SIDE * np.argwhere(block_sums(loose, _SIDE))
    chunks = split(cells, _CELLS_PER_CHUNK, _WIDEST_CHUNK, shared=True)
    chunks = [part for chunk in chunks for part in _compact(chunk)]
    canvas.blend(filter(None, run.map(solve, chunks, "finding stripes")))


def shrink(
    detail: Array, free: Array, wanted: Array, thresholds: Array, monitor: Monitor
) -> Array | None:
    """The change to the `free` pixels of a high-pass plane, near the `wanted` ones.

    None if time ran out, since only the last steps bring the fine detail back.
    """
    windows = _Windows(wanted)
    # Beyond the edge all is unknown: a mirror image would cross the stripes.
    free = windows.pad(free, constant_values=True).astype(np.float32) * _STEP
    current = previous = start = windows.pad(detail, mode="reflect")
    for number, threshold in enumerate(thresholds.tolist()):
        if monitor.should_stop():
            return None
        ahead = current + _MOMENTUM * (current - previous)
        current, previous = ahead - free * windows.weak_part(ahead, number, threshold), current
    return windows.inside(current - start)


def _compact(cells: Array) -> list[Array]:
    """Halve a chunk for as long as that spares much empty space."""
    halves = split(cells, (len(cells) + 1) // 2)
    areas = [np.prod(np.ptp(each, axis=0) + 3 * _SIDE) for each in (cells, *halves)]
    if areas[0] < _LEAST_HALVED or sum(areas[1:]) > _WORTH_HALVING * areas[0]:
        return [cells]
    return [part for half in halves for part in _compact(half)]


def _detail(plane: Array) -> Array:
    """A level or a slope would leak into weak frequencies, whose loss then leaves ripples."""
    levels = [np.stack([plane, np.ones_like(plane)], -1)]
    for _ in range(_HALVINGS):
        levels.append(halve(levels[-1]))
    sums = levels.pop()
    smooth = sums[..., :1] / sums[..., 1:]
    for level in reversed(levels):
        smooth = double(smooth, level.shape[:-1])
    return plane - smooth[..., 0]


class _Windows:
    """Shifting lattices of windows, of which only those that touch `holes` are visited."""

    def __init__(self, holes: Array) -> None:
        self._shape = holes.shape
        # With a whole number of windows across, each row of a window is a row of a reshaped view.
        self._margins = [(_SIDE, _SIDE + -length % _SIDE) for length in holes.shape]
        padded = self.pad(holes)
        self._holes_before = padded.cumsum(0, np.int32).cumsum(1, np.int32)

    def pad(self, image: Array, **how: Any) -> Array:
        return np.pad(image, self._margins, **how)

    def inside(self, padded: Array) -> Array:
        return padded[_SIDE : _SIDE + self._shape[0], _SIDE : _SIDE + self._shape[1]]

    def weak_part(self, padded: Array, step: int, threshold: float) -> Array:
        """The sum of the weak frequencies of two interleaved lattices.

        The next step's two fill the gaps between these, and then all four move on.
        """
        half, width = _SIDE // 2, padded.shape[1]
        shift = (_EVEN_STEPS * (step // 2) % 1 * half).astype(int)
        total = np.zeros(padded.size, np.float32)
        for phase in (0, 1):
            y, x = shift + half * np.array([phase, (phase + step) % 2])
            holes = np.diff(np.diff(self._holes_before[y::_SIDE, x::_SIDE], axis=0), axis=1)
            down, across = np.nonzero(holes)
            rows = (np.arange(_SIDE)[:, None] + down * _SIDE) * (width // _SIDE) + across
            first = (y + 1) * width + x + 1
            usable = slice(first, first + (padded.size - first) // _SIDE * _SIDE)
            windows = padded.ravel()[usable].reshape(-1, _SIDE).take(rows, 0)
            total[usable].reshape(-1, _SIDE)[rows] += weak_frequencies(windows, threshold)
        return total.reshape(padded.shape)


def weak_frequencies(windows: Array, threshold: float) -> Array:
    """What is left of tapered windows (rows, batch, columns) without their strong frequencies.

    A frequency of amplitude a keeps the fraction (1 + a^2 / threshold^2)^-2. The result is tapered
    once more, so that overlapping windows add up smoothly.
    """
    side, transform = len(windows), _transform(len(windows))
    spectra = (windows.reshape(-1, side) @ transform.across).view(np.complex64)
    spectra = transform.down @ spectra.reshape(side, -1)
    gain = np.abs(spectra)
    gain *= gain
    gain += threshold**2
    np.divide(threshold**2, gain, out=gain)
    gain *= gain
    spectra *= gain
    rows = (transform.up @ spectra).view(np.float32).reshape(-1, side + 2)
    return (rows @ transform.back).reshape(windows.shape)


class _Transform(NamedTuple):
    """The tapered Fourier transform and its adjoint. At this size products beat an FFT."""

    across: Array
    """From a real row to the real and imaginary parts of half its spectrum."""
    down: Array
    up: Array
    back: Array


@cache
def _transform(side: int) -> _Transform:
    phases = np.outer(np.arange(side), np.arange(side)) * (-2j * np.pi / side)
    matrix = (np.exp(phases) * taper([side], _TAPER) / sqrt(side)).astype(np.complex64)
    across = np.ascontiguousarray(matrix[: side // 2 + 1].T).view(np.float32)
    # All but the first and last frequency also stand for their mirror images.
    copies = np.pad(np.full(side - 2, 2, np.float32), 2, constant_values=1)
    return _Transform(across, matrix, matrix.conj().T.copy(), (across * copies).T.copy())


def shrink_stack(
    planes: Array, free: Array, wanted: Array, thresholds: Array, monitor: Monitor
) -> Array:
    """`shrink` for (windows, rows, columns), laid one below the other. Zero if time ran out."""
    detail = planes - blur(planes, _DETAIL_SIGMA)
    tall = (each.reshape(-1, planes.shape[-1]) for each in (detail, free, wanted))
    change = shrink(next(tall), next(tall), next(tall), thresholds, monitor)
    return np.zeros_like(planes) if change is None else change.reshape(planes.shape)
