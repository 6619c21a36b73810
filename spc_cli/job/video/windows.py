"""From the same box in a run of frames to a tile for the solver."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from spc_cli.core.boxes import bounds, box_of, with_halo
from spc_cli.core.marks import pooled
from spc_cli.core.types import Array, Box
from spc_cli.inpainting.fillers.motion.cuts import thumbnail
from spc_cli.job.tiling import Tile
from spc_cli.job.video.frame_masks import Holes
from spc_cli.masks import Mask
from spc_cli.masks.states import in_any_channel
from spc_cli.media.video.clips import Clip, Frame

CELL = 16
"""Boxes are made of cells this wide, so they never split a colour sample or a pair of fields."""

# Rounding holes up to whole colour samples may cost this fraction of the known pixels. Under
# scattered loss it would cost most of them.
_MOST_GIVEN_UP = 0.25


class BufferedFrame(NamedTuple):
    """What the first pass keeps of a frame."""

    number: int
    pixels: Callable[[Box], Array]
    holes: Holes
    cells: Array
    thumbnail: Array


class RegionUpdate(NamedTuple):
    """A part of one frame of a filled window."""

    box: Box
    pixels: Array
    missing: Array


class Window(NamedTuple):
    """The same box in a run of frames. The arrays have frames, rows, columns and channels."""

    start: int
    box: Box
    missing: Array
    """What is to be painted."""
    solved: Array
    """What is filled: `missing`, and the pixels that share a colour sample with it."""
    pixels: Array

    def filled(self, values: Array) -> "Window":
        return self._replace(pixels=values.reshape(self.pixels.shape))

    def covers(self, number: int) -> bool:
        return 0 <= number - self.start < len(self.pixels)

    def update(self, number: int, halo: int) -> RegionUpdate | None:
        """What there is to paint in that frame, with no more than `halo` around it."""
        if not self.covers(number) or not (missing := self.missing[number - self.start]).any():
            return None
        inner = with_halo(bounds(in_any_channel(missing)), (halo, halo), missing.shape[:2])
        outer = []
        for side, part in zip(self.box, inner, strict=True):
            origin, step = side.start or 0, side.step or 1
            outer.append(slice(origin + part.start * step, origin + part.stop * step, step))
        return RegionUpdate(tuple(outer), self.pixels[number - self.start][inner], missing[inner])


def cells(missing: Array) -> Array:
    """Which cells of a frame hold a hole."""
    return pooled(np.logical_or, in_any_channel(missing), (CELL, CELL))


def look_at(
    marked: Iterator[tuple[Frame, Holes]], boxes: list[Box] | None
) -> Iterator[BufferedFrame]:
    """If the `boxes` are known, they are cut out at once and the frames are let go."""
    last = None
    for number, (frame, holes) in enumerate(marked):
        if holes is not last:
            last, coarse = holes, cells(holes.missing)
            hidden = holes.missing if holes.ignored is None else holes.missing | holes.ignored
            hidden = in_any_channel(hidden)
        pixels: Callable[[Box], Array] = partial(frame.pixels, headroom=True)
        if boxes is not None:
            pixels = partial(_cut_out, boxes, [pixels(box).copy() for box in boxes])
        yield BufferedFrame(number, pixels, holes, coarse, thumbnail(frame.preview(), hidden))


def _cut_out(boxes: list[Box], windows: list[Array], box: Box) -> Array:
    return windows[boxes.index(box)]


class WindowReader(NamedTuple):
    clip: Clip
    axes: str
    block: tuple[int, int]
    """The colour of a solid hole has leaked into the pixels that share a sample with it."""

    def fields(self, box: Box) -> list[Box]:
        """The fields of interlaced video show different moments, so each is filled by itself."""
        if (axis := self.clip.field_axis) is None:
            return [box]
        halves = (slice(box[axis].start + parity, box[axis].stop, 2) for parity in (0, 1))
        return [(half, box[1]) if axis == 0 else (box[0], half) for half in halves]

    def tile(
        self, frames: Sequence[BufferedFrame], box: Box, span: slice, progress: float
    ) -> tuple[Window, Tile]:
        """Holes outside the `span` of its frames are ignored."""
        values = np.stack([frame.pixels(box) for frame in frames])
        holes = [frame.holes for frame in frames]
        missing = np.stack(np.broadcast_arrays(*(each.missing[box] for each in holes)))
        nowhere = np.zeros_like(missing[0])
        left_out = [nowhere if each.ignored is None else each.ignored[box] for each in holes]
        ignored = np.stack(np.broadcast_arrays(*left_out))
        hidden = _whole_blocks(missing, self.block) & ~ignored
        wanted = np.zeros_like(hidden)
        wanted[span] = hidden[span]
        opaque = None
        if any(each.mask.opaque is not None for each in holes):
            opaque = np.zeros_like(wanted[..., -1])
            for layer, each in zip(opaque, holes, strict=True):
                layer[:] = False if each.mask.opaque is None else each.mask.opaque[box]
            opaque &= wanted[..., -1]
        ignored = ignored | (hidden & ~wanted)
        np.copyto(values, 0, where=hidden)

        def shaped(array: Array) -> Array:
            full = np.broadcast_to(array, values.shape)
            return full if "c" in self.clip.first.layout else full[..., 0]

        media = replace(self.clip.outline(), data=shaped(values), axes=self.axes)
        mask = Mask.of(shaped(wanted), shaped(ignored), opaque)
        place = (frames[0].number, box[0].start or 0, box[1].start or 0)
        window = Window(place[0], box, missing & wanted, wanted, values)
        return window, Tile(media, mask, place, progress)


def _whole_blocks(missing: Array, block: tuple[int, int]) -> Array:
    """With every pixel that shares a colour sample with a missing one."""
    blocks = pooled(np.logical_or, missing, (1, *block))
    grown = blocks.repeat(block[0], 1).repeat(block[1], 2)[box_of(missing.shape)]
    before, after = np.count_nonzero(missing), np.count_nonzero(grown)
    return grown if after - before <= _MOST_GIVEN_UP * (missing.size - before) else missing
