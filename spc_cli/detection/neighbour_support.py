"""Neighbour support: whether a value recurs nearby more often than outliers would by chance.

It is a binomial test on the similar values in a window. Arrays are (channels, height, width).
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from spc_cli.core.types import Array
from spc_cli.detection.levels import Levels
from spc_cli.detection.neighbours import blurred, shifted
from spc_cli.detection.priors import RARE, Rates

# Of the window. A wider one finds support for sparser print, and costs its area.
_RADIUS = 4
_NEIGHBOURS = (2 * _RADIUS + 1) ** 2 - 1
TOLERANCE = 0.04
"""Values within this fraction of the span are similar. More gives outliers support by chance."""
# Random colours often fall near a real one, so among them similar pixels must be this close.
_TOLERANCE_IN_NOISE = 0.005
# Chance is allowed this many standard deviations. More starts with fine detail under suspicion.
_PROBABLY, _SURELY = 1.5, 3.5


class NeighbourSupport(NamedTuple):
    """The fraction of each pixel's neighbours that are similar, less what chance could give."""

    by_channel: Array
    in_all: Array


def neighbour_support(values: Array, levels: Levels, rates: Rates) -> NeighbourSupport:
    counts = np.zeros((len(values) + 1, *values.shape[1:]), np.uint8)
    tolerance = _TOLERANCE_IN_NOISE if rates.random > RARE and len(values) > 1 else TOLERANCE
    for step in product(range(_RADIUS + 1), range(-_RADIUS, _RADIUS + 1)):
        if step > (0, 0):
            gaps = abs(values - shifted(values, step))
            pairs = np.concatenate([gaps <= TOLERANCE, [gaps.max(0) <= tolerance]]).view(np.uint8)
            counts += pairs
            counts += shifted(pairs, step, -1)
    stuck = np.zeros_like(values)
    for extreme, rate in zip(levels.extremes, (rates.dead, rates.hot), strict=True):
        stuck[abs(values - extreme) <= TOLERANCE] += rate
    by_channel = stuck + rates.random * 2 * TOLERANCE
    in_all = stuck.min(0) + rates.random * (2 * tolerance) ** len(values)
    return NeighbourSupport(_beyond(counts[:-1], by_channel), _beyond(counts[-1], in_all))


def excess_nearby(marked: Array, chance: float) -> Array:
    """The fraction of each marked pixel's neighbours that are surely not marked by chance."""
    counts = blurred(marked.astype(np.float32), (1,) * _RADIUS) - 1
    return _beyond(counts, np.float32(chance), _SURELY)


def _beyond(counts: Array, chance: Array | np.float32, deviations: float = _PROBABLY) -> Array:
    expected = _NEIGHBOURS * chance
    # One more, since faulty pixels often come in pairs.
    usual = expected + deviations * np.sqrt(expected * (1 - chance)) + 1
    return np.maximum(counts - usual, 0) / _NEIGHBOURS
