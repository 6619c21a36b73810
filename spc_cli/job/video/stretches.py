"""Cutting a stream of frames into stretches of one shot, and those into pieces around holes."""

import itertools
import math
from collections.abc import Generator, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spc_cli.core.types import Array, Box
from spc_cli.inpainting.motion.cuts import CUT_CONTEXT, find_cuts, thumbnail
from spc_cli.job.pieces import Piece
from spc_cli.job.video.boxes import area, boxes_around, cells, in_any_channel
from spc_cli.job.video.marking import Holes
from spc_cli.masks import Mask
from spc_cli.media.limits import check_array
from spc_cli.media.video.clips import WHOLE, Clip, Frame

# The frames of a stretch: the first length that fits the two bounds below. Longer stretches see
# more of what lies behind a hole, and waste less on their context.
_LENGTHS = (48, 24, 12, 6, 3, 1)
_MOST_DECODED_PIXELS = 160_000_000
_MOST_SOLVED_VALUES = 48_000_000
# Context: frames after a stretch, and frames without holes before it, per frame of its length.
_AHEAD, _BEHIND = 1 / 3, 1 / 6
STRETCHES_PER_CHAIN = 10
"""Chains are independent, so a cluster can solve several. Each starts with a costly fresh fill."""
# Rounding holes up to whole colour samples may cost this share of the known pixels. Under
# scattered loss it would cost most of them.
_MOST_GIVEN_UP = 0.25


class Window(NamedTuple):
    """Where a piece lies in its frames. It starts at the frame `Piece.place[0]`."""

    box: Box
    missing: Array
    """What is to be painted. The piece's own mask may hide more."""


class Stretch(NamedTuple):
    start: int
    holes: list[Holes]
    """Of each of its frames."""
    pieces: list[Piece]
    """They reach into the frames around it. Each has a `Window` as its tag."""

    @property
    def stop(self) -> int:
        return self.start + len(self.holes)


class _Seen(NamedTuple):
    number: int
    frame: Frame
    holes: Holes
    cells: Array
    thumbnail: Array


