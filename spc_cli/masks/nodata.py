"""The cells that a file itself declares empty, before the fill and after it."""

from dataclasses import replace
from functools import reduce

import numpy as np

from spc_cli.core.types import Array
from spc_cli.masks.values import near
from spc_cli.media import Media

# GDAL takes floats within a few rounding errors of the marker for the marker.
_CLEAR_STEPS = 16


def declares_nodata(media: Media) -> bool:
    return bool(media.nodata) or media.voids is not None


def nodata_cells(media: Media) -> Array | None:
    """Band by band, with as many axes as the data. None if there are none."""
    parts = [near(media.data, marker) for marker in media.nodata]
    if media.has_alpha:  # an opacity of 0 or 255 is no marker
        for part in parts:
            part[..., -1] = False
    if media.voids is not None:
        parts.append(np.array(media.voids, ndmin=media.data.ndim, copy=None))
    parts = [part for part in parts if part.any()]
    return reduce(np.logical_or, parts) if parts else None


def keep_off_markers(media: Media, missing: Array, filled: Array) -> Array:
    """`filled`, with each filled value that would read as nodata moved just beside the marker."""
    for marker in media.nodata:
        if (clashes := missing & near(filled, marker)).any():
            if media.has_alpha:
                clashes[..., -1] = False
            filled = np.where(clashes, _beside(marker, filled, media.nodata), filled)
    return filled


def _beside(marker: float, values: Array, markers: tuple[float, ...]) -> Array:
    """The next value of that type, on the side where most of the others lie."""
    side = 1 if np.count_nonzero(values > marker) >= np.count_nonzero(values < marker) else -1
    if values.dtype.kind == "f":
        limits = np.finfo(values.dtype)
        step = max(abs(marker) * float(limits.eps) * _CLEAR_STEPS, float(limits.tiny))
        return np.array(marker + side * step, values.dtype)
    if marker == np.iinfo(values.dtype).max:
        side = -1
    value = int(marker) + side
    while value in markers:
        value += side
    return np.array(value, values.dtype)


def with_voids_filled(media: Media, missing: Array) -> Media:
    """What to hand to a writer: the file's own mask no longer hides what was filled."""
    if media.voids is None:
        return replace(media, filled=missing)
    voids = np.array(media.voids, ndmin=media.data.ndim, copy=None)
    shared = tuple(axis for axis, length in enumerate(voids.shape) if length == 1)
    return replace(media, voids=voids & ~missing.all(axis=shared, keepdims=True), filled=missing)
