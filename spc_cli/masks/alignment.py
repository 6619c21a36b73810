"""Laying one grid on another, by their named dimensions or their place in the world."""

from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from spc_cli.core.errors import InpaintError
from spc_cli.core.notes import Note
from spc_cli.core.types import Array
from spc_cli.masks.coordinates import SLACK, order_of, paired_dimensions
from spc_cli.media.model import Media, Placement


class Match(NamedTuple):
    """The axis of the data that an axis of a mask or a reference runs along."""

    axis: int
    order: Array | None = None
    """For each of the data's indices, the other file's. None if they are the same."""


def matched_axes(other: Media, media: Media) -> dict[int, Match]:
    """For the axes of `other` that both files say enough about; or an error. It reads no values."""
    is_labelled = other.dimensions and media.dimensions
    try:
        return (_by_dimensions if is_labelled else _by_affine)(other, media)
    except InpaintError as cause:
        verdict = "it is not" if is_labelled else "its affine transform does not put it"
        raise InpaintError(
            f"{other.name}: {verdict} on the grid of {media.name}: {cause}; "
            "resample it onto that grid, or save it as .npy to match cell by cell"
        ) from None


def turned(other: Media, media: Media, notes: list[str]) -> Media:
    """A reference, reordered and transposed onto the grid of `media`; or an error."""
    matches = matched_axes(other, media)
    if not note_turning(other, matches, notes):
        return other

    def turn(values: Array) -> Array:
        values = np.broadcast_to(values, other.data.shape)
        for own, (_, order) in matches.items():
            values = values if order is None else values.take(order, own)
        in_data_order = sorted(matches, key=lambda own: matches[own].axis)
        return np.moveaxis(values, in_data_order, sorted(matches))

    voids = None if other.voids is None else turn(other.voids)
    return replace(other, data=turn(other.data), voids=voids, placement=None, dimensions=())


def lies_alike(other: Media, media: Media) -> bool:
    """Whether `turned` would change nothing. It reads no values, and refuses what that refuses."""
    return not note_turning(other, matched_axes(other, media), [])


def note_turning(
    other: Media, matches: dict[int, Match], notes: list[str], role: str = "reference"
) -> bool:
    """Whether the matches reorder anything. If so, a note says it."""
    axes = [matches[own].axis for own in sorted(matches)]
    turns = axes != sorted(axes) or any(match.order is not None for match in matches.values())
    if turns:
        text = f"{other.name} is stored in another orientation, and was turned to match"
        notes.append(Note(text, f"turned {role}"))
    return turns


def _by_dimensions(other: Media, media: Media) -> dict[int, Match]:
    pairs, matches = paired_dimensions(other.dimensions, media.dimensions), {}
    for own, theirs in enumerate(other.dimensions):
        if own not in pairs:
            if theirs.length > 1 and theirs.coordinates is not None:
                names = ", ".join(dimension.name for dimension in media.dimensions)
                raise InpaintError(f"{theirs.name} is none of its dimensions ({names})")
            continue
        ours = media.dimensions[pairs[own]]
        # A land mask often has one step of time. One level of several may mean that level alone.
        is_unplaced = theirs.coordinates is None or ours.coordinates is None
        if theirs.length == 1 and (is_unplaced or ours.length == 1 or other.layout[own] == "t"):
            continue
        if theirs.length != ours.length:
            raise InpaintError(
                f"it has {theirs.length} cells along {theirs.name}, not {ours.length}"
            )
        if (order := order_of(theirs, ours)) is None:
            raise InpaintError(f"it has other coordinates along {theirs.name}")
        matches[own] = Match(pairs[own], None if (np.diff(order) == 1).all() else order)
    return matches


def _by_affine(other: Media, media: Media) -> dict[int, Match]:
    """The indices of `other` must be a signed permutation of those of `media`."""
    if other.placement is None or media.placement is None:
        return {}
    their_axes, their_shape, theirs = _grid(other.placement, other.data.shape)
    our_axes, our_shape, ours = _grid(media.placement, media.data.shape)
    if theirs.shape != ours.shape or np.linalg.matrix_rank(ours) < len(ours):
        return {}  # a map and a scan share no world, and a flat affine places nothing
    systems = other.placement.system, media.placement.system
    if all(systems) and systems[0] != systems[1]:
        raise InpaintError("it is in {}, not {}".format(*systems))

    mapping = np.linalg.solve(ours, theirs)[:-1]
    steps: Array = np.rint(mapping[:, :-1])
    corners = np.array(list(product(*((0, n - 1) for n in their_shape)))).T
    is_permutation = np.array_equal(steps @ steps.T, np.eye(len(steps)))
    if not is_permutation or np.abs((mapping[:, :-1] - steps) @ corners).max() > SLACK:
        raise InpaintError("its cells have another size or direction")
    if not np.array_equal(np.abs(steps) @ their_shape, our_shape):
        sizes = ("x".join(map(str, shape)) for shape in (their_shape, our_shape))
        raise InpaintError("it has {} cells, not {}".format(*sizes))
    wanted = np.where(steps.sum(axis=1) < 0, our_shape - 1, 0)
    if (shift := np.abs(mapping[:, -1] - wanted).max()) > SLACK:
        raise InpaintError(f"it is shifted by {shift:.4g} cells")
    matches = {}
    for row, column in np.argwhere(steps).tolist():
        backwards = np.arange(their_shape[column])[::-1] if steps[row, column] < 0 else None
        matches[their_axes[column]] = Match(our_axes[row], backwards)
    return matches


def _grid(placement: Placement, shape: tuple[int, ...]) -> tuple[list[int], Array, Array]:
    """The placed axes in the order of the array, their lengths, and the affine in that order."""
    axes, affine, _ = placement
    columns = [*np.argsort(axes), len(axes)]
    return sorted(axes), np.take(shape, sorted(axes)), np.asarray(affine, float)[:, columns]
