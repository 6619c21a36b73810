"""Hold-out validation: known values to hide, in the shape of the real holes.

Masks are (*space, channels), in and out.
"""

import numpy as np

from spc_cli.core.types import Array
from spc_cli.imageops.morphology import along

# The fraction of the known values that is held back, for scattered and for solid holes. More is
# better evidence, of a problem that is harder than the real one.
_SCATTERED_FRACTION, _SOLID_FRACTION = 0.08, 0.16
# Above this correlation between neighbours, the mask has solid holes.
_SOLID = 0.3
# A short move keeps the holes on similar content; a long one may be needed to get clear. Moves
# are tried at these multiples of a short one, which is this part of each axis.
_MOVES, _SHORT_MOVE = (1, 1, 1, 1, 4, 4, 4, 4), 8
# Too many moved holes are dropped in cells of 2^this pixels a side, which keeps most of them whole.
_CELL_DOUBLINGS = 5
# A tiny input holds back a larger fraction, up to this one, to expect this many values.
_LARGEST_FRACTION, _LEAST_HELD = 0.5, 4


def hold_back(missing: Array, rng: np.random.Generator) -> Array:
    """A mask of known values, with channels last. It may be empty.

    Along an axis where `missing` never varies, such as the channels of whole pixels, nor does
    the result. Every channel keeps some known values.
    """
    pattern = _pattern(missing)
    known = int(np.count_nonzero(~pattern))
    if _is_solid(pattern):
        held = _thinned(_moved_holes(pattern, rng), known, rng)
    else:
        fraction = max(_SCATTERED_FRACTION, _LEAST_HELD / known)
        fraction = min(fraction, (pattern.size - known) / known, _LARGEST_FRACTION)
        held = ~pattern & (rng.random(pattern.shape, np.float32) < fraction)
    space = tuple(range(missing.ndim - 1))
    return np.broadcast_to(held & (~pattern & ~held).any(space, keepdims=True), missing.shape)


def hold_back_gaps(missing: Array, rng: np.random.Generator) -> Array:
    """Like `hold_back`, but a lost fibre or slice of a tensor is held back whole.

    The moved gaps are thinned in slabs across one axis: that along which they are shortest.
    """
    pattern = _pattern(missing)
    if not _is_solid(pattern):
        return hold_back(missing, rng)
    held = _moved_holes(pattern, rng)
    ends = [np.count_nonzero(np.diff(pattern, axis=axis)) for axis in range(pattern.ndim)]
    axis = int(np.argmax(np.multiply(ends, pattern.shape)))
    gap_length = int(2 * np.count_nonzero(pattern) / ends[axis])
    slab_of = np.arange(pattern.shape[axis]) // max(gap_length, 1)
    draws = rng.permutation(slab_of[-1] + 1)[slab_of]
    fraction = _SOLID_FRACTION * np.count_nonzero(~pattern) / max(int(held.sum()), 1)
    np.moveaxis(held, axis, 0)[draws > fraction * slab_of[-1]] = False
    return np.broadcast_to(held, missing.shape)


def density_left(missing: Array, held: Array) -> float:
    """How dense the known values around the `held` ones are, as a fraction of what they were."""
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
    fraction = float(missing.mean())
    for axis, length in enumerate(missing.shape[:-1]):
        if length > 1:
            changes = missing[along(axis, slice(1, None))] != missing[along(axis, slice(-1))]
            if changes.mean() < (1 - _SOLID) * 2 * fraction * (1 - fraction):
                return True
    return False


def _moved_holes(missing: Array, rng: np.random.Generator) -> Array:
    """The real holes, moved to where they overlap themselves least."""
    space = tuple(range(missing.ndim - 1))
    reach = np.array(missing.shape[:-1]) // _SHORT_MOVE + 1
    copies = (
        np.roll(missing, rng.integers(-reach * move, reach * move + 1), space) & ~missing
        for move in _MOVES
    )
    return max(copies, key=np.count_nonzero)


def _thinned(held: Array, known: int, rng: np.random.Generator) -> Array:
    fraction = _SOLID_FRACTION * known / max(int(held.sum()), 1)
    if fraction >= 1:
        return held
    cells = np.ix_(*(np.arange(length) >> _CELL_DOUBLINGS for length in held.shape[:-1]))
    draws = rng.random([int(index.max()) + 1 for index in cells])
    return held & (draws <= np.quantile(draws, fraction))[cells][..., None]
