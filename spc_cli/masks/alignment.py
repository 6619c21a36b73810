"""Laying one grid on another, where both have a place in the world."""

from dataclasses import replace
from itertools import product

import numpy as np

from spc_cli.core.errors import InpaintError
from spc_cli.core.types import Array
from spc_cli.media import Media

# In cells, at the furthest corner: above the rounding of a header, below a half-cell shift.
_SLACK = 0.1


def turned(other: Media, media: Media, notes: list[str]) -> Media:
    """A mask or a reference, flipped and transposed onto the grid of `media`; or an error."""
    steps = _steps(other, media)
    if steps is None or np.array_equal(steps, np.eye(len(steps))):
        return other
    assert other.placement is not None
    slots = sorted(other.placement.axes)
    flips = tuple(slot for slot, sign in zip(slots, steps.sum(axis=0), strict=True) if sign < 0)
    origins = [slots[column] for column in np.abs(steps).argmax(axis=1)]

    def turn(values: Array) -> Array:
        return np.moveaxis(
            np.flip(np.broadcast_to(values, other.data.shape), flips), origins, slots
        )

    notes.append(f"{other.name} is stored in another orientation, and was turned to match")
    voids = None if other.voids is None else turn(other.voids)
    return replace(other, data=turn(other.data), voids=voids, placement=None)


def lies_alike(other: Media, media: Media) -> bool:
    """Whether `turned` would change nothing. It reads no values, and refuses what that refuses."""
    steps = _steps(other, media)
    return steps is None or np.array_equal(steps, np.eye(len(steps)))


def _steps(other: Media, media: Media) -> Array | None:
    """The signed permutation from the indices of `other` to those of `media`; None if unplaced."""
    if other.placement is None or media.placement is None:
        return None
    (theirs, their_shape), (ours, our_shape) = _grid(other), _grid(media)
    if theirs.shape != ours.shape or np.linalg.matrix_rank(ours) < len(ours):
        return None  # a map and a scan share no world, and a flat affine places nothing
    systems = other.placement.system, media.placement.system
    if all(systems) and systems[0] != systems[1]:
        raise _elsewhere(other, media, "it is in {}, not {}".format(*systems))

    mapping = np.linalg.solve(ours, theirs)[:-1]
    steps: Array = np.rint(mapping[:, :-1])
    corners = np.array(list(product(*((0, n - 1) for n in their_shape)))).T
    is_permutation = np.array_equal(steps @ steps.T, np.eye(len(steps)))
    if not is_permutation or np.abs((mapping[:, :-1] - steps) @ corners).max() > _SLACK:
        raise _elsewhere(other, media, "its cells have another size or direction")
    if not np.array_equal(np.abs(steps) @ their_shape, our_shape):
        sizes = ("x".join(map(str, shape)) for shape in (their_shape, our_shape))
        raise _elsewhere(other, media, "it has {} cells, not {}".format(*sizes))
    wanted = np.where(steps.sum(axis=1) < 0, our_shape - 1, 0)
    if (shift := np.abs(mapping[:, -1] - wanted).max()) > _SLACK:
        raise _elsewhere(other, media, f"it is shifted by {shift:.4g} cells")
    return steps


def _grid(media: Media) -> tuple[Array, Array]:
    """The affine and the lengths, with the placed axes in the order of the array."""
    assert media.placement is not None
    axes, affine, _ = media.placement
    lengths = np.array([media.data.shape[axis] for axis in sorted(axes)])
    return np.asarray(affine, float)[:, [*np.argsort(axes), len(axes)]], lengths


def _elsewhere(other: Media, media: Media, cause: str) -> InpaintError:
    return InpaintError(
        f"{other.name}: its affine transform does not put it on the grid of {media.name}: {cause}; "
        "resample it onto that grid, or save it as .npy to match cell by cell"
    )
