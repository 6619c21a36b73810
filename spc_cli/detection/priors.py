"""The prior rate of each kind of outlier, estimated from the flat places of a picture.

Damage strikes a pixel whatever its neighbours are. So the fraction of outliers among the pixels
whose neighbours all agree is the rate of damage everywhere. Stars, edges and print have no flat
surroundings, and do not count. A picture (channels, height, width) gives its `Levels` and `Rates`.
"""

from collections.abc import Iterator
from math import sqrt
from typing import NamedTuple

import numpy as np

from spc_cli.core.types import Array
from spc_cli.detection.levels import Levels, measure_levels
from spc_cli.detection.neighbours import ACROSS, DIRECTIONS, around, channel_mean, shifted

RARE = 5e-4
"""Up to this rate of damage, only a pixel that plainly stands out can be shown to be damaged."""
SPARSE = 0.02
"""Up to this rate of damage, a damaged pixel's neighbours are nearly always inliers."""
# The least rate that is assumed of each kind. More finds fainter lone faults, and more highlights.
_RAREST = 1e-5
# The greatest rate in all. Beyond it too few inliers are left to predict from.
_COMMONEST = 0.8
# A large picture is judged from about this many values, in bands of rows spread over its height.
# More resolve a rarer rate, and take longer.
_SAMPLE, _BAND, _LEAST_BANDS = 2**18, 16, 4
# As fractions of the span: how closely flat neighbours agree, and how far off an outlier is.
# Looser limits give more places to count in, and count more of the picture's own detail.
_FLAT, _OUTLYING = 1 / 12, 1 / 6
# Damage is as common this far off as it is nearer, whereas a picture's own specks thin out.
_FAR_OUTLYING = 0.4
# An outlier lies this many times further off than the picture's own grain reaches,
_BEYOND_GRAIN = 4.5
# and this many times further than its neighbours differ, which a star does not.
_BEYOND_NEIGHBOURS = 5
# At least this fraction of random values is taken to be visible, which bounds the estimated rate.
_LEAST_VISIBLE = 0.1
# A Gaussian has this many times as much within one deviation as between one and two.
_GAUSSIAN_RATIO = 2.5
# Of the neighbourhoods tried. Small ones survive dense noise; wide ones leave out full stops.
_RADII = (0, 1, 2, 4)
# A rate from fewer flat places than this would be mostly chance.
_ENOUGH = 50
# Where most adjacent pixels differ by this fraction of the span, about this rate is random.
_SWAMPED, _SWAMPED_RATE = 0.18, 0.65
# Standard deviations by which a lower rate, and dither, must stand out. Fewer admit chance.
_PLAINLY, _SURELY = 1.2, 5


class Rates(NamedTuple):
    """The fractions of the values that are damaged."""

    dead: float
    """Set to the least value."""
    hot: float
    """Set to the greatest value."""
    random: float


def estimate_priors(picture: Array, usable: Array) -> tuple[Levels, Rates] | None:
    """Both arrays are (channels, height, width). None if the picture is blank."""
    rows = _sampled_rows(np.flatnonzero(usable.any(2).any(0)), picture[:, 0].size)
    sample, seen = picture[:, rows], usable[:, rows]
    levels = measure_levels(picture if usable.all() else picture[usable], sample[seen])
    if levels is None:
        return None
    reach = max(_RADII)
    margins = (0, 0), (reach, reach), (0, reach)
    sample = np.pad(levels.scaled(sample, seen), margins, constant_values=np.nan)
    rates = np.zeros(len(Rates._fields)) if _is_dithered(sample) else _rates(sample, levels)
    rates[:2] -= np.nan_to_num(rates[2]) * levels.step  # random values hit the extremes too
    rates = np.fmax(rates, _RAREST)
    return levels, Rates(*map(float, rates * min(1, _COMMONEST / rates.sum())))


