"""Whether a grid of integers, of any shape, holds classes that its file does not declare."""

import numpy as np

from spc_cli.core.types import Array

# Pairs of neighbours that are looked at. More find rarer classes, and take longer.
_PAIRS = 1 << 14
# A class map has at most this many values, and this fraction of its neighbours is equal. Looser
# limits would take flat ground, or counts that are mostly zero, for classes.
_MOST_CLASSES, _FLAT = 32, 0.6


def looks_like_classes(values: Array, known: Array, channels: int) -> bool:
    """Few values lie in flat regions, and most borders skip a number, as no slope's do."""
    if values.dtype.kind not in "iu" or values.size <= channels:
        return False
    places = np.random.default_rng(0).integers(0, values.size - channels, _PAIRS)
    places = places[known.flat[places] & known.flat[places + channels]]
    here, beside = values.flat[places].astype(float), values.flat[places + channels]
    steps = abs(here - beside)[here != beside]
    is_flat = 0 < len(steps) < (1 - _FLAT) * len(places)
    return bool(is_flat and len(np.unique(here)) <= _MOST_CLASSES and np.median(steps) > 1)
