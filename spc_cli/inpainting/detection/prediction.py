"""Each pixel as its neighbours predict it, and how far off that is likely to be.

Neither takes any notice of the pixel itself, so a wrong value cannot vouch for itself.
"""

from typing import NamedTuple

import numpy as np

from spc_cli.core.types import Array
from spc_cli.inpainting.detection.neighbours import DIRECTIONS, Step, blurred, either_side

P = dict(
    t1=0.7,
    t2=0.3,
    far=0.1,
    power=3.0,
    gain=0.8,
    doubt=0.5,
    floor=0.5,
    diag=1.3,
    spread=0.3,
    slope=0.0,
    cg=1.0,
)


class Prediction(NamedTuple):
    values: Array
    brightness_error: Array
    """The scale of the error that the channels share."""
    colour_error: Array
    """The scale of each channel's error beyond that."""


def predict(picture: Array, trust: Array, doubt: Array, step: float) -> Prediction:
    trust = trust.mean(0)
    guesses, errors, weights = [], [], []
    doubt = doubt.mean(0)
    for direction in DIRECTIONS:
        near = either_side(picture, direction) / 2
        error = _typical(_parts(picture - near), trust, direction) + P["floor"] * step
        error[0] = np.sqrt(error[0] ** 2 + P["doubt"] * either_side(doubt, direction) / 2)
        guesses.append(near + P["far"] * (near - either_side(picture, direction, 2) / 2))
        errors.append(error)
        weights.append((error.sum(0) * (P["diag"] if all(direction) else 1)) ** -P["power"])
    total = sum(weights)
    weights = [w / total for w in weights]
    values = sum(w * g for w, g in zip(weights, guesses))
    error = sum(
        w * (P["gain"] * e + P["spread"] * _parts(g - values))
        for w, g, e in zip(weights, guesses, errors)
    )
    return Prediction(values, error[0], error[-1] * P["cg"])


def _parts(errors: Array) -> Array:
    if len(errors) == 1:
        return abs(errors)
    shared = errors.mean(0)
    return np.stack([abs(shared), abs(errors - shared).mean(0)])


def _typical(errors: Array, trust: Array, direction: Step) -> Array:
    taps = P["t1"], P["t2"]
    weight = (trust + 0.03) * (either_side(trust, direction) + 0.5)
    terms = np.concatenate([errors * weight, weight[None]])
    sums = (
        blurred(terms, taps)
        - terms
        - taps[0] ** sum(map(abs, direction)) * either_side(terms, direction)
    )
    return np.maximum(sums[:-1], 0) / sums[-1]
