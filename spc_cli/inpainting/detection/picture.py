"""All the damage in one picture, found piece by piece."""

from collections.abc import Callable, Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from spc_cli.core.types import Array
from spc_cli.inpainting.detection.impulses import find_impulses
from spc_cli.inpainting.detection.lines import faulty_columns
from spc_cli.inpainting.detection.screening import suspects
from spc_cli.inpainting.detection.survey import Levels, survey

Map = Callable[..., Iterator[Any]]

# Pixels of context on each side of what is judged.
_MARGIN = 6
# The side of a tile, which keeps the work in the processor's cache.
_TILE = 176
# Up to this share of damage, only the surroundings of suspects are examined.
_SPARSE = 5e-4


class Damage(NamedTuple):
    found: Array
    """True at every damaged value."""
    in_lines: int
    """How many pixels of it lie in faulty rows and columns."""
    rows: int
    columns: int


def examine(picture: Array, usable: Array, each: Map = map) -> Damage:
    """Both arrays are (channels, height, width). `each` is `map`, or a pool's."""
    found = np.zeros(picture.shape, bool)
    if (surveyed := survey(picture, usable)) is None:
        return Damage(found, 0, 0, 0)
    levels, rates = surveyed
    columns = faulty_columns(picture, usable, levels, sum(rates))
    rows = faulty_columns(picture.swapaxes(1, 2), usable.swapaxes(1, 2), levels, sum(rates))
    in_lines = 0
    if rows.any() or columns.any():
        found = (rows[:, :, None] | columns[:, None]) & usable
        usable = usable & ~found
        in_lines = int(np.count_nonzero(found.any(0)))

    windows = _Windows(picture, usable, levels)
    corners, size = windows.tiles()
    if sum(rates) <= _SPARSE:
        points = np.concatenate([*each(lambda at: windows.marked(suspects, at, size), corners)])
        if len(points) * (2 * _MARGIN + 1) ** 2 < picture[0].size:
            corners, size = _batches(points[:, 1:]), (1, 1)

    def judge(at: Array) -> Array:
        return windows.marked(lambda values: find_impulses(values, levels, rates), at, size)

    for entries in each(judge, corners):
        found[tuple(entries.T)] = True
    return Damage(found, in_lines, int(rows.any(0).sum()), int(columns.any(0).sum()))


def _batches(points: Array) -> list[Array]:
    most = (_TILE // (2 * _MARGIN + 1)) ** 2
    return [points[start : start + most] for start in range(0, len(points), most)]


class _Windows(NamedTuple):
    picture: Array
    usable: Array
    levels: Levels

    def tiles(self) -> tuple[list[Array], tuple[int, ...]]:
        """The corners of equal tiles that cover the picture, each a batch of one; their size."""
        shape = self.picture.shape[1:]
        size = tuple(-(-length // -(-length // _TILE)) for length in shape)
        starts = (range(0, length, side) for length, side in zip(shape, size, strict=True))
        return [np.array([corner]) for corner in product(*starts)], size

    def marked(
        self, mark: Callable[[Array], Array], corners: Array, size: tuple[int, ...]
    ) -> Array:
        """The (channel, y, x) of what `mark` finds, when shown the windows one below another."""
        values = np.concatenate([self._cut(corner, size) for corner in corners], axis=1)
        marks = mark(values)
        marks = marks.reshape(len(marks), len(corners), -1, marks.shape[-1])
        channel, window, y, x = np.nonzero(marks[..., _MARGIN:-_MARGIN, _MARGIN:-_MARGIN])
        return np.column_stack([channel, corners[window, 0] + y, corners[window, 1] + x])

    def _cut(self, corner: Array, size: tuple[int, ...]) -> Array:
        """A window and its margin, with NaN beyond the picture."""
        window = np.full((len(self.picture), *(n + 2 * _MARGIN for n in size)), np.nan, np.float32)
        top, left = corner - _MARGIN
        box = np.s_[:, max(top, 0) : top + window.shape[1], max(left, 0) : left + window.shape[2]]
        part = self.levels.scaled(self.picture[box], self.usable[box])
        window[:, max(-top, 0) :, max(-left, 0) :][:, : part.shape[1], : part.shape[2]] = part
        return window
