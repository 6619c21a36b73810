"""One frame's holes from other frames, each weighed by how well it predicts the known rim."""

from typing import NamedTuple

import cv2
import numpy as np

from spc_cli.core.types import Array, Box
from spc_cli.inpainting.motion.footage import Footage, Source
from spc_cli.inpainting.motion.planes import (
    blur,
    bridge,
    channel_mean,
    mix,
    positions,
    sample,
    shaped,
    surroundings,
    to_cells,
    to_pixels,
)
from spc_cli.inpainting.motion.tracking import CAMERA, FLOW, optical_flow

P = dict(
    floor=1e-4,
    mu=0.03,
    p=2.5,
    dp=1,
    meet=1,
    dis=4,
    det=1,
    own=2,
    firm=3,
    interp=cv2.INTER_CUBIC,
    q=2,
    side=9,
    seam=1,
)
_INVENTED = 0.1


class Estimate(NamedTuple):
    values: Array
    weight: Array
    error: Array
    """The mean squared error to expect."""


def borrow(footage: Footage, frame: int) -> tuple[Array, Array]:
    """The frame with its holes filled, and how far each pixel is to be trusted, from 0 to 1."""
    values, trust = footage.values[frame].copy(), np.ones(footage.holes.shape[1:], np.float32)
    for box, own in surroundings(footage.wanted[frame]):
        filled, trusted = _borrow(footage, frame, box)
        np.copyto(values[box], filled, where=own[..., None])
        np.copyto(trust[box], trusted, where=own)
    return values, trust


def _borrow(footage: Footage, frame: int, box: Box) -> tuple[Array, Array]:
    values, holes = np.ascontiguousarray(footage.values[frame][box]), footage.holes[frame][box]
    known = (~holes).astype(np.float32)
    sides = []
    for way in (1, -1):
        side = Estimate(values, np.zeros_like(known), np.zeros_like(known))
        for motion in (CAMERA, FLOW):
            for source in footage.sources(frame, box, motion, way):
                side = _merge(
                    side, _warp(footage, source, abs(source.frame - frame), values, known, box)
                )
        sides.append(side)
    if LOG is not None:
        LOG.append((frame, box, sides, values, known))
    return finish(sides, values, known)


LOG = None


def finish(sides, values, known):
    sides = _meet(*sides, values, known) if P["meet"] else sides
    both = _merge(*sides)
    share = sides[1].weight / (both.weight + 1e-30)
    error = both.error + P["dis"] * share * (1 - share) * blur(
        _squared(sides[0].values - sides[1].values), 7
    )
    filled = mix(both.values, values, known)
    counts = to_cells(known)
    around = to_cells(_squared(values - blur(values, P["side"])) * known) / np.maximum(counts, 1e-3)
    detail = (
        P["det"] * to_pixels(bridge(around[..., None], counts), known.shape)
        + P["own"] * blur(_squared(filled - blur(filled, 3)), 7)
        + 1e-3
    )
    trust = np.maximum((both.weight > 0) / (1 + (error / detail) ** P["q"]), known)
    return bridge(filled, trust, P["firm"]), trust


def _squared(image: Array) -> Array:
    return channel_mean(image * image)


def _merge(first: Estimate, second: Estimate) -> Estimate:
    weight = first.weight + second.weight
    share = second.weight / (weight + 1e-30)
    error = first.error + share * (second.error - first.error)
    return Estimate(mix(first.values, second.values, share), weight, error)


def _warp(
    footage: Footage, source: Source, distance: int, values: Array, known: Array, box: Box
) -> Estimate:
    where, shown = footage.locate(source, box)
    warped = shaped(sample(footage.values[source.frame], where, P["interp"]))
    rim = known * shown
    counts = to_cells(rim)
    if not counts.any():
        return Estimate(values, rim, rim)
    residual = mix(np.zeros_like(values), values - warped, rim)
    moments = np.dstack([to_cells(residual), to_cells(_squared(residual))])
    moments = bridge(moments / np.maximum(counts, 1e-3)[..., None], np.minimum(2 * counts, 1))
    light = np.ascontiguousarray(moments[..., :-1])
    error = np.maximum(moments[..., -1] - (1 - P["mu"]) * _squared(light), 0) + P["floor"]
    ranked = error
    if source.frame in footage.invented:
        ranked = error + _INVENTED * to_cells(sample(footage.invented[source.frame], where))
    weight = ranked ** -P["p"] / distance ** P["dp"]
    warped += shaped(to_pixels(light, known.shape))
    return Estimate(warped, to_pixels(weight, known.shape) * shown, to_pixels(error, known.shape))


def _meet(later: Estimate, earlier: Estimate, values: Array, known: Array) -> list[Estimate]:
    """Move what the two sides show towards each other, so that their errors of motion cancel."""
    if not ((later.weight > 0) & (earlier.weight > 0) & (known == 0)).any():
        return [later, earlier]
    first = mix(earlier.values, later.values, (later.weight > 0).astype(np.float32))
    second = mix(later.values, earlier.values, (earlier.weight > 0).astype(np.float32))
    first, second = mix(first, values, known), mix(second, values, known)
    flow = optical_flow(channel_mean(first), channel_mean(second))
    share = blur(earlier.weight / (earlier.weight + later.weight + 1e-30), 5)[..., None]
    pixels = positions(*map(np.arange, known.shape))
    moved = [
        shaped(sample(first, pixels - share * flow, cv2.INTER_CUBIC)),
        shaped(sample(second, pixels + (1 - share) * flow, cv2.INTER_CUBIC)),
    ]
    return [later._replace(values=moved[0]), earlier._replace(values=moved[1])]
