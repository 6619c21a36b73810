"""All the damage in one picture, found piece by piece."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from spc_cli.core.types import Array
from spc_cli.inpainting.detection.details import clear_points_of_light, clear_print
from spc_cli.inpainting.detection.impulses import find_impulses
from spc_cli.inpainting.detection.lines import faulty_columns
from spc_cli.inpainting.detection.screening import suspects
from spc_cli.inpainting.detection.survey import SPARSE, Levels, Rates, survey

Map = Callable[..., Iterator[Any]]

# Pixels of context on each side of what is judged.
_MARGIN = 6
# The side of a tile, which keeps the work in the processor's cache.
_TILE = 176
# Up to this share of damage, only the surroundings of suspects are examined.
_RARE = 5e-4


class Damage(NamedTuple):
    found: Array
    """True at every damaged value."""
    pixels: int
    """How many pixels are damaged outside the faulty rows and columns."""
    rows: int
    columns: int


def examine(picture: Array, usable: Array, bayer: bool, each: Map = map) -> Damage:
    """Both arrays are (channels, height, width). `each` is `map`, or a pool's."""
    impulses, lines = np.zeros(picture.shape, bool), np.zeros(picture.shape, bool)
    rate, rows, columns = 0.0, set(), set()
    stride = 2 if bayer else 1
    for top, left in product(range(stride), repeat=2):
        site = np.s_[:, top::stride, left::stride]
        part, seen = picture[site], usable[site]
        if (surveyed := survey(part, seen)) is None:
            continue
        levels, rates = surveyed
        rate = max(rate, sum(rates))
        upright = faulty_columns(part, seen, levels, sum(rates))
        level = faulty_columns(part.swapaxes(1, 2), seen.swapaxes(1, 2), levels, sum(rates))
        if level.any() or upright.any():
            lines[site] = (level[:, :, None] | upright[:, None]) & seen
            seen = seen & ~lines[site]
            rows |= set(top + stride * np.flatnonzero(level.any(0)))
            columns |= set(left + stride * np.flatnonzero(upright.any(0)))
        for entries in _impulses(_Windows(part, seen, levels), rates, each):
            impulses[site][tuple(entries.T)] = True
    if rate <= SPARSE:
        sound = usable & ~lines if rows or columns else usable
        clear_points_of_light(picture, sound, impulses)
        if rate <= _RARE:
            clear_print(picture, sound, impulses)
    pixels = int(np.count_nonzero(impulses.any(0)))
    return Damage(
        impulses | lines if rows or columns else impulses, pixels, len(rows), len(columns)
    )


def _impulses(windows: "_Windows", rates: Rates, each: Map) -> Iterator[Array]:
    """Batches of (channel, y, x)."""
    corners, size = windows.tiles()
    if sum(rates) <= _RARE:
        points = np.concatenate([*each(partial(windows.marked, suspects, size), corners)])
        corners, size = _batches(points[:, 1:]), (1, 1)
    judge = partial(find_impulses, levels=windows.levels, rates=rates)
    return each(partial(windows.marked, judge, size), corners)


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
        self, mark: Callable[[Array], Array], size: tuple[int, ...], corners: Array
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
