"""Detrending of a series: what changes broadly from date to date, such as a day's warming.

It is found by normalised convolution, and has the canvas's shape (*space, channels).
"""

import numpy as np
from scipy.ndimage import gaussian_filter

from spc_cli.core.types import Array
from spc_cli.inpainting.canvas.canvas import Canvas

# Dates count as far apart if time's anisotropy weight is under this fraction of the least in space.
# A higher limit also detrends films, whose changes are real motion.
_TIME_WEIGHT = 0.5
# A date is compared with those within about this many, so that slower change is left in the data.
_DATES = 3.0
# In pixels. Narrower drift takes up the features that the dates share.
_WIDTH = 20.0
# Where less than this fraction of a neighbourhood is known, the drift fades to the date's mean.
_LEAST_COVER = 0.02


def drift(canvas: Canvas, axes: str) -> Array | None:
    """A smooth field per date, without which the dates look alike. None if they do already."""
    time = axes.find("t")
    space = tuple(axis for axis in range(len(axes)) if axis != time)
    if (
        time < 0
        or not space
        or canvas.anisotropy[time] > _TIME_WEIGHT * canvas.anisotropy[[*space]].min()
    ):
        return None
    known = canvas.known.astype(np.float32)
    dates = np.maximum(gaussian_filter(known, _DATES, axes=(time,)), 1e-6)
    cover = gaussian_filter(known, _WIDTH, axes=space) + _LEAST_COVER
    counts = np.maximum(known.sum(space, keepdims=True), 1)
    values = canvas.values * known
    anomaly = values - known * gaussian_filter(values, _DATES, axes=(time,)) / dates
    mean = anomaly.sum(space, keepdims=True) / counts
    return mean + gaussian_filter(anomaly - mean * known, _WIDTH, axes=space) / cover
