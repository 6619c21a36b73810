"""Seamless cloning (Pérez, Gangnet and Blake, 2003), from a source that the caller chooses.

    fill(p) = picture(p + offset) + m(p)

The membrane m is harmonic in the hole, and equals picture(p) - picture(p + offset) around it.
"""

import numpy as np

from spc_cli.core.boxes import bounds, box_of, common, shifted, with_margin
from spc_cli.core.types import Array
from spc_cli.imageops.filters import membrane

_RING = 4  # pixels around the hole that hold the membrane
_SWEEPS = 8  # fewer leave a visible step where the two sides differ much


def clone(
    picture: Array,
    hole: Array,
    known: Array,
    offset: tuple[int, int],
    *,
    blend: bool = True,
    white: float | None = None,
) -> tuple[Array, Array]:
    """The new picture, and the part of `hole` that it fills: where the source is `known`.

    `picture` is (height, width, channels), and the masks are (height, width). `white` is the full
    scale of integers that do not use all their bits.
    """
    filled, copied, whole = picture.copy(), np.zeros_like(hole), box_of(hole.shape)
    with_source = common(whole, shifted(whole, [-step for step in offset]))
    box = common(with_margin(bounds(hole), _RING), with_source)
    if any(part.start >= part.stop for part in box):
        return filled, copied
    source = shifted(box, offset)
    patch, copied[box] = picture[source], hole[box] & known[source]
    if (
        blend
        and picture.dtype.kind != "b"
        and (held := (known[box] & known[source])[..., None]).any()
    ):
        misfit = np.where(held, picture[box], 0).astype(float) - np.where(held, patch, 0)
        patch = patch + membrane(misfit.astype(np.float32), held.astype(np.float32), _SWEEPS)
        patch = _in_range(patch, picture[box][known[box]], white)
    filled[box][copied[box]] = patch[copied[box]]
    return filled, copied


def _in_range(values: Array, around: Array, white: float | None) -> Array:
    """As the type of the values `around` can hold. Floats such as light stay positive."""
    if around.dtype.kind == "f":
        return values.clip(0) if around.min() >= 0 else values
    held = np.iinfo(around.dtype)
    return np.rint(values).clip(held.min, min(max(white or held.max, around.max()), held.max))
