"""The values that a picture uses, so that all types and exposures are judged alike."""

from typing import NamedTuple

import numpy as np

from spc_cli.core.types import Array

# The span leaves out this fraction of the values at each end, where hot pixels and stars lie.
# More survives more of them, and cuts into real highlights.
_TAIL = 1e-3
# Limits on the quantisation step, per span. A finer one takes rounding for damage; a coarser
# one hides damage in a picture of few values.
_FINEST, _COARSEST = 1 / 1024, 1 / 64
# In spans. Values further out are all alike, and their squares would overflow.
_FURTHEST = 1e3


class Levels(NamedTuple):
    origin: float
    span: float
    """From `origin` to the greatest values that are common."""
    step: float
    """The quantisation step, as a fraction of the span."""
    extremes: tuple[float, float]
    """The least and the greatest value, as `scaled` gives them."""

    def scaled(self, values: Array, usable: Array) -> Array:
        """Float32 that is mostly between 0 and 1, and NaN where it is not `usable`."""
        scaled = values.astype(np.result_type(values.dtype, np.float32), order="C")
        with np.errstate(over="ignore", invalid="ignore"):
            scaled -= self.origin
            scaled /= self.span
        scaled = scaled.clip(-_FURTHEST, _FURTHEST, out=scaled).astype(np.float32, copy=False)
        if not usable.all():
            scaled[~usable] = np.nan
        return scaled


def measure_levels(values: Array, sample: Array) -> Levels | None:
    """The extremes are those of all the `values`. None if there is no more than one value."""
    if not values.size or (least := values.min()) == (greatest := values.max()):
        return None
    ordered = np.sort(sample.astype(np.result_type(sample.dtype, np.float32)))
    tail = int(_TAIL * len(ordered))
    low, high = float(ordered[tail]), float(ordered[-1 - tail])
    if low == high:
        low, high = float(least), float(greatest)
    distinct = ordered[np.append(True, ordered[1:] != ordered[:-1])].astype(float)
    step = np.clip(np.diff(distinct).min(initial=np.inf) / (high - low), _FINEST, _COARSEST)
    if len(distinct) > 2 and (distinct == np.rint(distinct)).all():
        step = max(step, 1 / (high - low))  # counts, however few
    levels = Levels(low, high - low, float(step), (0, 1))
    dead, hot = levels.scaled(np.array([least, greatest]), np.ones(2, bool))
    return levels._replace(extremes=(float(dead), float(hot)))
