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


def hold_back(
    missing: Array, known: Array, rng: np.random.Generator, *, whole_gaps: bool = False
) -> Array:
    """A mask of `known` values. It may be empty, and every channel keeps some.

    Along an axis where `missing` never varies, such as the channels of whole pixels, nor does
    the result. With `whole_gaps`, a lost fibre or slice of a tensor is held back whole.
    """
    pattern = _pattern(missing)
    others = int(np.count_nonzero(~pattern))
    if _is_solid(pattern):
        held = _moved_holes(pattern, rng)
        fraction = _SOLID_FRACTION * others / max(int(held.sum()), 1)
        held &= _slabs(pattern, fraction, rng) if whole_gaps else _cells(held.shape, fraction, rng)
    else:
        fraction = max(_SCATTERED_FRACTION, _LEAST_HELD / others)
        fraction = min(fraction, (pattern.size - others) / others, _LARGEST_FRACTION)
        held = rng.random(pattern.shape, np.float32) < fraction
    return held & known & (known & ~held).any(tuple(range(known.ndim - 1)), keepdims=True)


def density_left(missing: Array, known: Array, held: Array) -> float:
    """How dense the known values around the `held` ones are, as a fraction of what they were."""
    if _is_solid(_pattern(missing)):
        return 1.0  # a moved hole has the same surroundings as a real one
    return float(1 - np.count_nonzero(held) / np.count_nonzero(known))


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


def _cells(shape: tuple[int, ...], fraction: float, rng: np.random.Generator) -> Array:
    """Marks this fraction of the cells of a mask."""
    if fraction >= 1:
        return np.array(True)
    cells = np.ix_(*(np.arange(length) >> _CELL_DOUBLINGS for length in shape[:-1]))
    draws = rng.random([int(index.max()) + 1 for index in cells])
    return (draws <= np.quantile(draws, fraction))[cells][..., None]


def _slabs(missing: Array, fraction: float, rng: np.random.Generator) -> Array:
    """Marks this fraction of the slabs across one axis: that along which the gaps are shortest."""
    ends = [np.count_nonzero(np.diff(missing, axis=axis)) for axis in range(missing.ndim)]
    axis = int(np.argmax(np.multiply(ends, missing.shape)))
    gap_length = int(2 * np.count_nonzero(missing) / ends[axis])
    slab_of = np.ix_(*map(np.arange, missing.shape))[axis] // max(gap_length, 1)
    return rng.permutation(slab_of.max() + 1)[slab_of] <= fraction * slab_of.max()
