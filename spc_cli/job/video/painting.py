"""The second pass over a video: each frame is painted, scored and written."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from spc_cli.core.types import Array
from spc_cli.job.description import Job
from spc_cli.job.outputs import Content
from spc_cli.job.video.frame_masks import Holes
from spc_cli.job.video.side_streams import SideStream, picture_of
from spc_cli.job.video.windows import RegionUpdate, Window
from spc_cli.masks import keep_off_markers, with_voids_filled
from spc_cli.media.video.clips import Clip, Frame, Still, Write
from spc_cli.reports.scoring import Block, Scorer, colours
from spc_cli.reports.tally import HALO

# The signal power of a frame that is never converted is taken from about this many of its rows.
_SAMPLED_ROWS = 128


class Painter:
    def __init__(self, job: Job, clip: Clip, scorer: Scorer, references: SideStream | None) -> None:
        self.sinks: dict[Content, Write] = {}
        self.mask_sink: Callable[[Frame, Array], None] | None = None
        self._clip, self._scorer, self._references = clip, scorer, references
        self._compares = bool(job.extras.compare)
        self._scores_all = bool(references or job.input_is_truth or scorer.needs_survey)
        self._shown: tuple[Frame, Holes, Block | None, list[RegionUpdate]] | None = None
        self._shown_rank = (True, np.inf)

    def block(self, number: int, frame: Frame, holes: Holes) -> Block:
        reference = self._references.at(number) if self._references else None
        return Block(picture_of(frame, self._clip), holes.mask, reference)

    def paint(self, number: int, frame: Frame, holes: Holes, windows: list[Window]) -> None:
        found = (window.update(number, 2 * HALO) for window in windows)
        updates = [update for update in found if update is not None]
        block, originals = None, []
        if self._scores_all or holes.ignored is not None or isinstance(frame, Still):
            block = self.block(number, frame, holes)
        else:  # converting all of a film's frame is dear
            originals = [each._replace(pixels=frame.pixels(each.box)) for each in updates]
            self._sample(frame)
        if self.mask_sink is not None:
            self.mask_sink(frame, holes.missing)
        if Content.DAMAGED in self.sinks:
            for box, _, missing in updates:
                frame.paint(box, np.where(missing, 0, frame.pixels(box)), missing)
            self.sinks[Content.DAMAGED](frame)
        _paint(frame, updates)
        if block is not None:
            self._scorer.add(block, picture_of(frame, self._clip).data)
        for box, pixels, _ in originals:
            missing = holes.missing[box]
            missing = missing if missing.shape[2] == 1 else self._colours(missing)
            filled = self._colours(frame.pixels(box))
            self._scorer.tally.compare(self._colours(pixels), filled, missing)
        rank = (not holes.mask.fraction, abs(number - self._clip.count // 2))
        if self._compares and rank < self._shown_rank:
            self._shown, self._shown_rank = (frame, holes, block, originals), rank
        if Content.FILLED in self.sinks:
            self.sinks[Content.FILLED](frame)

    def shown(self) -> tuple[Block, Array] | None:
        """For --compare: the frame nearest to the middle that has holes."""
        if self._shown is None:
            return None
        frame, holes, block, originals = self._shown
        given = frame.pixels().copy()
        for box, pixels, _ in originals:
            np.copyto(given[box], pixels, where=holes.missing[box])
        block = block or Block(self._clip.picture(given), holes.mask)
        return block, picture_of(frame, self._clip).data

    def _sample(self, frame: Frame) -> None:
        first = self._clip.first
        step = max(len(first.data) // _SAMPLED_ROWS, 1)
        sample = self._colours(frame.pixels(np.s_[step // 2 :: step, step // 2 :: step]))
        power = float(np.square(sample, dtype=float).mean())
        self._scorer.tally.cover_unseen(self._colours(first.data).shape, power)

    def _colours(self, pixels: Array) -> Array:
        return colours(pixels, self._clip.first)


def _paint(frame: Frame, updates: list[RegionUpdate]) -> None:
    for update in updates:
        frame.paint(*update, headroom=True)
    if updates and isinstance(frame, Still):  # its own file has to know which cells hold a value
        missing = np.zeros(frame.pixels().shape, bool)
        for update in updates:
            missing[update.box] = update.missing
        missing = missing.reshape(frame.media.data.shape)
        data = keep_off_markers(frame.media, missing, frame.media.data)
        frame.media = with_voids_filled(replace(frame.media, data=data), missing)
