"""The sums behind the scores, taken block by block so that memory does not grow with the image.

`where` is None for all values, or a mask of the data's shape. Values that are not finite in the
truth are left out too.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np

from spc_cli.core.types import Array, Box

# Wang, Bovik, Sheikh and Simoncelli (2004): an 11-point Gaussian window, and K1 and K2 squared.
WINDOW = 11
_SIGMA = 1.5
_C1 = 0.01**2
_C2 = 0.03**2
_WIDEST = 8  # in peaks: the span of a block's values up to which float32 is exact enough

_BLOCK_VALUES = 2**15  # with its temporaries, a block stays in the processor's cache
_BLOCK_SIDES = {1: 64, 2: 64, 3: 32}  # by the number of axes that the window spans

WindowLengths = dict[int, int]
"""The length of SSIM's window along each axis that it spans."""


def squared_error(truth: Array, guess: Array, where: Array | None) -> tuple[float, int]:
    """The sum of squared differences, and the number of values that were compared."""
    total, count = 0.0, 0
    for block in blocks(truth.shape):
        x, y, usable = truth[block], guess[block], _usable(truth, where, block)
        count += x.size if usable is None else int(np.count_nonzero(usable))
        changed = np.flatnonzero(x != y if usable is None else (x != y) & usable)
        gap = np.subtract(x.take(changed), y.take(changed), dtype=np.float64)
        total += float(gap @ gap)
    return total, count


def energy(truth: Array, where: Array | None) -> tuple[float, int]:
    """The sum of squares, and the number of values in it."""
    total, count = 0.0, 0
    for block in blocks(truth.shape):
        usable = _usable(truth, where, block)
        values = (truth[block] if usable is None else truth[block][usable]).astype(np.float64)
        total += float(np.vdot(values, values))
        count += values.size
    return total, count


def extremes(truth: Array, where: Array | None) -> list[Array]:
    """The least and the greatest value of each block that has any."""
    found = []
    for block in blocks(truth.shape):
        usable = _usable(truth, where, block)
        if (values := truth[block] if usable is None else truth[block][usable]).size:
            found += [values.min(), values.max()]
    return found


def ssim_windows(shape: Sequence[int], axes: str) -> WindowLengths:
    """It spans space, or else time, and is cut to an odd length that fits."""
    spanned = [axis for axis, letter in enumerate(axes) if letter in "xyz"]
    spanned = spanned or [axis for axis, letter in enumerate(axes) if letter == "t"]
    return {axis: min(WINDOW, shape[axis] - 1 + shape[axis] % 2) for axis in spanned}


def count_windows(truth: Array, where: Array | None, windows: WindowLengths) -> int:
    """How many of SSIM's windows hold only usable values."""
    usable = _usable(truth, where, ())
    if usable is not None:
        return int(np.count_nonzero(_whole_windows(usable, windows)))
    return math.prod(max(n - windows.get(axis, 1) + 1, 0) for axis, n in enumerate(truth.shape))


def dissimilarity(
    truth: Array, guess: Array, where: Array | None, peak: float, windows: WindowLengths
) -> float:
    """The sum of 1 - SSIM over those windows. Where nothing changed it is zero, and no work."""
    if any(truth.shape[axis] < window for axis, window in windows.items()):
        return 0.0
    source, last, sides = list(windows), range(-len(windows), 0), list(windows.values())
    truth, guess = np.moveaxis(truth, source, last), np.moveaxis(guess, source, last)
    where = None if where is None else np.moveaxis(where, source, last)
    return sum(
        _block_dissimilarity(truth[block], guess[block], _usable(truth, where, block), peak, sides)
        for block in blocks(truth.shape, sides)
        if not np.array_equal(truth[block], guess[block])
    )


