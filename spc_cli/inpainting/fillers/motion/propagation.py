"""Flow-guided propagation, as in Xu et al. (2019) but with no trained model.

Other frames are warped onto one, and each is weighted by how well it predicts the known pixels
around the holes. Takes footage (t, y, x, channels); gives that frame, and a confidence (y, x).
"""

from functools import reduce
from itertools import chain
from typing import NamedTuple

import cv2
import numpy as np

from spc_cli.core.types import Array, Box
from spc_cli.inpainting.fillers.motion.footage import SETTLED, Footage, SourceFrame
from spc_cli.inpainting.fillers.motion.planes import (
    blur,
    channel_mean,
    mix,
    push_pull,
    sample,
    shaped,
    surroundings,
    to_cells,
    to_pixels,
)
from spc_cli.inpainting.fillers.motion.tracking import CAMERA, FLOW

# Weights fall as this power of the error. Less averages more noise away, and lets in more ghosts.
_ERROR_POWER = 2.5
# Floors, so that a perfect match does not take all the weight, and a flat area has a tolerance.
_LEAST_ERROR, _LEAST_DETAIL = 1e-4, 5e-4
# This fraction of a corrected change of light still counts as error. More prefers frames in the
# same light; less takes a wrong surface for a lit one.
_LIGHT_PENALTY = 0.1
# The confidence is one half where the error is this many times the detail nearby. More keeps
# texture, less blurs mistakes away.
_TOLERANCE = 1.5
# The sides of the means that define detail, and over which earlier and later frames are compared.
# More is steadier, and less local.
_DETAIL_SIDE, _DISAGREEMENT_SIDE = 9, 7
_TINY = 1e-30


class _Estimate(NamedTuple):
    values: Array
    weight: Array
    error: Array


def propagate(footage: Footage, frame: int) -> tuple[Array, Array]:
    """The frame with its holes filled, and the confidence in each pixel, from 0 to 1."""
    values, confidence = footage.values[frame].copy(), np.ones(footage.holes.shape[1:], np.float32)
    for box, own in surroundings(footage.wanted[frame]):
        filled, sure = _propagate_box(footage, frame, box)
        np.copyto(values[box], filled, where=own[..., None])
        np.copyto(confidence[box], sure, where=own)
    return values, confidence


def _propagate_box(footage: Footage, frame: int, box: Box) -> tuple[Array, Array]:
    values, holes = np.ascontiguousarray(footage.values[frame][box]), footage.holes[frame][box]
    known = (~holes).astype(np.float32)
    detail = _masked_means(
        to_cells(_squared(values - blur(values, _DETAIL_SIDE)) * known)[..., None], known
    )
    detail = to_pixels(detail, known.shape) + _LEAST_DETAIL
    motions = (CAMERA, FLOW) if footage.residual_motion(frame, box) > SETTLED else (CAMERA,)

    def estimate(direction: int) -> _Estimate:
        sources = chain(*(footage.sources(frame, box, motion, direction) for motion in motions))
        warps = (_warp(footage, source, values, known) for source in sources)
        return reduce(_merge, warps, _Estimate(values, 0 * known, 0 * known))

    later, earlier = estimate(1), estimate(-1)
    both = _merge(later, earlier)
    fraction = later.weight / (both.weight + _TINY)
    disagreement = blur(_squared(later.values - earlier.values), _DISAGREEMENT_SIDE)
    error = both.error + 2 * fraction * (1 - fraction) * disagreement
    filled = mix(both.values, values, known)
    confidence = (both.weight > 0) / (1 + np.square(error / (_TOLERANCE * detail)))
    confidence = np.maximum(confidence, known)
    return push_pull(filled, confidence), confidence


def _warp(footage: Footage, source: SourceFrame, values: Array, known: Array) -> _Estimate:
    """What the source shows, in this frame's light. Light and error are interpolated inwards."""
    overlap = known * source.shown
    if not overlap.any():
        return _Estimate(values, overlap, overlap)
    warped = shaped(sample(footage.values[source.frame], source.where, cv2.INTER_CUBIC))
    residual = mix(np.zeros_like(values), values - warped, overlap)
    moments = _masked_means(np.dstack([to_cells(residual), to_cells(_squared(residual))]), overlap)
    light = np.ascontiguousarray(moments[..., :-1])
    error = np.maximum(moments[..., -1] - (1 - _LIGHT_PENALTY) * _squared(light), 0) + _LEAST_ERROR
    weight = to_pixels(error**-_ERROR_POWER / source.distance, known.shape) * source.shown
    warped += shaped(to_pixels(light, known.shape))
    return _Estimate(warped, weight, to_pixels(error, known.shape))


def _merge(first: _Estimate, second: _Estimate) -> _Estimate:
    weight = first.weight + second.weight
    fraction = second.weight / (weight + _TINY)
    error = first.error + fraction * (second.error - first.error)
    return _Estimate(mix(first.values, second.values, fraction), weight, error)


def _masked_means(cells: Array, counted: Array) -> Array:
    """From means over whole cells to means over the `counted` pixels, interpolated in between."""
    fractions = to_cells(counted)
    return push_pull(cells / np.maximum(fractions, 1e-3)[..., None], np.minimum(2 * fractions, 1))


def _squared(image: Array) -> Array:
    return channel_mean(image * image)
