"""Hold-out validation: known values to hide, in the shape of the real holes.

Masks are (*space, channels), in and out.
"""

import numpy as np

from spc_cli.core.types import Array
from spc_cli.imageops.morphology import along, corners, lattice, window_sums
from spc_cli.inpainting.canvas.canvas import Canvas
from spc_cli.inpainting.canvas.chunks import surround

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
LEAST_EVIDENCE = 64
"""With fewer held-back values than this, chance would decide."""
# Only holes under this depth count as damage, so that the window keeps known values to test on.
_SHALLOW = 4
# A weight within this of 0 or 1 is rounded, which spares one of two fills for little error.
_LEAST_WEIGHT = 0.15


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


class Trial:
    """A window on the most damaged part of a canvas, with some of its known values hidden."""

    def __init__(self, canvas: Canvas, size: list[int], rng: np.random.Generator) -> None:
        size = [min(side, length) for side, length in zip(size, canvas.space, strict=True)]
        starts = [
            lattice(length, side, max(side // 2, 1))
            for length, side in zip(canvas.space, size, strict=True)
        ]
        damage = window_sums(canvas.wanted & (canvas.depth < _SHALLOW), starts, size)
        worst = corners(starts, damage == damage.max())[:1]
        self.box = box = surround(worst, size, 0, canvas.space)
        values, known = canvas.values[box], canvas.known[box]
        holes, held = ~known & canvas.wanted[box][..., None], np.zeros_like(known)
        if known.any() and holes.any():
            held = hold_back(holes, known, rng)
        self.known = known & ~held
        self.values = values * self.known
        self.held = np.broadcast_to(held, values.shape)
        self._truth = values[self.held]

    @property
    def decisive(self) -> bool:
        return len(self._truth) >= LEAST_EVIDENCE

    def errors(self, filled: Array) -> Array:
        return filled[self.held] - self._truth


def best_weight(errors: Array, other_errors: Array) -> float:
    """The other fill's weight in the blend with the least squared error, between 0 and 1."""
    change = other_errors - errors
    return float(np.clip(-(errors @ change) / (change @ change + 1e-20), 0, 1))


def rounded_weight(errors: Array, other_errors: Array) -> float:
    """`best_weight`, but 0 or 1 where the lesser fill is not worth making."""
    weight = best_weight(errors, other_errors)
    return weight if _LEAST_WEIGHT <= weight <= 1 - _LEAST_WEIGHT else float(round(weight))
