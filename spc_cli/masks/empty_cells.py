"""Cells that hold NaN or nodata by nature, as land does in a grid of sea temperatures."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from spc_cli.core import boxes
from spc_cli.core.errors import InpaintError
from spc_cli.core.types import Array, Box
from spc_cli.masks.extent import Flags, grow
from spc_cli.masks.frames import series_axis
from spc_cli.media import Media

NewFlags = Callable[[tuple[int, ...]], Flags]

# Notes are judged on a lattice of cells, the same however the input is cut. More points find
# smaller areas, and take more memory.
_MAP_POINTS, _OTHER_POINTS, _MOST_POINTS = 256, 8, 2**22
# Fractions of the cells. Lower ones would remark on ordinary voids, and higher ones would let
# a coast or an island pass without a word.
_MUCH, _MUCH_INSIDE = 0.02, 0.05
# An area has this much of its cells in its interior, beyond chance; stripes and specks have less.
_SOLID = 0.5
# Or, however ragged its coast, it holds a square whose radius is this fraction of the shorter side.
_WIDE = 1 / 16


class Series(NamedTuple):
    """The axis of time, or else of slices or items."""

    letter: str
    length: int
    axis: int | None
    """In a block. None if each block is one step, or if there are no steps."""

    @classmethod
    def of(cls, whole: Media, *, streamed: bool) -> "Series":
        axis = 0 if streamed else series_axis(whole)
        if axis is None:
            return cls("", 1, None)
        return cls(whole.layout[axis], whole.data.shape[axis], None if streamed else axis)

    def cells(self, window: Box) -> Box:
        return window if self.axis is None else boxes.replaced(window, self.axis, slice(0, 1))

    def always(self, flags: Array) -> Array:
        return flags if self.axis is None else np.asarray(flags.all(self.axis, keepdims=True))


def unseen_cells(
    whole: Media, series: Series, empty: Iterable[tuple[Box, Array]], new_flags: NewFlags
) -> Callable[[Box], Array]:
    """--ignore-unseen: for any window, the cells that are `empty` at every step."""
    if not series.letter:
        raise InpaintError(
            f"{whole.name}: --ignore-unseen needs time steps and it has none; "
            "use --inner-holes or --ignore, or name its axes with --axes"
        )
    seen = new_flags(boxes.shape_of(series.cells(boxes.box_of(whole.data.shape))))
    for window, flags in empty:
        seen[series.cells(window)] = seen[series.cells(window)] | ~series.always(flags)
    return lambda window: ~seen[series.cells(window)]


class FilledAreas:
    """Gathers the empty cells that are filled at every step, to tell land or sky from gaps."""

    def __init__(self, whole: Media, series: Series) -> None:
        self._series, self._layout = series, whole.layout
        shape = boxes.shape_of(series.cells(boxes.box_of(whole.data.shape)))
        has_map = {"x", "y"} <= set(whole.layout)
        counts = [
            min(length, _OTHER_POINTS if has_map and letter not in "yx" else _MAP_POINTS)
            for letter, length in zip(whole.layout, shape, strict=True)
        ]
        while np.prod(counts, dtype=float) > _MOST_POINTS:
            counts[int(np.argmax(counts))] //= 2
        pairs = zip(shape, counts, strict=True)
        self._points = [np.linspace(0, n - 1, count).round().astype(int) for n, count in pairs]
        self._always = np.ones(counts, bool)

    def add(self, window: Box, filled: Array) -> None:
        window = self._series.cells(window)
        pairs = list(zip(self._points, window, strict=True))
        spans = tuple(slice(*np.searchsorted(each, (at.start, at.stop))) for each, at in pairs)
        places = (each[span] - at.start for (each, at), span in zip(pairs, spans, strict=True))
        self._always[spans] &= self._series.always(filled)[np.ix_(*places)]

    def hint(self) -> str | None:
        always, series, layout = self._always, self._series, self._layout
        if (fraction := always.mean()) < _MUCH:
            return None
        if series.length > 1:
            step = "at every time step" if series.letter == "t" else "in every slice"
            return (
                f"about {fraction:.0%} of the cells are empty {step} and are filled too; "
                "if they are land or background, --ignore-unseen leaves them alone"
            )
        if not {"x", "y"} <= set(layout):
            return None
        interior, by_chance = ~grow(~always, 1, layout, "yx"), fraction**8  # neighbours
        is_solid = interior.mean() / fraction - by_chance > _SOLID * (1 - by_chance)
        radius = max(int(_WIDE * min(always.shape[layout.index(axis)] for axis in "yx")), 1)
        is_unlikely = always.size * fraction ** ((2 * radius + 1) ** 2) < 1
        if not (is_solid or (is_unlikely and not grow(~always, radius, layout, "yx").all())):
            return None
        at_border = any(interior.take((0, -1), layout.index(axis)).any() for axis in "yx")
        if not at_border and fraction < _MUCH_INSIDE:
            return None
        remedy = "--inner-holes leaves those at the border alone, and " if at_border else ""
        return (
            f"empty areas cover about {fraction:.0%} of it and are filled; if they are land, sea "
            f"or space, {remedy}--ignore leaves those of a mask alone"
        )
