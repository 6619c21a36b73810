"""What a filled file is measured against, and its scores."""

from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from spc_cli.core.errors import InpaintError
from spc_cli.core.types import Array
from spc_cli.masks import nodata_cells, turned
from spc_cli.masks.values import LARGEST_MEASUREMENT
from spc_cli.media import Media
from spc_cli.reports import metrics
from spc_cli.reports.record import Scores
from spc_cli.reports.tally import Tally
from spc_cli.solver.result import Result

_MOST_MARKERS = 3


class Truth(NamedTuple):
    values: Array
    """In the input's units, without alpha."""
    data_range: float
    notes: tuple[str, ...] = ()
    unscored: Array | None = None
    """Like `values`: True where they are ignored, or hold a marker in place of a true value."""


def colours(values: Array, media: Media) -> Array:
    """Alpha is left out of scores: it is mostly constant, and would flatter them."""
    return values[..., :-1] if media.has_alpha else values


def input_as_truth(
    media: Media, missing: Array, *, intact: bool, ignored: Array | None = None
) -> Truth:
    """Unless the input is `intact`, its holes may hold a marker such as -9999, far out of range."""
    values, holes = colours(media.data, media), colours(missing, media)
    unscored = _union(media, ignored, markers(media))
    if media.data_range and not media.measured:
        return Truth(values, media.data_range, unscored=unscored)
    trusted = _outside(values, unscored if intact else holes | (unscored is not None and unscored))
    data_range = media.data_range or metrics.default_data_range(trusted)
    if not intact:
        low, high = metrics.extremes(trusted)
        with np.errstate(over="ignore"):
            far = holes & ((values < low - data_range) | (values > high + data_range))
        if far.any():
            unscored = far if unscored is None else far | unscored
    return Truth(values, data_range, unscored=unscored)


def reference_as_truth(
    reference: Media, media: Media, missing: Array, *, ignored: Array | None = None
) -> Truth:
    notes: list[str] = []
    reference = turned(reference, media, notes)
    if media.measured and not reference.nodata:  # an array of the same ground has lost the tag
        reference = replace(reference, nodata=media.nodata)
    values = _like_input(reference.data, reference, media)
    unscored = _union(media, ignored)
    if (empty := markers(reference)) is not None:
        empty = _like_input(np.broadcast_to(empty, reference.data.shape), reference, media)
        unscored = empty if unscored is None else empty | unscored
    trusted = _outside(values, unscored)
    if values.dtype != media.data.dtype:
        theirs = reference.data_range or metrics.full_scale(trusted)
        unknown = missing if ignored is None else missing | ignored
        ours = media.data_range or metrics.full_scale(media.data[~unknown])
        if theirs and ours and theirs != ours:
            notes.append(
                f"the reference's full scale of {theirs:g} is taken as the input's {ours:g}"
            )
            with np.errstate(over="ignore"):  # of markers, which are not scored
                values = np.multiply(values, ours / theirs, dtype=np.float32)
            return Truth(values, ours, tuple(notes), unscored)
    data_range = reference.data_range or metrics.default_data_range(trusted)
    return Truth(values, data_range, tuple(notes), unscored)


def markers(media: Media) -> Array | None:
    """Where a file holds no value, by its own word or since no measurement is that large."""
    cells = nodata_cells(media)
    if media.data.dtype.kind == "f" and media.data.itemsize > 2:
        huge = (media.data < -LARGEST_MEASUREMENT) | (media.data > LARGEST_MEASUREMENT)
        # Markers are a few numbers. Many different ones are data in small units.
        if huge.any() and np.unique(np.abs(media.data[huge])).size <= _MOST_MARKERS:
            return huge if cells is None else huge | cells
    return cells


def _like_input(values: Array, reference: Media, media: Media) -> Array:
    """An array of the reference's shape, as the colours of the input."""
    wanted = colours(media.data, media)
    values = colours(values, media if values.shape == media.data.shape else reference)
    if np.squeeze(values).shape != np.squeeze(wanted).shape:
        raise InpaintError(
            f"{reference.name}: the reference has shape {reference.data.shape} but {media.name} "
            f"has shape {media.data.shape}; use one of the same size and channels"
        )
    return values.reshape(wanted.shape)


def _union(media: Media, *masks: Array | None) -> Array | None:
    if not (given := [mask for mask in masks if mask is not None]):
        return None
    return colours(np.broadcast_to(reduce(np.logical_or, given), media.data.shape), media)


def _outside(values: Array, excluded: Array | None) -> Array:
    return values if excluded is None else values[~excluded]


def scores(truth: Truth, media: Media, missing: Array, result: Result) -> Scores:
    """There are none if the truth too has nothing in the holes."""
    holes = colours(missing, media)
    scored_holes = holes if truth.unscored is None else holes & ~truth.unscored
    tally = Tally(truth.values.shape, media.layout, truth.data_range)
    if scored_holes.any() or not holes.any():
        tally.cover(truth.values, truth.unscored)
        tally.compare(truth.values, colours(result.data, media), scored_holes, truth.unscored)
    return tally.scores(result.estimated_rmse)
