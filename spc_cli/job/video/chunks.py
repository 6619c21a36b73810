"""Cutting a stream into temporal chunks of one shot, and those into tiles around the holes."""

import itertools
import math
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from spc_cli.core.boxes import box_of, common, refined, shape_of, volume, with_margin
from spc_cli.core.types import Array, Box
from spc_cli.imageops.regions import components
from spc_cli.inpainting.fillers.motion.cuts import CUT_CONTEXT, find_cuts
from spc_cli.job.tiling import Tile
from spc_cli.job.video.frame_masks import Holes
from spc_cli.job.video.windows import CELL, BufferedFrame, Window, WindowReader, cells, look_at
from spc_cli.media.limits import check_array
from spc_cli.media.video.clips import WHOLE, Frame

# The frames of a chunk: the first length that fits the two bounds below. Longer chunks see
# more of what lies behind a hole, and waste less on their context.
_LENGTHS = (48, 24, 12, 6, 3, 1)
_MOST_DECODED_PIXELS = 160_000_000
_MOST_SOLVED_VALUES = 48_000_000
# Context: frames after a chunk, and frames without holes before it, per frame of its length.
_AHEAD, _BEHIND = 1 / 3, 1 / 6
# In cells. Wider halos find faster motion and more texture to copy, and cost time.
_LEAST_HALO, _MOST_HALO = 3, 8
_FRAME_FRACTION, _HOLE_FRACTION = 1 / 8, 1 / 3
CHUNKS_PER_SEGMENT = 10
"""A cluster can solve several segments at once, but each starts with a costly fresh fill."""

MaskedFrames = Iterator[tuple[Frame, Holes]]


class TemporalChunk(NamedTuple):
    start: int
    holes: list[Holes]
    """Of each of its frames."""
    tiles: list[tuple[Window, Tile]]
    """They reach into the frames around it."""


class Segmenter:
    def __init__(self, windows: WindowReader, wrap: str) -> None:
        self._windows, self._clip, self._wrap = windows, windows.clip, wrap
        self._size = windows.clip.first.data.shape[:2]

    def chunks(
        self, marked: MaskedFrames, fixed: Holes | None
    ) -> Generator[TemporalChunk, None, None]:
        """Unless the holes are `fixed`, whole frames wait until it is known where they go."""
        if fixed is None:
            most_frames = _MOST_DECODED_PIXELS / math.prod(self._size)
            lengths = [n for n in _LENGTHS if n * (1 + _AHEAD + _BEHIND) <= most_frames] or [1]
            coming = look_at(marked, None)
        else:
            boxes = boxes_around(cells(fixed.missing), self._size, self._wrap)
            lengths = [n for n in _LENGTHS if self._fit(boxes, n + _ahead(n))] or [1]
            coming = look_at(marked, [part for box in boxes for part in self._windows.fields(box)])
        before, after = list[BufferedFrame](), list[BufferedFrame]()
        shot_start, reach = 0, lengths[0] + _ahead(lengths[0])
        for turn in itertools.count(1):
            after += itertools.islice(coming, reach + CUT_CONTEXT - len(after))
            if not after:
                return
            found = find_cuts([frame.thumbnail for frame in (*before, *after)])
            cuts = [cut - len(before) for cut in found]
            shot_start = after[0].number if 0 in cuts else shot_start
            shot_left = min([cut for cut in cuts if cut > 0], default=len(after))
            behind = [frame for frame in before if frame.number >= shot_start]
            ends_segment = turn % CHUNKS_PER_SEGMENT == 0
            chunk = self._chunk(behind, after[:shot_left], lengths, ends_segment)
            count, context = len(chunk.holes), max(int(_BEHIND * lengths[0]), CUT_CONTEXT)
            before, after = [*before, *after[:count]][-context:], after[count:]
            del behind  # or its frames would be held while the chunk is solved
            yield chunk

    def whole(self, marked: MaskedFrames) -> TemporalChunk:
        """All frames as one tile, for a fill that has to see them at once."""
        outline = self._clip.outline().data
        check_array(outline.shape, outline.itemsize)
        frames = list(look_at(marked, None))
        has_holes = any(each.holes.mask.fraction for each in frames)
        tiles = [self._windows.tile(frames, WHOLE, slice(None), 1.0)] if has_holes else []
        return TemporalChunk(0, [each.holes for each in frames], tiles)

    def _chunk(
        self,
        behind: list[BufferedFrame],
        shot: list[BufferedFrame],
        lengths: list[int],
        ends_segment: bool,
    ) -> TemporalChunk:
        for length in lengths:
            reach = min(length + _ahead(length), len(shot))
            kept = reach if reach == len(shot) else length  # a short rest is not worth a chunk
            # The end of a segment also fills the frames ahead, to fade into the next segment.
            wanted = reach if ends_segment else kept
            holes = np.logical_or.reduce([frame.cells for frame in shot[:wanted]])
            boxes = boxes_around(holes, self._size, self._wrap)
            if self._fit(boxes, reach):
                break
        tiles, context = [], max(int(_BEHIND * length), 1)
        for box in boxes:
            holed = [bool(frame.holes.missing[box].any()) for frame in (*behind, *shot[:wanted])]
            first = holed.index(True, len(behind))
            last = len(holed) - holed[::-1].index(True)
            start = max(first - context, 0)
            if any(holed[start:first]):
                start = first - 1  # one filled frame is enough to go on from
            frames = [*behind, *shot[:reach]][start : last + _ahead(length)]
            fields, span = self._windows.fields(box), slice(first - start, last - start)
            progress = kept / self._clip.count / len(boxes) / len(fields)
            tiles += [self._windows.tile(frames, field, span, progress) for field in fields]
        tiles = [(window, tile) for window, tile in tiles if tile.mask.fraction]
        return TemporalChunk(shot[0].number, [frame.holes for frame in shot[:kept]], tiles)

    def _fit(self, boxes: list[Box], frames: int) -> bool:
        return sum(map(volume, boxes)) * self._clip.first.channels * frames <= _MOST_SOLVED_VALUES


def _ahead(length: int) -> int:
    return math.ceil(_AHEAD * length)


def boxes_around(holes: Array, size: tuple[int, ...], wrap: str) -> list[Box]:
    """Boxes in pixels that do not overlap. Along an axis that wraps, they span the frame."""
    covered = np.zeros_like(holes)
    for box, _ in components(holes):
        wanted = max(_FRAME_FRACTION * min(holes.shape), _HOLE_FRACTION * min(shape_of(box)))
        halo = int(np.clip(wanted, _LEAST_HALO, _MOST_HALO))
        sides = zip("yx", with_margin(box, halo), strict=True)
        covered[tuple(slice(None) if axis in wrap else side for axis, side in sides)] = True
    while not all(own.all() for _, own in components(covered)):
        for box, _ in components(covered):
            covered[box] = True
    return [common(refined(box, (CELL, CELL)), box_of(size)) for box, _ in components(covered)]
