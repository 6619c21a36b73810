"""How much damage a picture has, and of which kind, from its calm places.

Damage strikes a pixel whatever its neighbours are. So the share of wild values among the pixels
whose neighbours all agree is the share of damage everywhere. Stars, edges and print have no calm
neighbours, and do not count.
"""

from collections.abc import Iterator
from math import sqrt
from typing import NamedTuple

import numpy as np

from spc_cli.core.types import Array
from spc_cli.inpainting.detection.neighbours import ACROSS, around, channel_mean, shifted

# The least rate that is assumed of each kind. More finds fainter lone faults, and more highlights.
_RAREST = 1e-5
_COMMONEST = 0.85
RARE = 5e-4
"""Up to this share of damage, only a pixel that plainly stands out can be shown to be damaged."""
SPARSE = 0.02
"""Up to this share of damage, a damaged pixel's neighbours are nearly always sound."""
# A large picture is judged from this many values, in bands spread over its height.
_SAMPLE, _BAND = 2**18, 16
# The span leaves out this share of the values at each end, where hot pixels and stars lie.
_TAIL = 1e-3
# As shares of the span: how closely calm neighbours agree, and how far off a wild value is.
_CALM, _WILD = 1 / 12, 1 / 6
# Damage is as common this far off as it is nearer, whereas a picture's own specks thin out.
_VERY_WILD = 0.4
# A wild value also lies this many times further off than the picture's own grain reaches.
_BEYOND_GRAIN = 4.5
# And this many times further than its neighbours differ, which a star does not.
_BEYOND_NEIGHBOURS = 5
# Of the neighbourhoods tried. Small ones survive dense noise; wide ones leave out full stops.
_RADII = (0, 1, 2, 4)
_ENOUGH = 50
_SURELY = 5  # standard deviations
# Limits on the smallest difference that means anything, as shares of the span.
_FINEST, _COARSEST = 1 / 1024, 1 / 64
# In spans. Values further out are all alike, and their squares would overflow.
_FURTHEST = 1e3


class Levels(NamedTuple):
    """The values that a picture uses."""

    origin: float
    span: float
    """From `origin` to the brightest values that are common."""
    step: float
    """The smallest difference that means anything, as a share of the span."""
    extremes: tuple[float, float]
    """The least and the greatest value, as `scaled` gives them."""

    def scaled(self, values: Array, usable: Array) -> Array:
        """Float32 that is mostly between 0 and 1, and NaN where it is not `usable`."""
        exact = np.result_type(values.dtype, np.float32)
        with np.errstate(over="ignore", invalid="ignore"):
            shares = values.astype(exact, order="C")
            shares -= self.origin
            shares /= self.span
        shares = shares.clip(-_FURTHEST, _FURTHEST, out=shares).astype(np.float32, copy=False)
        if not usable.all():
            shares[~usable] = np.nan
        return shares


class Rates(NamedTuple):
    """The shares of the values that are damaged."""

    dead: float
    """Set to the least value."""
    hot: float
    """Set to the greatest value."""
    random: float


def survey(picture: Array, usable: Array) -> tuple[Levels, Rates] | None:
    """Both arrays are (channels, height, width). None if the picture is blank."""
    rows = _sampled_rows(*picture.shape)
    sample, seen = picture[:, rows], usable[:, rows]
    if not seen.any():
        sample, seen = picture, usable
    levels = _levels(picture if usable.all() else picture[usable], sample[seen])
    return levels and (levels, _rates(levels.scaled(sample, seen), levels))


