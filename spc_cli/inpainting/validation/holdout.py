"""Known values to hold back, in the shape of the real holes."""

import numpy as np

from spc_cli.core.types import Array
from spc_cli.inpainting.canvas.holes import along

# Holding back more would make the problem noticeably harder than the real one.
_SHARE_OF_KNOWN = 0.08
# Above this correlation between neighbours, the mask has solid holes.
_SOLID = 0.3
# A short move keeps the holes on similar content; a long one may be needed to get clear. Moves
# are tried at these multiples of a short one, which is this part of each axis.
_MOVES, _SHORT_MOVE = (1, 1, 1, 1, 4, 4, 4, 4), 8
# Too many moved holes are dropped in cells of 2^this pixels a side, which keeps most of them whole.
_CELL_DOUBLINGS = 5
# A tiny input holds back a larger share, to expect this many values.
_LEAST_HELD = 4


def hold_back(missing: Array, rng: np.random.Generator) -> Array:
    """A mask of known values, with channels last. It may be empty.

    Along an axis where `missing` never varies, such as the channels of whole pixels, nor does
    the result. Every channel keeps some known values.
    """
    pattern = _pattern(missing)
    known = int(np.count_nonzero(~pattern))
    if _is_solid(pattern):
        held = _shifted_holes(pattern, known, rng)
    else:
        share = min(max(_SHARE_OF_KNOWN, _LEAST_HELD / known), (pattern.size - known) / known, 0.5)
        held = ~pattern & (rng.random(pattern.shape, np.float32) < share)
    space = tuple(range(missing.ndim - 1))
    return np.broadcast_to(held & (~pattern & ~held).any(space, keepdims=True), missing.shape)


def density_left(missing: Array, held: Array) -> float:
    """How dense the known values around the `held` ones are, as a share of what they were."""
    if _is_solid(_pattern(missing)):
        return 1.0  # a moved hole has the same surroundings as a real one
    return float(1 - np.count_nonzero(held) / np.count_nonzero(~missing))


def _pattern(missing: Array) -> Array:
    """The mask, with length 1 on each axis along which it never varies."""
    for axis in range(missing.ndim):
        if (missing == (first := missing[along(axis, slice(1))])).all():
            missing = first
    return missing


def _is_solid(missing: Array) -> bool:
    share = float(missing.mean())
    for axis, length in enumerate(missing.shape[:-1]):
        if length > 1:
            changes = missing[along(axis, slice(1, None))] != missing[along(axis, slice(-1))]
            if changes.mean() < (1 - _SOLID) * 2 * share * (1 - share):
                return True
    return False


def _shifted_holes(missing: Array, known: int, rng: np.random.Generator) -> Array:
    """The real holes, moved to where they overlap themselves least, then thinned in cells."""
    space = tuple(range(missing.ndim - 1))
    reach = np.array(missing.shape[:-1]) // _SHORT_MOVE + 1
    copies = (
        np.roll(missing, rng.integers(-reach * move, reach * move + 1), space) & ~missing
        for move in _MOVES
    )
    held = max(copies, key=np.count_nonzero)
    share = 2 * _SHARE_OF_KNOWN * known / max(int(held.sum()), 1)
    if share >= 1:
        return held
    cells = np.ix_(*(np.arange(length) >> _CELL_DOUBLINGS for length in missing.shape[:-1]))
    draws = rng.random([int(index.max()) + 1 for index in cells])
    return held & (draws <= np.quantile(draws, share))[cells][..., None]
