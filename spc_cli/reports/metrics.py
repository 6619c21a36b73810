"""PSNR, SSIM and SDR, computed block by block so that memory does not grow with the image.

Values that are not finite in the reference have no truth to compare with, and are left out.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from spc_cli.core.axes import check_axes
from spc_cli.core.errors import InpaintError, OptionError
from spc_cli.core.types import Array

# Wang, Bovik, Sheikh and Simoncelli (2004): an 11-point Gaussian window, and K1 and K2 squared.
_SIGMA = 1.5
_WINDOW = 11
_C1 = 0.01**2
_C2 = 0.03**2

_BLOCK_VALUES = 2**15  # with its temporaries, a block stays in the processor's cache
_BLOCK_SIDES = {1: 64, 2: 64, 3: 32}  # by the number of axes that the window spans


def full_scale(values: Array) -> float | None:
    """White, if the values look like a picture: 255, 65535, or 1 for floats between 0 and 1."""
    if values.dtype.kind == "b":
        return 1.0
    if values.dtype.kind == "u" and values.itemsize <= 2:
        return float(256**values.itemsize - 1)
    if values.dtype.kind != "f":
        return None
    low, high = extremes(values)
    # Floats that all lie below one 8-bit level are measurements in small units.
    return 1.0 if low >= 0 and 1 / 255 <= high <= 1 else None


def default_data_range(values: Array) -> float:
    """The peak of PSNR and SSIM: a picture's full scale, or else the span of the values."""
    if scale := full_scale(values):
        return scale
    low, high = extremes(values)
    return (high - low) or abs(high) or 1.0


def extremes(values: Array) -> tuple[float, float]:
    """The smallest and the largest finite value, or zeros if there is none."""
    found: list[float] = []
    for block in _blocks(values.shape):
        finite = values[block][np.isfinite(values[block])]
        if finite.size:
            found += [float(finite.min()), float(finite.max())]
    return min(found, default=0.0), max(found, default=0.0)


def psnr(
    reference: ArrayLike,
    estimate: ArrayLike,
    *,
    data_range: float | None = None,
    where: ArrayLike | None = None,
) -> float:
    """Peak signal-to-noise ratio in dB, over all values or those `where` is True.

    `data_range` defaults to 255 for uint8, 65535 for uint16, 1 for floats between 0 and 1, and
    otherwise to the span of the reference. The ratio is infinite for equal arrays, and NaN if
    there is nothing to compare.
    """
    truth, guess = _pair(reference, estimate)
    peak = _peak(truth, data_range)
    error, count = _squared_error(truth, guess, where)
    return _decibels(peak**2 * count, error) if count else math.nan


def sdr(reference: ArrayLike, estimate: ArrayLike) -> float:
    """Signal-to-distortion ratio in dB: the energy of the reference over that of the error."""
    truth, guess = _pair(reference, estimate)
    error, count = _squared_error(truth, guess, None)
    energy = 0.0
    for block in _blocks(truth.shape):
        values = truth[block].astype(np.float64).ravel()
        if count < truth.size:
            values = values[np.isfinite(values)]
        energy += float(values @ values)
    return _decibels(energy, error) if count else math.nan


def ssim(
    reference: ArrayLike,
    estimate: ArrayLike,
    *,
    data_range: float | None = None,
    axes: str | None = None,
) -> float:
    """Mean structural similarity of Wang et al., with a Gaussian window of sigma 1.5.

    `axes` has a letter for each axis, as for `inpaint`. The window spans `x`, `y` and `z`, and the
    score is averaged over channels and frames. On an axis of fewer than 11 values the window is
    cut to fit. The result is NaN if no window holds only finite values.
    """
    truth, guess = _pair(reference, estimate)
    peak = _peak(truth, data_range)
    letters = check_axes(axes, truth.shape)
    spanned = [axis for axis, letter in enumerate(letters) if letter in "xyz"]
    spanned = spanned or [axis for axis, letter in enumerate(letters) if letter == "t"]
    last = range(-len(spanned), 0)
    truth, guess = np.moveaxis(truth, spanned, last), np.moveaxis(guess, spanned, last)
    windows = [min(_WINDOW, truth.shape[axis] - 1 + truth.shape[axis] % 2) for axis in last]  # odd

    total, count = 0.0, 0
    for block in _blocks(truth.shape, windows):
        similarity, scored = _similarity(truth[block], guess[block], peak, windows)
        total += similarity
        count += scored
    return total / count if count else math.nan


