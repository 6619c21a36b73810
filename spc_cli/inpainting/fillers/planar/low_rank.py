"""Low-rank matrix completion of each rectification, in which a facade is a few rows times columns.

See Zhang et al. (2012) on low-rank textures. The model is of the paper's kind, but with a ridge in
place of smoothness, which does not bound the factors in a wide hole. Frames are weighed by
cross-validation on a hidden ring. Pictures are (height, width, channels).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spc_cli.core.types import Array
from spc_cli.imageops.filters import known_blur
from spc_cli.imageops.resample import sample
from spc_cli.inpainting.canvas.context import Run
from spc_cli.inpainting.fillers.planar.rectification import Rectification
from spc_cli.inpainting.fillers.planar.surroundings import Surroundings, points_of
from spc_cli.inpainting.fillers.windows import FULLY_KNOWN

# The rank grows by these steps, with this many sweeps at each. More would fit what is no plane.
_RANKS, _SWEEPS = (1, 2, 4, 8), 2
# For values of unit variance. More gives a fainter model, and less a wilder one.
_RIDGE = 1.5
# The model sees this far from the hole, and is tried on a ring of this width.
_REACH, _RING = 2.3, 0.25
# The ring's errors are carried into the hole over this length, and are relative to the energy of
# what is finer than this length. The floor keeps a flat area from seeming unpredictable.
_SPREAD, _DETAIL, _LEAST_ENERGY = 0.7, 0.16, 1e-3
# Keeps the weight of a perfect model finite.
_LEAST_ERROR = 1e-4
# A rectification's weight falls with its relative error to this power, and a plain fill's is 1.
# Less blends those that disagree.
_DECISIVENESS = 3


class Planes(NamedTuple):
    rectifications: list[Rectification]
    """Best first."""
    model: Array
    """A fill: the weighted mean of their models."""
    odds: Array
    """At each pixel of that, its weight against a fill by plain patches."""
    certainty: float
    """Its mean part of the total weight, over the hole."""


def complete(matrix: Array, known: Array, start: Array | None = None) -> tuple[Array, Array]:
    """Alternating least squares on (rows, columns, channels), `known` being (rows, columns).

    Returns the model, and its column factors as the `start` of another call.
    """
    height, width, channels = matrix.shape
    weights = known.astype(np.float32)
    mean = weights.ravel() @ matrix.reshape(-1, channels) / max(weights.sum(), 1)
    mask = weights.repeat(channels, 1)
    data = (matrix.reshape(height, -1) - np.tile(mean, width)) * mask
    columns = np.empty((width * channels, 0), np.float32) if start is None else start
    model = np.zeros_like(data)
    for rank in _RANKS if start is None else _RANKS[-1:]:
        if added := rank - columns.shape[1]:
            columns = np.hstack([columns, _leading(data - model * mask, added)])
        ridge = _RIDGE * np.eye(rank, dtype=np.float32)
        for _ in range(_SWEEPS):
            blocks = columns.reshape(width, channels, rank)
            grams = (weights @ (blocks.mT @ blocks).reshape(width, -1)).reshape(-1, rank, rank)
            rows = np.linalg.solve(grams + ridge, (data @ columns)[..., None])[..., 0]
            grams = weights.T @ (rows[:, :, None] * rows[:, None]).reshape(height, -1)
            sums = (data.T @ rows).reshape(blocks.shape).mT
            columns = np.linalg.solve(grams.reshape(-1, rank, rank) + ridge, sums).mT
            columns = columns.reshape(-1, rank)
        model = rows @ columns.T
    return (model + np.tile(mean, width)).reshape(matrix.shape), columns


def _leading(residual: Array, count: int) -> Array:
    """About the leading right singular vectors, each times the root of its singular value."""
    vectors = np.random.default_rng(0).standard_normal((residual.shape[1], count), np.float32)
    for _ in range(2):
        vectors = np.linalg.qr(residual.T @ (residual @ vectors))[0]
    return vectors * np.sqrt(np.linalg.norm(residual @ vectors, axis=0))


def fit_planes(scene: Surroundings, rectifications: Sequence[Rectification], run: Run) -> Planes:
    box, depth = scene.box, scene.depth
    pixels, known, hole = scene.pixels[box], scene.known[box], scene.hole[box]
    if not rectifications:
        return Planes([], pixels, np.zeros(hole.shape), 0)
    points = points_of(box)
    usable = scene.usable & (scene.distance < _REACH * depth)
    beyond_ring = usable & (scene.distance > _RING * depth)
    layers = np.dstack([scene.pixels, beyond_ring, usable])
    ring = (usable & ~beyond_ring)[box]

    def spread(gaps: Array, covered: Array) -> Array:
        """The mean square of the gaps on the ring nearby."""
        return known_blur(np.vecdot(gaps, gaps), ring & covered, _SPREAD * depth)[..., 0]

    def predict(rectification: Rectification) -> tuple[Array, Array]:
        places, covered = rectification.forward(points), rectification.covers(points)
        inside = places[:, covered & hole]
        low, high = inside.min(1) - _REACH * depth, inside.max(1) + _REACH * depth
        view = sample(layers, rectification.backward(points_of(tuple(map(slice, low, high)))))
        colours, masks = np.ascontiguousarray(view[..., :-2]), view[..., -2:] > FULLY_KNOWN
        trial, factors = complete(colours, masks[..., 0])
        model, _ = complete(colours, masks[..., 1], factors)
        both = sample(np.dstack([trial, model]), places - low[:, None, None])
        trial, model = np.split(both, 2, -1)
        errors = (spread(trial - pixels, covered) + _LEAST_ERROR) / energy
        return model, covered * errors**-_DECISIVENESS

    energy = spread(pixels - known_blur(pixels, known, _DETAIL * depth), known) + _LEAST_ENERGY
    outcomes = run.map(predict, rectifications, "finding planes")
    models, weights = (np.stack(each) for each in zip(*outcomes, strict=True))
    odds = weights.sum(0)
    model = np.einsum("fhw,fhwc->hwc", weights / (odds + np.float32(1e-12)), models)
    parts = (weights / (1 + odds))[:, hole].mean(1)
    order = np.argsort(-parts, kind="stable")
    return Planes([rectifications[index] for index in order], model, odds, float(parts.sum()))
