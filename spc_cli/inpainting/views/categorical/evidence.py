"""Whether a grid of whole numbers, of any shape, holds classes that its file does not declare."""

import numpy as np

from spc_cli.core.types import Array

# Runs of four neighbours that are looked at. More find rarer classes, and take longer.
_RUNS = 1 << 14
# This fraction of a class map's neighbours is equal. With more than so many values, this fraction
# of its borders has equal neighbours on both sides too. Looser limits would take land beside a
# flat sea, or counts that are mostly zero, for classes.
_FLAT, _FEW_CLASSES, _BETWEEN_REGIONS = 0.6, 32, 0.4


def looks_like_classes(values: Array, known: Array, channels: int) -> bool:
    """The values lie in flat regions, and most borders skip a number, as no slope's do."""
    if values.dtype.kind == "b" or values.size <= 3 * channels:
        return False
    places = np.random.default_rng(0).integers(0, values.size - 3 * channels, _RUNS)
    places = places + channels * np.arange(4)[:, None]
    before, here, beside, after = values.flat[places[:, known.flat[places].all(0)]].astype(float)
    border = here != beside
    if not 0 < border.sum() < (1 - _FLAT) * len(here) or (here % 1).any():
        return False
    between = ((before == here) & (beside == after))[border].mean()
    has_regions = len(np.unique(here)) <= _FEW_CLASSES or between > _BETWEEN_REGIONS
    return bool(has_regions and np.median(abs(here / 2 - beside / 2)[border]) > 0.5)
