"""Plans of like size, and their windows as one array in which all holes start at one place."""

from bisect import bisect
from collections.abc import Sequence
from itertools import groupby
from math import ceil, prod

import numpy as np

from spc_cli.core.boxes import box_of, common, origin, shape_of, shifted, within
from spc_cli.core.types import Array, Box
from spc_cli.inpainting.fillers.exemplar.layout import margin_for
from spc_cli.inpainting.fillers.windows import Windows
from spc_cli.inpainting.plan.picture import Picture
from spc_cli.inpainting.plan.planner import HolePlan

# The pixels of a stack's windows. More spare calls, until they leave the cache.
_MOST_PIXELS = 500_000
# More strokes than this make at least two stacks, to occupy a second core.
_LEAST_SHARED = 3
# A stack's holes are padded to one size, which may multiply their area by this much.
_MOST_PADDING = 1.7
# Colour differences count this much more than brightness.
_COLOUR_WEIGHT = 1.8
_PIXELS_SAMPLED, _PIXELS_AT_ONCE = 1 << 13, 1 << 18


def stacked(plans: Sequence[HolePlan]) -> list[list[HolePlan]]:
    """Each holds strokes of one depth and effort, or any other single plan. The largest are first.

    How many threads there are has no say, so that it cannot change the result.
    """
    stacks = [[each] for each in plans if each.piece.is_object or not each.effort]
    strokes = [each for each in plans if each.effort and not each.piece.is_object]
    strokes.sort(key=lambda each: (each.piece.depth, shape_of(each.piece.box)))
    for _, group in groupby(strokes, lambda each: each.piece.depth):
        stacks += _halved(list(group), max(len(strokes) / 2, _LEAST_SHARED))
    stacks.sort(key=_cost, reverse=True)
    if len(stacks) % 2 and len(largest := stacks[0]) > _LEAST_SHARED:  # or one would run alone
        stacks[:1] = _halved(largest, len(largest) - 1)
    return sorted(stacks, key=_cost, reverse=True)


def _pixels(stack: list[HolePlan]) -> int:
    halo = _halos(stack[0])[1] if stack[0].effort else 0
    return len(stack) * int(prod(np.max([each.piece.hole.shape for each in stack], 0) + 2 * halo))


def _cost(stack: list[HolePlan]) -> float:
    """Deeper holes are worked on at a coarser scale."""
    return _pixels(stack) / stack[0].piece.depth


def _halved(stack: list[HolePlan], most: float) -> list[list[HolePlan]]:
    shapes = np.array([shape_of(each.piece.box) for each in stack]) + ceil(2 * stack[0].piece.depth)
    padding = prod(shapes.max(0)) / shapes.prod(1).mean()
    if len(stack) == 1 or (
        _pixels(stack) <= _MOST_PIXELS and padding <= _MOST_PADDING and len(stack) <= most + 0.5
    ):
        return [stack]
    # The first cut that leaves more pixels before it than after.
    at = bisect(range(len(stack) - 1), 0, 1, key=lambda n: _pixels(stack[:n]) - _pixels(stack[n:]))
    return _halved(stack[:at], most) + _halved(stack[at:], most)


def reach(stack: Sequence[HolePlan]) -> int:
    """How far beyond the bounds of any of its holes a stack's windows go."""
    sizes = [shape_of(each.piece.box) for each in stack]
    return _halos(stack[0])[1] + int(np.ptp(sizes, axis=0).max()) if stack[0].effort else 0


def _halos(plan: HolePlan) -> tuple[int, int]:
    """What the patches need around a hole, even beyond the picture, and what they can use."""
    assert plan.effort
    depth, effort = plan.piece.depth, plan.effort
    # Rounding on the level of the layout may add up to a depth.
    least = ceil(margin_for(effort, depth) + depth + 8)
    return least, max(least, ceil((effort.reach + 0.75) * depth))


class Stack:
    def __init__(self, picture: Picture, plans: Sequence[HolePlan]) -> None:
        self._pieces, whole = [plan.piece for plan in plans], box_of(picture.shape)
        corners = np.array([origin(piece.box) for piece in self._pieces])
        size = np.max([shape_of(piece.box) for piece in self._pieces], 0)
        room = corners.max(0), (picture.shape - corners - size).max(0)
        before, after = (np.clip(each, *_halos(plans[0])) for each in room)
        frame, channels = box_of(before + size + after), picture.channels
        self._frames = [shifted(frame, corner - before) for corner in corners]
        planes = np.zeros((len(plans), channels, *shape_of(frame)), np.float32)
        known, hole = np.zeros((2, len(plans), 1, *shape_of(frame)), bool)
        for number, (piece, frame) in enumerate(zip(self._pieces, self._frames, strict=True)):
            rows, columns = within(seen := common(frame, whole), frame)
            picture.scores(seen, planes[number, :, rows, columns])
            known[number, 0, rows, columns] = picture.at(seen)[1]
            hole[number, 0][self._place(number)] = piece.hole & ~picture.at(piece.box)[1]
        means, mixing = _principal_components(planes, known)
        self._means, self._unmixing = means, np.linalg.inv(mixing)
        flat, flags = planes.reshape(len(plans), channels, -1), known.reshape(len(plans), 1, -1)
        for start in range(0, flat.shape[-1], _PIXELS_AT_ONCE):
            part = np.s_[..., start : start + _PIXELS_AT_ONCE]
            np.multiply(mixing @ (flat[part] - means), flags[part], out=flat[part])
        self.windows = Windows(planes, known, hole)

    def fill_of(self, number: int) -> Array:
        """The scores (channels, height, width) in the box of that piece."""
        rows, columns = self._place(number)
        planes = self.windows.planes[number, :, rows, columns]
        scores = self._unmixing[number] @ planes.reshape(len(planes), -1) + self._means[number]
        return scores.reshape(planes.shape)

    def _place(self, number: int) -> Box:
        return within(self._pieces[number].box, self._frames[number])


def _principal_components(planes: Array, known: Array) -> tuple[Array, Array]:
    """Each window's mean colour, and its matrix from channels to brightness and differences."""
    step, channels = ceil((known[0].size / _PIXELS_SAMPLED) ** 0.5), planes.shape[1]
    sample, seen = planes[..., ::step, ::step], known[..., ::step, ::step]
    means = sample.sum((2, 3)) / np.maximum(seen.sum((2, 3), dtype=np.float32), 1)
    steps = (np.diff(sample) * (seen[..., 1:] & seen[..., :-1])).reshape(len(planes), channels, -1)
    mixing = np.linalg.eigh(steps @ steps.mT)[1].mT[:, ::-1] / np.float32(channels**0.5)
    mixing[:, 1:] *= _COLOUR_WEIGHT
    return means[..., None], mixing
