"""An object's edge that runs just outside the outline of a hole, and whose colours it encloses.

The edge is a path through the rays, found by dynamic programming as an active contour is.
"""

import numpy as np

from spc_cli.core.types import Array
from spc_cli.inpainting.remains.rays import GROUND, Rays

_NOISE = 4  # levels of 255; an edge must stand out from this even where there is no texture
_ARC = 6  # rays to either side that a path is followed over
_BEND = 0.05  # the strength that a path loses by moving one step in or out
_TRACEABLE = 0.4  # the strength of a path that is an edge; those in texture have 0.2 to 0.4
_PLAIN = 0.55  # and of one whose contrast is well above the texture's
_NEAR = 7  # steps within which an edge all round a hole is the object's, whatever its colour
_ALL_ROUND, _EACH_SIDE = 0.45, 0.3  # its mean strength, and that on the weakest of four sides
_FEWEST_RAYS = 4  # on a side that counts
# Strength times likeness to the object: of a hole's plainest sliver, and then of its others.
_FIRST_SLIVER, _SLIVER = 0.38, 0.35
_MARGIN = 3  # steps inside the outline, where an ample mask shows the ground
_BANDWIDTH = 4  # levels of 255
_MOST_SAMPLES = 256
# A colour is the object's if it is this many times as common under the mask, and not rare there.
_ODDS, _RARE = 10, 0.0005


def edge_strengths(rays: Rays, colours: Array) -> Array:
    """As (steps, rays), from 0 to 1: how clearly the colour at the outline ends at that step.

    A line that crosses the outline has its contrast along it, and beyond a rule or a letter the
    colour comes back. Neither counts.
    """
    before, after = (colours.take(index, -1) for index in rays.neighbours)
    smooth = (before + 2 * colours + after) / 4
    across = _length(smooth[:, 1:] - np.concatenate([smooth[:, :1], smooth[:, :-2]], 1))
    along = _length(after[:, :GROUND] - before[:, :GROUND])
    texture = rays.nearby(across[GROUND:].mean(0), _ARC).mean(0)
    novelty = _length(smooth[:, GROUND - 2 :] - smooth[:, :1]).min(0)
    contrast = np.minimum(across[:GROUND], 2 * novelty)
    return contrast / (contrast + (along + texture) / 2 + _NOISE)


def enclosing(rays: Rays, strengths: Array, clear: Array) -> tuple[Array, Array, Array]:
    """Whether an edge goes all round a ray's hole, whether it is plain there, and at which step."""
    distance, strength = _best_paths(rays, strengths[:_NEAR])
    found = rays.mean(strength, clear) - rays.chance(rays.total(clear)) / 2 > _ALL_ROUND
    for side in (*rays.normal.T, *-rays.normal.T):
        facing = clear & (side > np.sqrt(0.5))
        found &= (rays.mean(strength, facing) > _EACH_SIDE) | (rays.total(facing) < _FEWEST_RAYS)
    traced = clear & (strength > _TRACEABLE)
    return found, strength > _PLAIN, np.where(traced, distance, rays.mean(distance, traced))


def cut_off(rays: Rays, strengths: Array, likeness: Array, clear: Array) -> tuple[Array, Array]:
    """Whether a ray crosses the object's colour up to an edge, and how many steps away that is."""
    distance, strength = _best_paths(rays, strengths)
    score = rays.nearby(strength * likeness * clear, _ARC // 2).mean(0)
    stands_out = score - 2 * rays.chance(rays.total(clear)) > _FIRST_SLIVER
    found = (score > _SLIVER) & (rays.total(stands_out) > 0)
    # A sliver thins out at its ends, where its colour is a blend.
    for _ in range(GROUND):
        found |= rays.nearby(found, 1).any(0) & (strength > _TRACEABLE) & (distance < _NEAR)
    return found, distance


def _best_paths(rays: Rays, strengths: Array) -> tuple[Array, Array]:
    """The step at which the strongest path crosses each ray, and that path's mean strength."""
    total = -strengths
    for index in rays.neighbours:
        best = strengths
        for _ in range(_ARC):
            best = best.take(index, -1)
            bent = best - _BEND
            np.maximum(best[1:], bent[:-1], out=best[1:])
            np.maximum(best[:-1], bent[1:], out=best[:-1])
            best += strengths
        total += best
    return total.argmax(0), total.max(0) / (2 * _ARC + 1)


def _length(colours: Array) -> Array:
    return np.sqrt(np.square(colours).mean(0))


def likeness(rays: Rays, inside: Array, outside: Array, clear: Array) -> tuple[Array, Array]:
    """How much like the object the colour at each ray's outline is, and its hole's inside.

    Both run from 0 to 1, and are 0 in holes that have no `clear` ray, which shows the ground.
    """
    rim, whole = np.zeros((2, len(clear)))
    inside, outside = (rays.nearby(each, 1).mean(0) for each in (inside, outside))
    for hole in set(rays.hole[clear].tolist()):
        own = np.flatnonzero(rays.hole == hole)
        held = _samples(inside[:, _MARGIN:, own])
        ground = _samples(outside[:, GROUND:, own[clear[own]]])
        colours = np.hstack([outside[:, 0, own], held[:, ::3]])
        under, around = _density(colours, held), _density(colours, ground)
        shares = under / (under + _ODDS * around + _RARE)
        rim[own], whole[own] = shares[: len(own)], shares[len(own) :].mean()
    return rim, whole


def _samples(colours: Array) -> Array:
    colours = colours.reshape(len(colours), -1)
    chosen = np.random.default_rng(0).permutation(colours.shape[1])[:_MOST_SAMPLES]
    return colours[:, chosen]


def _density(colours: Array, samples: Array) -> Array:
    """A Gaussian kernel density estimate, which is 1 where all samples have that colour."""
    squares = sum(np.square(a[:, None] - b) for a, b in zip(colours, samples, strict=True))
    return np.exp(-np.minimum(squares / _BANDWIDTH**2, 40) / 2).mean(1)
