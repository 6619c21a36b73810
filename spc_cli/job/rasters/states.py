"""The state of each value of a raster, as a byte on disk."""

import numpy as np

from spc_cli.core.types import Array
from spc_cli.masks import Mask

KNOWN = np.uint8(0)
MISSING = np.uint8(1)
LEFT_OUT = np.uint8(2)  # by --ignore or --max-distance
OUTER = np.uint8(4)  # by --inner-holes
NODATA = np.uint8(8)  # ignored too, unless --grow reaches it
OPAQUE = np.uint8(16)  # beside MISSING, under --mask-from-alpha
IGNORED = LEFT_OUT | OUTER | NODATA


def has(states: Array, flags: np.uint8) -> Array:
    found: Array = (states & flags) != 0
    return found


def states_of(mask: Mask, left_out: Array | None = None) -> Array:
    """What the mask ignores outside `left_out` is nodata. Without it, none is."""
    states = mask.missing.astype(np.uint8, order="C")
    if mask.ignored is not None:
        states |= mask.ignored * (LEFT_OUT if left_out is None else NODATA)
    if left_out is not None and left_out.any():
        np.copyto(states, LEFT_OUT, where=left_out)
    if mask.opaque is not None:
        states[..., -1] |= mask.opaque * OPAQUE
    return states


def as_mask(missing: Array, ignored: Array, opaque: Array | None = None) -> Mask:
    return Mask(
        missing,
        int(np.count_nonzero(missing)) / missing.size,
        (),
        opaque if opaque is not None and opaque.any() else None,
        ignored if ignored.any() else None,
    )
