"""All the damage in one picture of (channels, height, width): faulty lines, then impulses."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from spc_cli.core.types import Array, Box
from spc_cli.detection.details import is_point_of_light, is_print
from spc_cli.detection.impulses import STAGE, StoppedError, advance, find_impulses
from spc_cli.detection.lines import faulty_columns
from spc_cli.detection.priors import RARE, SPARSE, Rates, estimate_priors
from spc_cli.detection.screening import suspects
from spc_cli.detection.windows import WindowBatch, batches, inner, marked_in
from spc_cli.inpainting.canvas.context import Run

# Up to this rate of damage, the ink around a dot is taken for print. A higher limit spares more
# full stops, and more damage that happens to lie close together.
_INK_IS_PRINT = 1.5e-3


class Counts(NamedTuple):
    pixels: int
    """Those damaged in any channel, outside the faulty rows and columns."""
    rows: int
    columns: int


def examine(
    picture: Array, usable: Array, found: Array, soft: list[Array], bayer: bool, run: Run
) -> Counts:
    """Mark the damage in `found`, and write soft observations to `soft`, as values and weights.

    All are (channels, height, width).
    """
    pixels, rows, columns = 0, set(), set()
    stride = 2 if bayer else 1
    with suppress(StoppedError):
        for top, left in run.each([*product(range(stride), repeat=2)]):
            advance(run.monitor, 0)
            site = np.s_[:, top::stride, left::stride]
            part, seen, mask = picture[site], usable[site], found[site]
            if (priors := estimate_priors(part, seen)) is None:
                advance(run.monitor, 1)
                continue
            levels, rates = priors

            bad_columns = faulty_columns(part, seen, levels, sum(rates))
            bad_rows = faulty_columns(part.mT, seen.mT, levels, sum(rates))
            if bad_rows.any() or bad_columns.any():
                mask[bad_rows], mask.mT[bad_columns] = seen[bad_rows], seen.mT[bad_columns]
                seen = seen & ~mask
                rows |= set(top + stride * np.flatnonzero(bad_rows.any(0)))
                columns |= set(left + stride * np.flatnonzero(bad_columns.any(0)))

            sift = partial(_without_details, picture, usable, (top, left), stride, sum(rates))
            windows, soft_part = WindowBatch(part, seen, levels), [array[site] for array in soft]
            for batch in _impulses(windows, rates, soft_part, sift, run):
                channel, y, x = batch.T
                mask[channel, y, x] = True
                pixels += len(np.unique(y * part.shape[2] + x))
    return Counts(pixels, len(rows), len(columns))


def _impulses(
    windows: WindowBatch, rates: Rates, soft: list[Array], sift: Callable[[Array], Array], run: Run
) -> Iterator[Array]:
    """Batches of (channel, y, x). Where damage is rare, only suspects meet the full model."""
    levels, tiles = windows.levels, windows.tiles()

    def classify_tile(tile: Box) -> Array:
        monitor = run.monitor.silent() if tiles[1:] else run.monitor
        mask, observations = find_impulses(windows.around(tile), levels, rates, monitor)
        if observations is not None:
            values, weights = inner(observations).astype(float)
            soft[0][:, *tile], soft[1][:, *tile] = levels.origin + levels.span * values, weights
        return sift(marked_in(tile, mask))

    def screen(tile: Box) -> Array:
        advance(run.monitor.silent(), 0)
        return marked_in(tile, suspects(windows.around(tile)))

    def classify(points: Array) -> Array:
        values = windows.around_each(points)
        strip = values.reshape(len(values), -1, values.shape[-1])  # one window below another
        mask = find_impulses(strip, levels, rates, run.monitor.silent()).mask
        channel, window = np.nonzero(inner(mask.reshape(values.shape))[..., 0, 0])
        return np.column_stack([channel, points[window]])

    if sum(rates) > RARE:
        return run.map(classify_tile, tiles, STAGE) if tiles[1:] else map(classify_tile, tiles)
    suspected = np.concatenate([*run.map(screen, tiles, STAGE)])
    left = np.concatenate([suspected[:0], *run.map(sift, batches(suspected), STAGE)])
    return run.map(classify, batches(left[:, 1:]), STAGE)


def _without_details(
    picture: Array, usable: Array, corner: tuple[int, int], stride: int, rate: float, entries: Array
) -> Array:
    """`entries` count in steps of `stride` from `corner`. Starlight is sought in all colours."""
    is_light = partial(is_point_of_light, bayer=stride > 1)
    for is_detail, most in ((is_light, SPARSE), (is_print, _INK_IS_PRINT)):
        if rate <= most:
            entries = entries[~is_detail(picture, usable, *(corner + stride * entries[:, 1:]).T)]
    return entries
