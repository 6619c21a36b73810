"""Whether a colour belongs to what lies under a mask, or to the ground around it."""

import numpy as np

from spc_cli.core.types import Array
from spc_cli.inpainting.remains.rays import GROUND, Rays

_MARGIN = 3  # steps inside the outline, where an ample mask shows the ground
_BANDWIDTH = 4  # levels of 255
_MOST_SAMPLES = 256
# A colour is the object's if it is this many times as common under the mask, and not rare there.
_ODDS, _RARE = 10, 0.0005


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
