"""Whether rows plus columns explain a hole's boundary, as in a table, a form or a plaid.

That is the paper's model at rank two. Each row is read where it meets a frame around the hole, on
the left and on the right, and counts if the two agree. So is each column.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from spc_cli.core.boxes import within
from spc_cli.core.types import Array, Box

FRAME = 3
"""The width of the frame in pixels."""
REACH = 3 * FRAME
"""Where a hole has only one side, a second strip this far out stands in for the other."""
# A line's readings agree within this many grey levels, or so many standard deviations of their
# noise, plus this fraction of its contrast: a rule stands out less from a shaded row.
_TOLERANCE, _DEVIATIONS, _SLACK = 2.5, 3.5, 0.25
# Stronger noise than this, in grey levels, is texture.
_MOST_NOISE = 4.0
# This fraction of the frame must agree. The rest may be letters that the hole cuts, if they spoil
# no more lines in a row than this, or a quarter of them.
_LEAST_AGREEING, _WIDEST_GAP = 0.7, 20
# Where more lines in a row than this disagree in the same way, a shape ends in the hole.
_WIDEST_STEM = 8
# A rule or an edge is a step of this many tolerances. Without any, there is no table.
_LEAST_STEP = 3
# A line stands out from the median of this many, or it is only noise.
_NEIGHBOURS = 9


class Table(NamedTuple):
    box: Box
    rows: Array
    """(channels, height) over the box."""
    columns: Array
    black: Array | None
    """If given, the effects are logarithms, of the scores above these."""
    limits: tuple[Array, Array]
    """Of their sums on the frame. Where two rules cross they are no darker than one."""
    noise: float
    """The variance of the scores about the model."""

    def over(self, box: Box) -> Array:
        """(channels, height, width)"""
        rows, columns = within(box, self.box)
        sums = np.clip(self.rows[:, rows, None] + self.columns[:, None, columns], *self.limits)
        return sums if self.black is None else np.exp(sums) + self.black


def read_table(
    scores: Array, known: Array, inner: Box, box: Box, level: float, black: Array
) -> Table | None:
    """`scores` and `known` cover `REACH` around the hole's `box`, which in them is `inner`."""
    sides = [_sides(known[inner[0]], inner[1]), _sides(known.T[inner[1]], inner[0])]
    if not all(map(len, sides)):
        return None
    strips = [scores[:, inner[0]][..., sides[0]], scores[:, sides[1]][..., inner[1]].mT]
    seen: list[Any] = [known[inner[0]][:, sides[0]].all(1), known[sides[1]][:, inner[1]].all(0)]
    if min(each.mean() for each in seen) < _LEAST_AGREEING:
        return None
    step = max(abs(np.diff(each.mean(2))).max(initial=0) for each in strips)
    if step < _LEAST_STEP * _TOLERANCE * level:
        return None
    # The corners of the frame lie in a row and in a column of it.
    corners, usable = scores[:, sides[1]][..., sides[0]], known[sides[1]][:, sides[0]]
    if not usable.any():
        return None
    parts, floor = [*strips, corners], black[:, None, None] - 4 * level
    is_positive = all((each > floor).all() for each in parts)
    # A drawing program adds, and light and ink multiply.
    for offset in [None, floor] if is_positive else [None]:
        lines, unit = parts, level
        if offset is not None:
            lines = [np.log(each - offset) for each in parts]
            unit = level / float((strips[0] - offset).mean())
        rows = _polished(lines[0], seen[0], unit)
        columns = rows and _polished(lines[1], seen[1], unit)
        if rows and columns and (rows.rules or columns.rules):
            base = lines[2] - columns.across[..., None] - rows.across[:, None]
            effects = rows.effects - np.median(base[:, usable], 1)[:, None]
            frame = np.hstack([each.modelled() for each in (rows, columns)])[..., None]
            limits = frame.min(1, keepdims=True), frame.max(1, keepdims=True)
            noise = min(rows.noise, columns.noise) * level
            return Table(box, effects, columns.effects, offset, limits, noise**2)
    return None


def _sides(known: Array, part: slice) -> Array:
    """The columns of the strips before and after `part` that are mostly known."""
    usable = np.flatnonzero(known.mean(0) >= _LEAST_AGREEING)
    gaps = np.maximum(part.start - usable, usable - part.stop + 1)
    near = usable[(gaps > 0) & (gaps <= FRAME)]
    if len(near) and near[0] < part.start < near[-1]:
        return near
    return np.union1d(near, usable[gaps > REACH - FRAME]) if len(near) else near


class _Lines(NamedTuple):
    effects: Array
    """(channels, lines)"""
    across: Array
    """(channels, readings): what each strip's pixels add to those."""
    noise: float
    rules: bool

    def modelled(self) -> Array:
        return (self.effects[..., None] + self.across[:, None]).reshape(len(self.effects), -1)


def _polished(strips: Array, seen: Array, level: float) -> _Lines | None:
    """One step of median polish (Tukey, 1977) on (channels, lines, readings), if they agree."""
    across = np.median((strips - np.median(strips, 2)[..., None])[:, seen], 1)
    readings = strips - across[:, None]
    effects = np.median(readings, 2)
    misses = abs(readings - effects[..., None]) / level
    noise = 1.6 * float(np.median(misses[:, seen]))
    if noise > _MOST_NOISE:
        return None
    usual = _running_median(effects)
    contrast, tolerance = abs(effects - usual).max(0) / level, max(_TOLERANCE, _DEVIATIONS * noise)
    fits = misses.max(0) <= (tolerance + _SLACK * contrast)[:, None]
    lines = np.flatnonzero(agree := seen & fits.all(1))
    gap = np.diff(lines, prepend=-1, append=len(agree)).max()
    if (
        fits[seen].mean() < _LEAST_AGREEING
        or gap > max(_WIDEST_GAP, len(agree) / 4)
        or len(lines) < 2
    ):
        return None
    is_same = abs(np.diff(readings, axis=1)).max((0, 2)) <= tolerance * level
    in_shape = seen[1:] & is_same & (np.count_nonzero(~fits[1:], 1) >= FRAME)
    if np.diff(np.flatnonzero(~in_shape), prepend=-1, append=len(in_shape)).max() > _WIDEST_STEM:
        return None
    effects = effects[:, lines]
    usual = _running_median(effects)
    effects = np.where(abs(effects - usual).max(0) > 2 * noise * level, effects, usual)
    steps = abs(np.diff(effects)).max(0)[np.diff(lines) == 1] / level
    every = np.array([np.interp(np.arange(len(agree)), lines, each) for each in usual], "f4")
    every[:, lines] = effects
    return _Lines(every, across, noise, bool((steps > _LEAST_STEP * tolerance).any()))


def _running_median(effects: Array) -> Array:
    padded = np.pad(effects, ((0, 0), (_NEIGHBOURS // 2,) * 2), "edge")
    return np.median(sliding_window_view(padded, _NEIGHBOURS, 1), 2)
