"""The remains around the holes of one picture, judged with or without a look under the mask.

From outside, only an edge that goes all round a hole or a plain shadow can be told from the scene.
The colours under the mask also show a sliver on one side, and whether there is an object at all.
"""

import numpy as np

from spc_cli.core.types import Array
from spc_cli.inpainting.remains.rays import GROUND, Rays
from spc_cli.inpainting.remains.shadows import find_shadows
from spc_cli.inpainting.remains.slivers import cut_off, edge_strengths, enclosing, likeness

# Twice the area over the perimeter, in pixels. Below it, the holes or the rest are scattered.
_LEAST_DEPTH = 1.5
_PIXELS_SAMPLED = 1 << 20
_SOFT_EDGE = 2  # steps from the middle of an object's edge to its end
_MARGIN = 4  # the same, with the colour that JPEG smears from it
# How distinct from its surroundings a hole's content is if it holds an object. Ground has 0.1.
_OBJECT = 0.22
_GROUND_COLOUR = 0.1  # the likeness of a colour that is as common outside the mask as under it
# The evidence that a shadow needs beside a distinct object, and where none can be seen.
_SHADOW, _DISTINCT, _LONE_SHADOW = 0.25, 0.4, 0.42


def find_remains(picture: Array, holes: Array, known: Array, *, look_under: bool) -> Array | None:
    """The `known` pixels of a (rows, columns, channels) picture that are remains, if any are.

    Unless it may `look_under` the mask, the values in the `holes` are never read.
    """
    if is_scattered(holes) or not len((rays := Rays.of(holes, _LEAST_DEPTH)).hole):
        return None
    picture = picture[..., : 3 if picture.shape[-1] >= 3 else 1]
    outside, length = rays.colours(picture, known, 2 * GROUND)
    level = 1.0 if picture.itemsize == 1 else float(np.quantile(abs(outside), 0.99)) / 255 or 1.0
    outside, clear = outside / level, length >= GROUND - 2
    strengths = edge_strengths(rays, outside)
    found, is_plain, distance = enclosing(rays, strengths, clear)
    least_shadow = np.full(len(found), _LONE_SHADOW)
    if look_under:
        inside, width = rays.colours(picture, holes, -GROUND)
        inside /= level
        shows = ~_is_blank(rays, inside, outside)
        rim, whole = likeness(rays, inside, outside, shows & clear)
        whole -= rays.chance(rays.total(clear))
        holds_object = (whole > _OBJECT) & (width >= GROUND / 2)  # a scratch is like its own rim
        sliver, its_distance = cut_off(rays, strengths, rim * holds_object, clear)
        is_ground = clear & ~is_plain & (rays.nearby(rim, 2).mean(0) < _GROUND_COLOUR)
        found &= ~(is_ground & (rays.total(sliver) > 0)) & (~shows | (whole > _OBJECT))
        found |= sliver
        distance = np.where(sliver, its_distance, distance)
        least_shadow[shows] = np.where(whole > _DISTINCT, _SHADOW, np.inf)[shows]
    else:
        # A label is erased with an upright box inside its button or cell, whose colour must stay.
        is_box = rays.mean(rays.normal.prod(1) == 0, clear) > 0.5
        found &= ~is_box | (rays.mean(distance, clear) < _SOFT_EDGE)
    start = (found * (distance + _SOFT_EDGE)).astype(int)
    evidence, shadow = find_shadows(rays, outside, clear, start)
    reach = np.maximum(found * (distance + _MARGIN), shadow * (evidence > least_shadow))
    if not reach.any():
        return None
    remains: Array = rays.swept(reach, holes.shape) & known
    return remains if 0 < np.count_nonzero(remains) < np.count_nonzero(known) else None


def is_scattered(holes: Array) -> bool:
    area, step = np.count_nonzero(holes), holes.size // _PIXELS_SAMPLED | 1
    perimeter = step * sum(np.count_nonzero(np.diff(lines[::step])) for lines in (holes, holes.T))
    return bool(2 * min(area, holes.size - area) <= _LEAST_DEPTH * perimeter)


def _is_blank(rays: Rays, inside: Array, outside: Array) -> Array:
    """Whether a ray's hole was painted over with one colour, exactly up to its outline."""
    varies = (inside != inside[:, :1]).any((0, 1))
    spills = (inside[:, 0] == outside[:, 0]).all(0)
    return (rays.total(varies) == 0) & (rays.total(spills) < rays.total(~spills))