class Cutter:
    def __init__(self, clip: Clip, axes: str, wrap: str, *, holes_are_solid: bool) -> None:
        """The colour of solid holes has leaked into the pixels that share a sample with them."""
        self._clip, self._axes, self._wrap = clip, axes, wrap
        self._size = clip.first.data.shape[:2]
        self._block = clip.block if holes_are_solid else (1, 1)

    def stretches(self, marked: Iterator[tuple[Frame, Holes]]) -> Generator[Stretch, None, None]:
        most_frames = _MOST_DECODED_PIXELS / math.prod(self._size)
        lengths = [n for n in _LENGTHS if n * (1 + _AHEAD + _BEHIND) <= most_frames] or [1]
        coming, before, after = _seen(marked), list[_Seen](), list[_Seen]()
        shot_start, reach = 0, lengths[0] + _ahead(lengths[0])
        for turn in itertools.count(1):
            after += itertools.islice(coming, reach + CUT_CONTEXT - len(after))
            if not after:
                return
            found = find_cuts([seen.thumbnail for seen in (*before, *after)])
            cuts = [cut - len(before) for cut in found]
            shot_start = after[0].number if 0 in cuts else shot_start
            shot_left = min([cut for cut in cuts if cut > 0], default=len(after))
            behind = [seen for seen in before if seen.number >= shot_start]
            ends_chain = turn % STRETCHES_PER_CHAIN == 0
            stretch = self._stretch(behind, after[:shot_left], lengths, ends_chain)
            count, context = len(stretch.holes), max(int(_BEHIND * lengths[0]), CUT_CONTEXT)
            before, after = [*before, *after[:count]][-context:], after[count:]
            del behind  # or its frames would be held while the stretch is solved
            yield stretch

    def whole(self, marked: Iterator[tuple[Frame, Holes]]) -> Generator[Stretch, None, None]:
        """All frames as one piece, for a fill that has to see them at once."""
        outline = self._clip.outline().data
        check_array(outline.shape, outline.itemsize)
        seen = list(_seen(marked))
        has_holes = any(each.holes.fraction for each in seen)
        pieces = [self._piece(seen, WHOLE, slice(None), 1.0)] if has_holes else []
        yield Stretch(0, [each.holes for each in seen], pieces)

    def _stretch(
        self, behind: list[_Seen], shot: list[_Seen], lengths: list[int], ends_chain: bool
    ) -> Stretch:
        for length in lengths:
            reach = min(length + _ahead(length), len(shot))
            kept = reach if reach == len(shot) else length  # a short rest is not worth a stretch
            # The end of a chain also fills the frames ahead, to fade into the next chain.
            wanted = reach if ends_chain else kept
            holes = np.logical_or.reduce([seen.cells for seen in shot[:wanted]])
            boxes = boxes_around(holes, self._size, self._wrap)
            if sum(map(area, boxes)) * self._clip.first.channels * reach <= _MOST_SOLVED_VALUES:
                break
        pieces, context = [], max(int(_BEHIND * length), 1)
        for box in boxes:
            holed = [bool(seen.holes.missing[box].any()) for seen in (*behind, *shot[:wanted])]
            first = holed.index(True, len(behind))
            last = len(holed) - holed[::-1].index(True)
            start = max(first - context, 0)
            if any(holed[start:first]):
                start = first - 1  # one filled frame is enough to go on from
            frames = [*behind, *shot[:reach]][start : last + _ahead(length)]
            share = kept / self._clip.count / len(boxes) / len(fields := self._fields(box))
            span = slice(first - start, last - start)
            pieces += [self._piece(frames, field, span, share) for field in fields]
        pieces = [piece for piece in pieces if piece.mask.fraction]
        return Stretch(shot[0].number, [seen.holes for seen in shot[:kept]], pieces)

    def _fields(self, box: Box) -> list[Box]:
        """The fields of interlaced video show different moments, so each is filled by itself."""
        if (axis := self._clip.field_axis) is None:
            return [box]
        halves = (slice(box[axis].start + parity, box[axis].stop, 2) for parity in (0, 1))
        return [(half, box[1]) if axis == 0 else (box[0], half) for half in halves]

    def _piece(self, frames: list[_Seen], box: Box, span: slice, share: float) -> Piece:
        """Holes outside the `span` of its frames are ignored."""
        values = np.stack([seen.frame.pixels(box, headroom=True) for seen in frames])
        holes = [seen.holes for seen in frames]
        missing = np.stack(np.broadcast_arrays(*(each.missing[box] for each in holes)))
        nowhere = np.zeros_like(missing[0])
        left_out = [nowhere if each.ignored is None else each.ignored[box] for each in holes]
        ignored = np.stack(np.broadcast_arrays(*left_out))
        hidden = _whole_blocks(missing, self._block) & ~ignored
        wanted = np.zeros_like(hidden)
        wanted[span] = hidden[span]
        opaque = None
        if holes[0].opaque is not None:
            opaque = np.stack([each.opaque[box] for each in holes if each.opaque is not None])
            opaque &= wanted[..., -1]
        ignored = ignored | (hidden & ~wanted)
        np.copyto(values, 0, where=hidden)

        def shaped(array: Array) -> Array:
            full = np.broadcast_to(array, values.shape)
            return full if "c" in self._clip.first.layout else full[..., 0]

        media = replace(self._clip.outline(), data=shaped(values), axes=self._axes)
        others = shaped(ignored) if ignored.any() else None
        mask = Mask(shaped(wanted), float(wanted.mean()), (), opaque, others)
        place = (frames[0].number, box[0].start or 0, box[1].start or 0)
        return Piece(media, mask, place, share, Window(box, missing & wanted))


def _ahead(length: int) -> int:
    return math.ceil(_AHEAD * length)


def _seen(marked: Iterator[tuple[Frame, Holes]]) -> Iterator[_Seen]:
    last = None
    for number, (frame, holes) in enumerate(marked):
        if holes is not last:
            last, coarse = holes, cells(holes.missing)
            hidden = holes.missing if holes.ignored is None else holes.missing | holes.ignored
            hidden = in_any_channel(hidden)
        yield _Seen(number, frame, holes, coarse, thumbnail(frame.glimpse(), hidden))


def _whole_blocks(missing: Array, block: tuple[int, int]) -> Array:
    """With every pixel that shares a colour sample with a missing one."""
    grown = missing
    for axis, side in enumerate(block, 1):
        if side > 1:
            length = missing.shape[axis]
            blocks = np.logical_or.reduceat(grown, range(0, length, side), axis)
            grown = blocks.take(np.arange(length) // side, axis)
    before, after = np.count_nonzero(missing), np.count_nonzero(grown)
    return grown if after - before <= _MOST_GIVEN_UP * (missing.size - before) else missing