def _sampled_rows(channels: int, height: int, width: int) -> Array:
    bands = max(_SAMPLE // (_BAND * width * channels), 4)
    if bands * _BAND >= height:
        return np.arange(height)
    return np.add.outer(np.linspace(0, height - _BAND, bands, dtype=int), np.arange(_BAND)).ravel()


def _levels(values: Array, sample: Array) -> Levels | None:
    if not values.size or (least := values.min()) == (greatest := values.max()):
        return None
    ordered = np.sort(sample.astype(np.float64))
    tail = int(_TAIL * len(ordered))
    low, high = float(ordered[tail]), float(ordered[-1 - tail])
    if low == high:
        low, high = float(least), float(greatest)
    gaps = np.diff(ordered)
    step = np.clip(gaps[gaps > 0].min(initial=np.inf) / (high - low), _FINEST, _COARSEST)
    if np.count_nonzero(gaps) > 1 and (ordered == np.rint(ordered)).all():
        step = max(step, 1 / (high - low))  # counts, however few
    levels = Levels(low, high - low, float(step), (0, 1))
    dead, hot = levels.scaled(np.array([least, greatest]), np.ones(2, bool))
    return levels._replace(extremes=(float(dead), float(hot)))


def _rates(sample: Array, levels: Levels) -> Rates:
    margin = max(_RADII)
    sample = np.pad(sample, ((0, 0), (margin, margin), (0, margin)), constant_values=np.nan)
    if _is_dithered(sample):
        return Rates(_RAREST, _RAREST, _RAREST)
    rates = np.full(len(Rates._fields), np.nan)
    for wild, chances in (count for r in _RADII for count in _count_wild(sample, levels, r)):
        measured = wild / np.maximum(chances, 1)
        # A stricter count has fewer chances, so it is believed only if it disagrees.
        expected = rates * chances
        believed = np.isnan(rates) | (wild < expected / 2 - np.sqrt(expected))
        rates = np.where(believed & (chances >= _ENOUGH), measured, rates)
        if (rates <= _RAREST).all():
            break
    # White specks cannot be seen on a white page, but come with the black ones.
    rates[:2] = np.where(np.isnan(rates[:2]), rates[1::-1], rates[:2])
    rates = np.fmax(rates, _RAREST)
    return Rates(*map(float, rates * min(1, _COMMONEST / rates.sum())))


def _is_dithered(sample: Array) -> bool:
    """Whether adjacent pixels differ more than those two apart. Damage adds the same to both."""
    gaps = abs(sample - shifted(sample, ACROSS)) - abs(sample - shifted(sample, ACROSS, 2))
    gaps = channel_mean(gaps)
    gaps = gaps[~np.isnan(gaps)]
    return bool(gaps.sum() > _SURELY * np.linalg.norm(gaps))


def _count_wild(sample: Array, levels: Levels, radius: int) -> Iterator[tuple[Array, Array]]:
    """For each kind of damage: how often it shows in calm places, and how often it could."""
    low, high = around(sample, radius, np.minimum), around(sample, radius, np.maximum)
    calm = (high - low <= _CALM) & ~np.isnan(sample)
    dead, hot = levels.extremes
    # Dense salt and pepper makes calm places of its own. They serve only if there are no others.
    unclipped = calm & (low > dead) & (high < hot)
    if np.count_nonzero(unclipped) >= _ENOUGH:
        calm = unclipped
    else:
        calm &= max(low == dead, high == hot, key=np.count_nonzero)
    centres, surroundings = sample[calm], (low[calm] + high[calm]) / 2
    distances = abs(centres - surroundings)
    unevenness = high[calm] - low[calm]
    nearest = _BEYOND_GRAIN * _grain(distances, levels.step)
    stuck = np.array([centres == dead, centres == hot])
    kinds = np.vstack([stuck, ~stuck.any(0)])
    for least in (_WILD, _VERY_WILD):
        reach = np.maximum(max(least, nearest), _BEYOND_NEIGHBOURS * unevenness * (radius > 0))
        hidden = np.minimum(surroundings + reach, 1) - np.maximum(surroundings - reach, 0)
        chances = [
            surroundings - dead > reach,
            hot - surroundings > reach,
            (1 - hidden).clip(0.1, 1),
        ]
        yield (kinds & (distances > reach)).sum(1), np.sum(chances, axis=1, dtype=float)


def _grain(distances: Array, step: float) -> float:
    """The width of the peak at zero: about a standard deviation, whatever lies flat beneath it."""
    width = max(_WILD / _BEYOND_GRAIN, step)
    while width < 1:
        inside = np.count_nonzero(distances <= width)
        if inside >= 2.5 * (np.count_nonzero(distances <= 2 * width) - inside):
            break
        width *= sqrt(2)
    return width
