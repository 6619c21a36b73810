"""Local model averaging for measurements, weighted by cross-validation at each hole's boundary.

It fills a canvas (*space, channels) in place.
"""

import numpy as np
from scipy.ndimage import gaussian_filter, uniform_filter

from spc_cli.core.axes import MOST_COLOUR_CHANNELS
from spc_cli.core.progress import Step
from spc_cli.core.types import Array
from spc_cli.inpainting.canvas.canvas import Canvas
from spc_cli.inpainting.canvas.context import Choice, Context
from spc_cli.inpainting.fillers.predict.prediction import predict
from spc_cli.inpainting.fillers.surfaces.cross_validation import (
    BoundaryCrossValidation,
    error_ratio,
    typical_error,
)
from spc_cli.inpainting.fillers.surfaces.surfaces import Surface, smoothest

# The plate's error over the membrane's on a field that is clearly smooth, and clearly rough.
# Only smooth ones are worth a trial of the stages, which doubles the time.
_SMOOTH, _ROUGH = 0.68, 0.8
# Errors at the boundary understate the plate's, which grow fastest with depth. Beyond this depth
# they are raised by this power of it. A higher power overshoots less, and misses more summits.
_OVERSHOOT_DEPTH, _OVERSHOOT_POWER = 6, 0.5
# Weights go as this power of the inverse errors. Above 2, since the errors are correlated.
_WEIGHT_POWER = 4
# A smaller weight is dropped, which spares computing that fill for little error.
_LEAST_WEIGHT = 0.05
# The stages leave errors of about this fraction of the surrounding deviation, however quiet the
# place is. More gives the membrane more of the sky beside a star, and of faint detail.
_LEAK = 0.01
# The sides of the windows that say how quiet a place is, and what may leak into it.
_NEAR, _FAR = 5, 33
# Where the membrane, the cross-validation and the plate end on the progress bar.
_MEMBRANE_DONE, _VALIDATED, _PLATE_DONE = 0.02, 0.3, 0.35
# Dates count as far apart if time's anisotropy weight is under this fraction of the least in space.
# A higher limit also detrends films, whose changes are real motion.
_TIME_WEIGHT = 0.5
# A date is compared with those within about this many, so that slower change is left in the data.
_DATES = 3.0
# In pixels. Narrower drift takes up the features that the dates share.
_WIDTH = 20.0
# Where less than this fraction of a neighbourhood is known, the drift fades to the date's mean.
_LEAST_COVER = 0.02


def fill_measurements(canvas: Canvas, context: Context) -> list[Step]:
    """Blend three fills.

    The stages find edges and whatever repeats. The plate is best on smooth fields, and it alone may
    pass the known range. The membrane takes places that are far quieter than the rest of the data.
    """
    if _other_bands_tell(canvas):
        return _predict(canvas, context)
    run, monitor = context.run, context.run.monitor
    with monitor.part(0, _MEMBRANE_DONE):
        membrane = smoothest(Surface.MEMBRANE, canvas, canvas.wanted, run)
    with monitor.part(_MEMBRANE_DONE, _VALIDATED):
        smooth, quiet, history = _weights(canvas, membrane, context)
    if monitor.should_stop():
        canvas.values[...] = membrane
        return history
    with monitor.part(_VALIDATED, _PLATE_DONE):
        plate = smoothest(Surface.PLATE, canvas, canvas.wanted & (smooth > 0), run)
    rest = canvas.wanted & (smooth < 1) & (quiet < 1)
    if rest.any():
        with monitor.part(_PLATE_DONE, 1):
            history = _predict(
                Canvas(canvas.values, canvas.known, canvas.anisotropy, rest), context
            )
    for surface_fill, weight in ((membrane, quiet), (plate, smooth)):
        canvas.values += weight[..., None] * (surface_fill - canvas.values)
    if 2 * (smooth + quiet * (1 - smooth))[canvas.wanted].mean() > 1:
        context.choices.append(Choice("spline", "a spline predicts held-back values best"))
    return history


def _weights(canvas: Canvas, membrane: Array, context: Context) -> tuple[Array, Array, list[Step]]:
    """For each pixel the plate's weight, and the membrane's weight of the remainder."""
    run, boundary = context.run, BoundaryCrossValidation(canvas, context.run.rng)
    smooth = np.zeros(canvas.space, np.float32)
    if run.monitor.should_stop() or not boundary.pixels.any():
        return smooth, smooth, []
    trial = boundary.trial()
    with run.monitor.part(0, 0):
        membrane_errors, plate_errors = (
            boundary.errors(smoothest(surface, trial, trial.wanted, run)) for surface in Surface
        )
    quiet = _quietness(membrane, typical_error(membrane_errors, boundary.pixels, _NEAR))
    smooth += np.clip(
        (_ROUGH - error_ratio(plate_errors, membrane_errors, boundary.pixels)) / (_ROUGH - _SMOOTH),
        0,
        1,
    )
    trial, history = boundary.trial(smooth > 0), []
    tested = boundary.pixels & trial.wanted
    if tested.any():
        history = _predict(trial, context)
        stage_errors = boundary.errors(trial.values)
        ratio = error_ratio(
            plate_errors, stage_errors + quiet * (membrane_errors - stage_errors), tested
        )
        ratio *= np.maximum(boundary.depth / _OVERSHOOT_DEPTH, 1) ** _OVERSHOOT_POWER
        smooth *= _weight(ratio)
    return smooth, quiet, history


def _predict(canvas: Canvas, context: Context) -> list[Step]:
    """The stages ring at edges, so they are kept within the known range."""
    space = tuple(range(len(canvas.space)))
    low = canvas.values.min(space, where=canvas.known, initial=np.inf)
    high = canvas.values.max(space, where=canvas.known, initial=-np.inf)
    broad = _drift(canvas, context.axes[:-1])
    if broad is not None:
        canvas.values -= broad * canvas.known
    history = predict(context.options.preset, canvas, context)
    if broad is not None:
        canvas.values += broad
    np.clip(canvas.values, low, high, out=canvas.values)
    return history


def _other_bands_tell(canvas: Canvas) -> bool:
    """Whether this is a spectrum with gaps, where surfaces, band by band, cannot compete."""
    if canvas.whole_pixels or canvas.channels <= MOST_COLOUR_CHANNELS:
        return False
    return bool(canvas.known[canvas.wanted].any(-1).mean() > 0.5)


def _quietness(membrane: Array, error: Array) -> Array:
    """The membrane's weight beside the stages, from its `error` and what they would leak."""
    error = np.maximum(error, _local_deviation(membrane, _NEAR))
    return _weight(error / (_LEAK * np.maximum(_local_deviation(membrane, _FAR), 1)))


def _local_deviation(values: Array, window: int) -> Array:
    size = [window] * (values.ndim - 1) + [1]
    variance = uniform_filter(values * values, size) - uniform_filter(values, size) ** 2
    return np.sqrt(np.maximum(variance.mean(-1), 0))


def _weight(ratio: Array) -> Array:
    """Of a fill whose error is `ratio` times the other's."""
    weight = 1 / (1 + np.minimum(ratio, 1 / _LEAST_WEIGHT) ** _WEIGHT_POWER)
    return np.clip((weight - _LEAST_WEIGHT) / (1 - 2 * _LEAST_WEIGHT), 0, 1)


def _drift(canvas: Canvas, axes: str) -> Array | None:
    """A smooth field per date, such as a day's warming. None if the dates look alike already."""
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