def _similarity(truth: Array, guess: Array, peak: float, windows: list[int]) -> tuple[float, int]:
    """The sum of SSIM over the windows that fit in one block, and their number."""
    lead = truth.ndim - len(windows)
    if np.array_equal(truth, guess):
        places = [n - w + 1 for n, w in zip(truth.shape[lead:], windows, strict=True)]
        count = math.prod([*truth.shape[:lead], *places])
        return float(count), count

    x, y = truth.astype(np.float64, order="C"), guess.astype(np.float64, order="C")
    usable = None
    if truth.dtype.kind == "f" and not (finite := np.isfinite(x)).all():
        usable = _blur((~finite).astype(np.float32), windows) == 0
        if not usable.any():
            return 0.0, 0
        x[~finite] = y[~finite] = x[finite].mean()

    # In terms of x + y and x - y, SSIM needs four filtered maps instead of five. With those
    # centred, float32 keeps enough digits of their variances whatever the data's offset.
    terms = np.stack([x + y, x - y])
    centres = terms.mean(axis=tuple(range(lead + 1, terms.ndim)), keepdims=True)
    terms -= centres
    maps = np.empty((4, *x.shape), np.float32)
    np.multiply(terms, 1 / peak, out=maps[:2])
    np.square(maps[:2], out=maps[2:])
    means, squares = np.split(_blur(maps, windows), 2)
    variance_sum, variance_gap = squares - means**2
    mean_sum, mean_gap = means + (centres / peak).astype(np.float32)
    luminance = 1 - 2 * mean_gap**2 / (mean_sum**2 + mean_gap**2 + 2 * _C1)
    structure = 1 - 2 * variance_gap / (variance_sum + variance_gap + 2 * _C2)
    scores = luminance * structure if usable is None else (luminance * structure)[usable]
    return float(scores.sum(dtype=np.float64)), scores.size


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


def _blocks(shape: Sequence[int], windows: Sequence[int] = ()) -> Iterator[tuple[slice, ...]]:
    """Cover an array with small blocks, overlapping so that each window lies in exactly one."""
    cuts = []
    room = _BLOCK_VALUES
    for length, window in itertools.zip_longest(reversed(shape), reversed(windows)):
        overlap = window - 1 if window else 0
        step = _BLOCK_SIDES.get(len(windows), 12) if window else max(room, 1)
        cuts.append([slice(at, at + step + overlap) for at in range(0, length - overlap, step)])
        room //= max(min(step + overlap, length), 1)
    return itertools.product(*reversed(cuts))


def _squared_error(truth: Array, guess: Array, where: ArrayLike | None) -> tuple[float, int]:
    """The sum of squared differences, and the number of values that were compared."""
    chosen = None if where is None else _spread(np.asarray(where, bool), truth.shape)
    total, count = 0.0, 0
    for block in _blocks(truth.shape):
        x, y = truth[block], guess[block]
        compared = None if chosen is None else chosen[block]
        if x.dtype.kind == "f":
            compared = np.isfinite(x) if compared is None else compared & np.isfinite(x)
        count += x.size if compared is None else int(np.count_nonzero(compared))
        changed = np.flatnonzero(x != y if compared is None else (x != y) & compared)
        gap = np.subtract(x.take(changed), y.take(changed), dtype=np.float64)
        total += float(gap @ gap)
    return total, count


def _spread(where: Array, shape: tuple[int, ...]) -> Array:
    """A mask of values, from one of values or of whole pixels."""
    try:
        return np.broadcast_to(where[..., None] if where.shape == shape[:-1] else where, shape)
    except ValueError:
        raise InpaintError(f"`where` has shape {where.shape}, the data {shape}") from None


def _pair(reference: ArrayLike, estimate: ArrayLike) -> tuple[Array, Array]:
    truth, guess = np.asarray(reference), np.asarray(estimate)
    if truth.shape != guess.shape:
        raise InpaintError(f"the reference has shape {truth.shape}, the estimate {guess.shape}")
    return truth, guess


def _peak(truth: Array, data_range: float | None) -> float:
    if data_range is None:
        return default_data_range(truth)
    if not 0 < data_range < math.inf:
        raise OptionError(f"the data range is {data_range}; give a positive number")
    return float(data_range)


def _decibels(signal: float, noise: float) -> float:
    if noise == 0:
        return math.inf
    return -math.inf if signal / noise == 0 else 10 * math.log10(signal / noise)
