"""Raw frames from behind a 2x2 colour filter array (Bayer), filled as (rows, columns, 4)."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter, maximum_filter

from spc_cli.core.axes import CHANNEL
from spc_cli.core.errors import OptionError
from spc_cli.core.types import Array
from spc_cli.inpainting.arrays import require_known_channels, to_dtype
from spc_cli.inpainting.problem import Fill, Problem
from spc_cli.solver.result import Result

_SITES = 4
# The width, in pixels, of the blur that gives each site's colour its broad shape. A wider one
# averages more noise away, and takes more colour detail for grey.
_BLUR = 1.2
# Within this many pixels of a hole, the colours that the sensor did not see are left unknown.
# Fewer let the rough demosaic mislead the fill, and more leave it less to match.
_HALO = 3


def require_mosaic(problem: Problem) -> None:
    lengths = dict(zip(problem.axes, problem.values.shape, strict=True))
    if min(lengths.get("y", 0), lengths.get("x", 0)) < 2 or lengths.get(CHANNEL, 1) > 1:
        raise OptionError(
            f"bayer needs one channel on y and x axes, but the data has shape "
            f"{problem.values.shape} (axes {problem.axes}); give the raw frame, or leave bayer out"
        )


def fill_mosaic(fill: Fill, problem: Problem) -> Result:
    """Each of the filter's four sites becomes a channel, which one pixel in four has seen.

    The stages learn how the channels vary together, so the order of the colours does not matter.
    """
    shape, problem = problem.values.shape, problem.with_channels()
    y, x, channel = map(problem.axes.index, "yx" + CHANNEL)
    dtype = problem.values.dtype
    places = np.indices(problem.values.shape, sparse=True)
    site = np.asarray(places[y] % 2 * 2 + places[x] % 2, np.uint8)
    seen = np.concatenate([site == number for number in range(_SITES)], channel)
    missing = problem.missing & seen
    ignored = maximum_filter(problem.unknown, 2 * _HALO + 1, axes=(y, x)) & ~seen
    if problem.ignored is not None:
        ignored |= problem.ignored
    colours = np.concatenate(list(_rough_colours(problem, site, (y, x))), channel, dtype=dtype)
    coloured = Problem(colours, missing, ignored, problem.axes)
    require_known_channels(coloured)
    result = fill(coloured)
    return replace(result, data=np.take_along_axis(result.data, site, channel).reshape(shape))


def _rough_colours(problem: Problem, site: Array, axes: tuple[int, int]) -> Iterator[Array]:
    """A quick demosaic, which takes all fine detail to be grey. It keeps what was seen.

    Away from the holes it stands in for known values, which spares solving the whole frame.
    """
    raw, known = problem.values, ~problem.unknown
    real = np.result_type(raw.dtype, np.float32)
    values = np.where(known, raw, 0).astype(real)
    detail, parts = np.zeros_like(values), []
    for number in range(_SITES):
        own = known & (site == number)
        broad = gaussian_filter(values * own, _BLUR, axes=axes)
        broad /= np.maximum(gaussian_filter(own, _BLUR, output=np.float32, axes=axes), 1e-6)
        sample = values[own] if own.any() else np.zeros(1, real)
        contrast = abs(sample - sample.mean()).mean()
        detail[own] = (values[own] - broad[own]) / (contrast or 1)
        parts.append((broad, contrast, sample.min(), sample.max()))
    for number, (broad, contrast, low, high) in enumerate(parts):
        guess = to_dtype(np.clip(broad + contrast * detail, low, high), raw.dtype)
        yield np.where(site == number, raw, guess)
