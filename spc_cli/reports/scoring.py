"""What a filled file is measured against, and its scores."""

import math
from typing import NamedTuple

import numpy as np

from spc_cli.core.errors import InpaintError
from spc_cli.core.types import Array
from spc_cli.media import Media
from spc_cli.reports import metrics
from spc_cli.reports.record import Scores
from spc_cli.solver.result import Result


class Truth(NamedTuple):
    values: Array
    """In the input's units, without alpha."""
    data_range: float
    notes: tuple[str, ...] = ()


def colours(values: Array, media: Media) -> Array:
    """Alpha is left out of scores: it is mostly constant, and would flatter them."""
    return values[..., :-1] if media.has_alpha else values


def input_as_truth(media: Media, missing: Array, *, intact: bool) -> Truth:
    """Unless the input is `intact`, its holes may hold a marker such as -9999, far out of range."""
    values = colours(media.data, media)
    data_range = media.data_range or metrics.default_data_range(
        values if intact else values[~colours(missing, media)]
    )
    return Truth(values, data_range)


def reference_as_truth(reference: Media, media: Media, missing: Array) -> Truth:
    values, wanted = colours(reference.data, reference), colours(media.data, media)
    if reference.data.shape == media.data.shape:
        values = colours(reference.data, media)
    if np.squeeze(values).shape != np.squeeze(wanted).shape:
        raise InpaintError(
            f"{reference.name}: the reference has shape {reference.data.shape} but {media.name} "
            f"has shape {media.data.shape}; use one of the same size and channels"
        )
    values = values.reshape(wanted.shape)
    if values.dtype != wanted.dtype:
        theirs = reference.data_range or metrics.full_scale(values)
        ours = media.data_range or metrics.full_scale(media.data[~missing])
        if theirs and ours and theirs != ours:
            note = f"the reference's full scale of {theirs:g} is taken as the input's {ours:g}"
            return Truth(np.multiply(values, ours / theirs, dtype=np.float32), ours, (note,))
    return Truth(values, reference.data_range or metrics.default_data_range(values))


def scores(truth: Truth, media: Media, missing: Array, result: Result) -> Scores:
    """There are none if the truth too has nothing in the holes."""
    values, peak = truth.values, truth.data_range
    filled, hole = colours(result.data, media), colours(missing, media)
    estimated = None
    if (rmse := result.estimated_rmse) is not None:
        estimated = 20 * math.log10(peak / rmse) if rmse else math.inf
    in_holes = metrics.psnr(values, filled, data_range=peak, where=hole)
    if math.isnan(in_holes) and hole.any():
        return Scores(peak, estimated_psnr_missing=estimated)
    return Scores(
        peak,
        psnr=_defined(metrics.psnr(values, filled, data_range=peak)),
        psnr_missing=_defined(in_holes),
        ssim=_defined(metrics.ssim(values, filled, data_range=peak, axes=media.layout)),
        sdr=_defined(metrics.sdr(values, filled)),
        estimated_psnr_missing=estimated,
    )


def _defined(score: float) -> float | None:
    return None if math.isnan(score) else score