def _block_dissimilarity(
    truth: Array, guess: Array, usable: Array | None, peak: float, windows: list[int]
) -> float:
    lead = truth.ndim - len(windows)
    x, y = truth.astype(np.float64, order="C"), guess.astype(np.float64, order="C")
    scored = None
    if usable is not None:
        scored = _whole_windows(usable, dict(enumerate(windows, lead)))
        if not scored.any():
            return 0.0
        x[~usable] = y[~usable] = x[usable].mean()

    # In terms of x + y and x - y, SSIM needs four filtered maps instead of five. With those
    # centred, float32 keeps enough digits of their variances whatever the data's offset.
    terms, space = np.stack([x + y, x - y]), tuple(range(lead + 1, x.ndim + 1))
    # A marker such as -9999 would drag the mean far from all other values, or overflow.
    has_outliers = np.ptp(terms) > _WIDEST * peak
    centres = (np.median if has_outliers else np.mean)(terms, axis=space, keepdims=True)
    terms -= centres
    maps = np.empty((4, *x.shape), np.float64 if has_outliers else np.float32)
    np.multiply(terms, 1 / peak, out=maps[:2])
    np.square(maps[:2], out=maps[2:])
    means, squares = np.split(_blur(maps, windows), 2)
    variance_sum, variance_gap = np.maximum(squares - means**2, 0)
    mean_sum, mean_gap = means + (centres / peak).astype(maps.dtype)
    luminance = 1 - 2 * mean_gap**2 / (mean_sum**2 + mean_gap**2 + 2 * _C1)
    structure = 1 - 2 * variance_gap / (variance_sum + variance_gap + 2 * _C2)
    gaps = 1 - luminance * structure
    return float((gaps if scored is None else gaps[scored]).sum(dtype=np.float64))


def _usable(truth: Array, where: Array | None, block: Box) -> Array | None:
    """Which values of the block count, or None if all do."""
    usable = None if where is None else where[block]
    if truth.dtype.kind == "f":
        finite = np.isfinite(truth[block])
        usable = finite if usable is None else usable & finite
    return None if usable is None or usable.all() else usable


def _whole_windows(usable: Array, windows: WindowLengths) -> Array:
    """For each place where the window fits, whether all in it is usable."""
    for axis, window in windows.items():
        lines, reach = np.moveaxis(usable, axis, 0), 1
        while reach < window:
            step = min(reach, window - reach)
            lines, reach = lines[:-step] & lines[step:], reach + step
        usable = np.moveaxis(lines, 0, axis)
    return usable


def _blur(maps: Array, windows: list[int]) -> Array:
    """Gaussian means along the last axes, wherever the window fits."""
    for axis, window in enumerate(windows, maps.ndim - len(windows)):
        before, length, after = maps.shape[:axis], maps.shape[axis], maps.shape[axis + 1 :]
        band = _band(length, window)
        if after:
            maps = band @ maps.reshape(-1, length, math.prod(after))
        else:
            maps = maps.reshape(-1, length) @ band.T
        maps = maps.reshape(*before, len(band), *after)
    return maps


@cache
def _band(length: int, window: int) -> Array:
    """The matrix whose rows are the window at each place where it fits."""
    taps = np.exp(-0.5 * ((np.arange(window) - window // 2) / _SIGMA) ** 2)
    rows = np.arange(length - window + 1)[:, None]
    band = np.zeros((len(rows), length), np.float32)
    band[rows, rows + np.arange(window)] = taps / taps.sum()
    return band


def blocks(shape: Sequence[int], windows: Sequence[int] = ()) -> Iterator[tuple[slice, ...]]:
    """Cover an array with small blocks, overlapping so that each window lies in exactly one."""
    cuts = []
    room = _BLOCK_VALUES
    for length, window in itertools.zip_longest(reversed(shape), reversed(windows)):
        overlap = window - 1 if window else 0
        step = _BLOCK_SIDES.get(len(windows), 12) if window else max(room, 1)
        cuts.append([slice(at, at + step + overlap) for at in range(0, length - overlap, step)])
        room //= max(min(step + overlap, length), 1)
    return itertools.product(*reversed(cuts))
