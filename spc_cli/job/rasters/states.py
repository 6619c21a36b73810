"""The state of each value of a raster, as a byte on disk."""

import numpy as np

from spc_cli.core.types import Array
from spc_cli.masks import Mask

KNOWN = np.uint8(0)
MISSING = np.uint8(1)
IGNORED = np.uint8(2)
OPAQUE = np.uint8(4)  # beside MISSING in the alpha channel, under --mask-from-alpha


def has(states: Array, flags: np.uint8) -> Array:
    return (states & flags) != 0


def states_of(mask: Mask) -> Array:
    states = mask.missing.astype(np.uint8, order="C")
    if mask.ignored is not None:
        states |= mask.ignored * IGNORED
    if mask.opaque is not None:
        states[..., -1] |= mask.opaque * OPAQUE
    return states


def mask_of(states: Array) -> Mask:
    return Mask.of(has(states, MISSING), has(states, IGNORED))
