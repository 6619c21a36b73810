"""The poles of a full panorama, where the tripod stands.

An equirectangular picture, (rows, 2 * rows) or with channels, stretches each pole into a whole
row, so a fill made there becomes a starburst. A hole near a pole is filled in the stereographic
projection instead: the view straight down or up, which keeps the shapes of small things.
"""

from dataclasses import replace

import numpy as np

from spc_cli.core.axes import CHANNEL
from spc_cli.core.progress import Monitor
from spc_cli.core.types import Array
from spc_cli.imageops.morphology import dilate
from spc_cli.imageops.resample import push_pull
from spc_cli.inpainting.arrays import to_dtype
from spc_cli.inpainting.problem import Fill, Problem
from spc_cli.solver.result import Result

# Angles are from the pole. A hole that comes this near is stretched threefold or more. Further
# out, two resamplings would cost more sharpness than the stretch does.
_NEAR = np.radians(20)
# The projection fills up to the first angle, and shows up to the second. It enlarges what is
# further out, which costs time and memory.
_FARTHEST_FILLED, _FARTHEST_SHOWN = np.radians(60), np.radians(90)
# It shows this multiple of the hole's angle, and at least this many pixels beyond the hole.
_CONTEXT, _LEAST_HALO = 3, 96
# A hole is solid if it has pixels this deep. Resampling would destroy a picture of scattered ones.
_SOLID_DEPTH = 2
# Resampling widens the holes. If under this fraction of the known area is left, it is not used.
_LEAST_KEPT = 0.7
# The fraction of the progress bar for each pole.
_POLE_TIME = 0.4
# A cubic spline's border has no visible effect this many pixels away.
_SPLINE_MARGIN = 8


def is_sphere(problem: Problem, wrap: str) -> bool:
    """Whether this is a full panorama: once around in x, and half as far in y."""
    if wrap != "x" or problem.axes.removesuffix(CHANNEL) != "yx":
        return False
    rows, columns = problem.values.shape[:2]
    return abs(columns - 2 * rows) <= 1


def fill_sphere(flat: Fill, periodic: Fill, monitor: Monitor, problem: Problem) -> Result:
    """`flat` fills the projection of each pole, and `periodic` then fills all other holes."""
    results: list[Result] = []
    for order in (slice(None), slice(None, None, -1)):
        start = len(results) * _POLE_TIME
        with monitor.part(start, start + _POLE_TIME):
            done = _fill_first_pole(flat, problem.with_channels().part(order))
        if done is not None:
            values, missing = (each[order].reshape(problem.values.shape) for each in done[1:])
            problem = replace(problem, values=values, missing=missing)
            results.append(done[0])
    if results and not problem.missing.any():
        return replace(results[-1], data=problem.values)
    with monitor.part(len(results) * _POLE_TIME, 1):
        return periodic(problem)


def _fill_first_pole(fill: Fill, problem: Problem) -> tuple[Result, Array, Array] | None:
    """The result in the projection, the new values and what is still missing, if it has a hole."""
    height, width, _ = problem.values.shape
    radius = height / np.pi  # of the sphere, in pixels
    near, farthest = round(_NEAR * radius), round(_FARTHEST_FILLED * radius)
    holes = np.logical_or.reduce(problem.missing[:farthest], -1)
    solid = ~dilate(np.logical_not(problem.missing[:near].all(-1)), _SOLID_DEPTH)
    if not solid.any():
        return None
    last_solid = int(np.flatnonzero(solid.any(1))[-1])
    rows = last_solid + int(np.append(holes[last_solid:].any(1), False).argmin())
    shown = min(max(_CONTEXT * rows, rows + _LEAST_HALO) / radius, _FARTHEST_SHOWN)
    half = int(np.ceil(2 * radius * np.tan(shown / 2)))
    view = _projected(problem, rows, half)
    if view is None:
        return None
    result = fill(view)

    y, x = np.nonzero(holes[:rows])
    distance, turn = 2 * radius * np.tan((y + 0.5) / radius / 2), (x + 0.5) * 2 * np.pi / width
    places = half + distance * np.stack([np.sin(turn), np.cos(turn)])
    pixels = _resampled(result.data.astype(np.result_type(result.data, np.float32)), places, view)
    values, missing = problem.values.copy(), problem.missing.copy()
    values[y, x] = np.where(missing[y, x], pixels, values[y, x])
    missing[:rows] = False
    return result, values, missing


def _projected(problem: Problem, rows: int, half: int) -> Problem | None:
    """The view of the first pole, 2 * half + 1 pixels wide. Holes past `rows` are ignored in it."""
    height, width, _ = problem.values.shape
    radius = height / np.pi
    v, u = np.ogrid[-half : half + 1, -half : half + 1]
    y = np.maximum(2 * radius * np.arctan(np.hypot(u, v) / radius / 2) - 0.5, 0)
    x = np.arctan2(v, u) % (2 * np.pi) * width / (2 * np.pi) - 0.5 + _SPLINE_MARGIN
    cap = problem.part(slice(int(y.max()) + _SPLINE_MARGIN))
    cap = cap.map(lambda each: np.pad(each, [(0, 0), (_SPLINE_MARGIN,) * 2, (0, 0)], "wrap"))
    unknown, wanted = (np.logical_or.reduce(each, -1) for each in (cap.unknown, cap.missing))
    wanted[rows:] = False
    nearest = np.rint(y).astype(np.int32), np.rint(x).astype(np.int32)
    spoiled, missing = dilate(unknown)[nearest], dilate(wanted)[nearest]
    if np.count_nonzero(~spoiled) <= _LEAST_KEPT * np.count_nonzero(~unknown[nearest]):
        return None
    # The spline reaches into the holes, which must hold something like their surroundings.
    known = ~unknown[..., None]
    values = np.where(known, cap.values, 0).astype(np.result_type(cap.values, np.float32))
    np.copyto(values, push_pull(values, known.astype(np.float32)), where=~known)
    values = _resampled(values, np.stack([y, x]), cap)
    missing, ignored = (
        np.broadcast_to(each[..., None], values.shape) for each in (missing, spoiled & ~missing)
    )
    return Problem(values, missing, ignored if ignored.any() else None, cap.axes)


def _resampled(values: Array, places: Array, like: Problem) -> Array:
    """Cubic splines at `places` (2, ...), in the type and the known range of `like`."""
    from scipy.ndimage import map_coordinates

    channels = []
    for number in range(values.shape[-1]):
        known = like.values[..., number][~like.unknown[..., number]]
        channel = map_coordinates(values[..., number], places, mode="nearest")
        channels.append(to_dtype(np.clip(channel, known.min(), known.max()), like.values.dtype))
    return np.stack(channels, -1)