def _sampled_rows(rows: Array, values_per_row: int) -> Array:
    bands = max(_SAMPLE // (_BAND * values_per_row), _LEAST_BANDS)
    if bands * _BAND >= len(rows):
        return rows
    tops = np.linspace(0, len(rows) - _BAND, bands, dtype=int)
    return rows[np.add.outer(tops, np.arange(_BAND)).ravel()]


def _rates(sample: Array, levels: Levels) -> Array:
    """Ever stricter counts, each from fewer places, and so believed only if it is plainly less."""
    usable = ~np.isnan(sample)
    stuck = [sample == extreme for extreme in levels.extremes]
    # The page under print is at an extreme, and hides specks of its own colour.
    paper = [bool(each.sum() > usable.sum() / 2) for each in stuck]
    rates = np.full(len(Rates._fields), np.nan)
    for kind, each in enumerate(stuck):
        # Dense salt leaves few flat places, but shows its rate wherever there is no salt adjacent.
        apart = usable & ~around(each, 0, np.maximum)
        fraction = np.count_nonzero(each & apart) / max(int(apart.sum()), _ENOUGH)
        if fraction > SPARSE and not paper[kind]:
            rates[kind] = fraction
    for outliers, trials in (
        count for r in _RADII for count in _count_outliers(sample, levels, paper, r)
    ):
        expected = rates * trials
        # The channels of a pixel tend to fail together, and then are one observation.
        deviation = np.sqrt(len(sample) * expected)
        believed = np.isnan(rates) | (outliers < expected / 2 - _PLAINLY * deviation)
        rates = np.where(believed & (trials >= _ENOUGH), outliers / np.maximum(trials, 1), rates)
        if (rates <= _RAREST).all():
            break
    if np.nansum(rates) < SPARSE and not any(paper) and _is_swamped(sample):
        rates[2] = _SWAMPED_RATE
    # What cannot be seen of salt is taken to be as common as pepper, and the reverse.
    rates[:2] = np.where(np.isnan(rates[:2]), rates[1::-1], rates[:2])
    return rates


def _count_outliers(
    sample: Array, levels: Levels, paper: list[bool], radius: int
) -> Iterator[tuple[Array, Array]]:
    """For each kind of damage: how often it shows in flat places, and how often it could."""
    low, high = around(sample, radius, np.minimum), around(sample, radius, np.maximum)
    dead, hot = levels.extremes
    flat = (high - low <= _FLAT) & ~np.isnan(sample)
    # Salt and pepper makes flat places of its own, so those at an extreme are a last resort.
    unclipped = flat & (low > dead) & (high < hot)
    if np.count_nonzero(unclipped) < _ENOUGH and any(paper):
        flat &= low == dead if paper[0] else high == hot
    else:
        flat = unclipped
    centres, low, high = sample[flat], low[flat], high[flat]
    middle = (low + high) / 2
    distances = abs(centres - middle)
    nearest = _BEYOND_GRAIN * _grain(distances, levels.step)
    kinds = centres == dead, centres == hot, (centres != dead) & (centres != hot)
    margin = _BEYOND_NEIGHBOURS if radius else 0
    for least in (_OUTLYING, _FAR_OUTLYING):
        reach = np.maximum(max(least, nearest), (high - low) * margin)
        outliers = distances > reach
        hidden = np.minimum(middle + reach, 1) - np.maximum(middle - reach, 0)
        visible = middle - dead > reach, hot - middle > reach, (1 - hidden).clip(_LEAST_VISIBLE, 1)
        counts = [np.count_nonzero(kind & outliers) for kind in kinds]
        yield np.array(counts), np.array([each.sum() for each in visible])


def _grain(distances: Array, step: float) -> float:
    """The width of the peak at zero: about a standard deviation, whatever lies flat beneath it."""
    width = max(_OUTLYING / _BEYOND_GRAIN, step)
    while width < 1:
        inside = np.count_nonzero(distances <= width)
        if inside >= _GAUSSIAN_RATIO * (np.count_nonzero(distances <= 2 * width) - inside):
            break
        width *= sqrt(2)
    return width


def _is_dithered(sample: Array) -> bool:
    """Whether adjacent pixels differ more than those two apart. Damage adds the same to both."""
    gaps = abs(sample - shifted(sample, ACROSS)) - abs(sample - shifted(sample, ACROSS, 2))
    gaps = np.nan_to_num(channel_mean(gaps))
    return bool(gaps.sum() > _SURELY * sqrt(np.square(gaps).sum()))


def _is_swamped(sample: Array) -> bool:
    """Whether there is so much random noise that no flat place is left to measure it in."""
    for direction in DIRECTIONS:
        gaps = abs(sample - shifted(sample, direction))
        if np.count_nonzero(gaps > _SWAMPED) <= max(int((gaps <= _SWAMPED).sum()), _ENOUGH):
            return False
    return True
