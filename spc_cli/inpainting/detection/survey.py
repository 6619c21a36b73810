"""How much damage a picture has, and of which kind, from its calm places.

Damage strikes a pixel whatever its neighbours are. So the share of wild values among the pixels
whose neighbours all agree is the share of damage everywhere. Stars, edges and print have no calm
neighbours, and do not count.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from spc_cli.core.types import Array
from spc_cli.inpainting.detection.neighbours import around

# The least rate that is assumed of each kind. More finds fainter lone faults, and more highlights.
RAREST = 1e-5
_COMMONEST = 0.8
# A large picture is judged from this many pixels, in bands spread over its height.
_SAMPLE, _BAND = 2**18, 32
# The span leaves out this share of the values at each end, where hot pixels and stars lie.
_TAIL = 1e-3
# As shares of the span: how closely calm neighbours agree, and how far off a wild value is.
_CALM, _WILD = 1 / 12, 1 / 6
# A wild value also lies this many times further off than the picture's own grain reaches.
_BEYOND_GRAIN = 4.5
# Of the neighbourhoods tried. Small ones survive dense noise; wide ones leave out full stops.
_RADII = (0, 1, 2, 4)
_ENOUGH = 50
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
            shares = np.subtract(values, self.origin, dtype=exact, order="C")
            shares /= self.span
        shares = shares.clip(-_FURTHEST, _FURTHEST, out=shares).astype(np.float32, copy=False)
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
    rows = _sampled_rows(*picture.shape[1:])
    sample, seen = picture[:, rows], usable[:, rows]
    if not seen.any():
        sample, seen = picture, usable
    levels = _levels(picture if usable.all() else picture[usable], sample[seen])
    return levels and (levels, _rates(levels.scaled(sample, seen), levels))


def _sampled_rows(height: int, width: int) -> Array:
    bands = max(_SAMPLE // (_BAND * width), 4)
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
    levels = Levels(low, high - low, float(step), (0, 1))
    dead, hot = levels.scaled(np.array([least, greatest]), np.ones(2, bool))
    return levels._replace(extremes=(float(dead), float(hot)))


def _rates(sample: Array, levels: Levels) -> Rates:
    rates = np.full(len(Rates._fields), np.nan)
    for radius in _RADII:
        wild, chances = _count_wild(sample, levels, radius)
        measured = wild / np.maximum(chances, 1)
        # A wider neighbourhood has fewer calm places, so it is believed only if it disagrees.
        expected = rates * chances
        believed = np.isnan(rates) | (wild < expected / 2 - np.sqrt(expected))
        rates = np.where(believed & (chances >= _ENOUGH), measured, rates)
    # White specks cannot be seen on a white page, but come with the black ones.
    rates[:2] = np.where(np.isnan(rates[:2]), rates[1::-1], rates[:2])
    rates = np.fmax(rates, RAREST)
    return Rates(*map(float, rates * min(1, _COMMONEST / rates.sum())))


def _count_wild(sample: Array, levels: Levels, radius: int) -> tuple[Array, Array]:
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
    reach = max(_WILD, _BEYOND_GRAIN * _grain(distances))
    wild, stuck = distances > reach, [centres == dead, centres == hot]
    counts = [wild & stuck[0], wild & stuck[1], wild & ~stuck[0] & ~stuck[1]]
    hidden = np.minimum(surroundings + reach, 1) - np.maximum(surroundings - reach, 0)
    chances = [surroundings - dead > reach, hot - surroundings > reach, (1 - hidden).clip(0.25, 1)]
    return np.sum(counts, axis=1), np.sum(chances, axis=1, dtype=float)


def _grain(distances: Array) -> float:
    """The width of the peak at zero: about a standard deviation, whatever lies flat beneath it."""
    width = _WILD / _BEYOND_GRAIN
    while width < 1:
        inside = np.count_nonzero(distances <= width)
        if inside >= 2.5 * (np.count_nonzero(distances <= 2 * width) - inside):
            break
        width *= sqrt(2)
    return width
