"""Directions, filled as unit vectors, whose mean is the mean direction of circular statistics.

Angles of any shape become their cosines and sines, in twice as many channels, and are filled so.
"""

import math
from dataclasses import replace

import numpy as np

from spc_cli.core.axes import CHANNEL
from spc_cli.core.types import Array
from spc_cli.inpainting.arrays import to_dtype
from spc_cli.inpainting.problem import Fill, Problem
from spc_cli.solver.result import Result

# Packing leaves angles this fraction of a turn outside their range. Beyond it, they count turns.
_SLACK = 0.01


def fill_circular(fill: Fill, period: float, problem: Problem) -> Result:
    """The fill keeps the known angles' convention: from 0 to `period`, or on both sides of 0."""
    known = problem.values[~problem.unknown]
    low, high = float(known.min()) / period, float(known.max()) / period
    conventions = [
        start for start in (0, -0.5) if start - _SLACK <= low and high <= start + 1 + _SLACK
    ]
    if not conventions:  # unwrapped angles are ordinary numbers
        return fill(problem)

    angles = problem.with_channels()
    channel = angles.axes.index(CHANNEL)
    radians = np.where(angles.unknown, 0, angles.values).astype(np.float64) * (math.tau / period)
    vectors = np.concatenate([np.cos(radians), np.sin(radians)], channel)
    doubled = angles.map(lambda array: np.concatenate([array, array], channel))
    result = fill(replace(doubled, values=vectors))

    cosines, sines = (
        part.reshape(problem.values.shape)[problem.missing]
        for part in np.split(result.data, 2, channel)
    )
    turns = np.arctan2(sines, cosines) / math.tau
    if len(conventions) == 1:
        turns = _wrapped(turns, conventions[0])
    else:  # perhaps a tile of data in either convention, so stay in the half that they share
        turns = _wrapped(turns, -0.25).clip(0, 0.5)
    filled = problem.values.copy()
    filled[problem.missing] = to_dtype(turns * period, filled.dtype)
    return replace(result, data=filled)


def nearest_turn(fill: Fill, period: float, problem: Problem) -> Result:
    """For measuring errors on held-back angles: each fill within half a turn of the true value."""
    result = fill(problem)
    truth = np.nan_to_num(problem.values.astype(np.float64), posinf=0, neginf=0)
    with np.errstate(invalid="ignore"):
        return replace(result, data=truth + period * _wrapped((result.data - truth) / period, -0.5))


def _wrapped(turns: Array, start: float) -> Array:
    return (turns - start) % 1 + start
