"""Solving the temporal chunks of a video so that no jump shows between them.

A chunk goes on from the last filled frame of the one before, which it takes as known. Some such
chunks form a segment. Segments are independent, and the end of one fades into the next.
"""

import itertools
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spc_cli.core.allocator import release_freed_memory
from spc_cli.core.errors import InpaintError
from spc_cli.core.marks import stored
from spc_cli.core.types import Array, Box
from spc_cli.job.tiling import Tile, TileExecutor, cross_fade
from spc_cli.job.video.chunks import CHUNKS_PER_SEGMENT, TemporalChunk
from spc_cli.job.video.frame_masks import Holes
from spc_cli.job.video.windows import Window
from spc_cli.masks import Mask

_MOST_WAITING_BYTES = 2_000_000_000  # of tiles that are read ahead to keep a cluster busy


class FilledChunk(NamedTuple):
    start: int
    holes: list[Holes]
    windows: list[Window]


def fill_chunks(
    chunks: Iterator[TemporalChunk],
    executor: TileExecutor,
    size: tuple[int, ...],
    at_once: int,
    *,
    blend: bool,
) -> Generator[FilledChunk, None, None]:
    """The chunks in order, with up to `at_once` segments under way. That never changes a value."""
    earlier: list[Window] = []
    for turn, filled in enumerate(_solved(chunks, executor, size, at_once)):
        if turn % CHUNKS_PER_SEGMENT == 0:
            for window in filled.windows:
                _fade_in(window, filled.start, earlier, size, blend)
        earlier = filled.windows
        yield filled


def _solved(
    chunks: Iterator[TemporalChunk], executor: TileExecutor, size: tuple[int, ...], at_once: int
) -> Iterator[FilledChunk]:
    while True:
        segments: list[Iterable[TemporalChunk]] = [itertools.islice(chunks, CHUNKS_PER_SEGMENT)]
        if at_once > 1:
            segments = list(_read_ahead(chunks, at_once))
        latest: list[list[Window]] = [[] for _ in segments]
        waiting: list[list[FilledChunk]] = [[] for _ in segments]
        step = None
        for step in itertools.zip_longest(*segments):
            running = [(segment, chunk) for segment, chunk in enumerate(step) if chunk is not None]
            tiles = (
                (window, _linked(window, tile, chunk.start, latest[segment], size))
                for segment, chunk in running
                for window, tile in chunk.tiles
            )
            with closing(executor.solve(tiles)) as solved:
                windows = iter([window.filled(values) for window, _, values in solved])
            for segment, chunk in running:
                latest[segment] = list(itertools.islice(windows, len(chunk.tiles)))
                waiting[segment].append(FilledChunk(chunk.start, chunk.holes, latest[segment]))
            release_freed_memory()
            yield waiting[0].pop()
        if step is None:
            return
        yield from itertools.chain(*waiting)


def _read_ahead(chunks: Iterator[TemporalChunk], count: int) -> Iterator[list[TemporalChunk]]:
    held = 0
    for _ in range(count):
        segment = list(itertools.islice(chunks, CHUNKS_PER_SEGMENT))
        yield segment
        held += sum(2 * tile.media.data.nbytes for chunk in segment for _, tile in chunk.tiles)
        if held > _MOST_WAITING_BYTES:
            return


def _linked(
    window: Window, tile: Tile, start: int, earlier: list[Window], size: tuple[int, ...]
) -> Tile:
    """The tile, with what `earlier` filled of its frames before `start` as known."""
    if tile.mask.ignored is not None and earlier:
        values, ignored = window.pixels.copy(), stored(tile.mask.ignored).copy()
        for index, number in enumerate(range(window.start, start)):
            known = _overlay(values[index], number, window.box, earlier, size)
            left_out = np.atleast_3d(ignored[index])
            left_out &= ~known[..., : left_out.shape[-1]]
        media = replace(tile.media, data=values.reshape(tile.media.data.shape))
        mask = Mask.of(tile.mask.missing, ignored, tile.mask.opaque)
        tile = tile._replace(media=media, mask=mask)
    if not tile.mask.known.any():
        raise InpaintError(
            f"everything is missing or ignored from frame {start} on, so nothing is known to fill "
            "from; in a mask white is missing, and --invert-mask swaps that"
        )
    return tile


def _fade_in(
    window: Window,
    start: int,
    earlier: list[Window],
    size: tuple[int, ...],
    blend: bool,
) -> None:
    stop = max((each.start + len(each.pixels) for each in earlier), default=0)
    first = max(start - window.start, 0)
    later = window.pixels[first : max(stop - window.start, first)]
    if len(later):
        former = later.copy()
        for number, pixels in enumerate(former, window.start + first):
            _overlay(pixels, number, window.box, earlier, size)
        later[:] = cross_fade(former, later, blend=blend)


def _overlay(
    pixels: Array, number: int, box: Box, windows: list[Window], size: tuple[int, ...]
) -> Array:
    """Copy what the windows filled of that frame and box into `pixels`. Returns where that is."""
    shape = (*size, pixels.shape[2])
    frame, known = np.zeros(shape, pixels.dtype), np.zeros(shape, bool)
    for window in windows:
        if window.covers(number):
            frame[window.box] = window.pixels[number - window.start]
            known[window.box] = window.solved[number - window.start]
    np.copyto(pixels, frame[box], where=known[box])
    return known[box]
