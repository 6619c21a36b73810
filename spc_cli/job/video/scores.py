"""The scores of a stream, and the one frame that --compare shows."""

from contextlib import ExitStack, closing
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spc_cli.core.types import Array, Box
from spc_cli.job import outputs
from spc_cli.job.description import PIPE, Job
from spc_cli.job.video import companions
from spc_cli.job.video.marking import Holes
from spc_cli.masks import Mask
from spc_cli.media import Media
from spc_cli.media.video.clips import WHOLE, Clip, Frame, Still, open_clip
from spc_cli.reports import scoring
from spc_cli.reports.record import Scores
from spc_cli.reports.tally import Tally
from spc_cli.solver.result import Result

# The signal power of a frame that is never converted is taken from about this many of its rows.
_SAMPLED_ROWS = 128


class _Shown(NamedTuple):
    rank: tuple[bool, int]
    frame: Frame
    holes: Holes
    truth: scoring.Truth | None


class Scorer:
    """Sees each frame `before` and `after` its holes are painted."""

    def __init__(self, job: Job, clip: Clip, stack: ExitStack) -> None:
        self.notes: dict[str, None] = {}
        self._job, self._clip = job, clip
        self._tally: Tally | None = None
        self._shown: _Shown | None = None
        self._truth: scoring.Truth | None = None
        self._originals: list[tuple[Box, Array]] = []
        self._references = None
        if job.reference is not None:
            name = "the reference" if job.reference == PIPE else job.reference
            reference = open_clip(job.source(job.reference), name, job.settings.variable)
            companions.check_length(reference, clip, "reference")
            scoring.reference_as_truth(
                reference.first, clip.first, np.zeros_like(clip.first.data, bool)
            )
            frames = companions.pictures(reference, clip, "reference")
            self._references = stack.enter_context(closing(frames))

    def before(self, frame: Frame, holes: Holes, boxes: list[Box]) -> None:
        is_cheap = isinstance(frame, Still)
        if is_cheap or self._references or self._job.input_is_truth or holes.ignored is not None:
            picture, missing = self._clip.picture(frame.pixels()), self._like_frame(holes.missing)
            if self._references is None:
                self._truth = scoring.input_as_truth(
                    picture, missing, intact=self._job.input_is_truth
                )
            else:
                self._truth = scoring.reference_as_truth(next(self._references), picture, missing)
            self.notes |= dict.fromkeys(self._truth.notes)
            self._originals = [(WHOLE, np.atleast_3d(self._truth.values))]
            tally = self._tallied(self._truth.data_range)
            tally.cover(self._originals[0][1], self._marks(holes.ignored, WHOLE))
        else:
            self._truth = None
            self._originals = [(box, self._colours(frame.pixels(box))) for box in boxes]
            height, width = self._clip.first.data.shape[:2]
            step = max(height // _SAMPLED_ROWS, 1)
            sample = self._colours(frame.pixels(np.s_[step // 2 :: step, step // 2 :: step]))
            shape = (height, width, sample.shape[2])
            energy = np.square(sample, dtype=float).mean() * np.prod(shape)
            self._tallied(self._clip.first.data_range or 1).cover_unseen(shape, float(energy))

    def after(self, number: int, frame: Frame, holes: Holes) -> None:
        assert self._tally is not None
        for box, truth in self._originals:
            marks = (self._marks(each, box) for each in (holes.missing, holes.ignored))
            self._tally.compare(truth, self._colours(frame.pixels(box)), *marks)  # type: ignore[arg-type]
        rank = (not holes.fraction, abs(number - self._clip.count // 2))
        if "compare" in self._job.extras and (self._shown is None or rank < self._shown.rank):
            self._shown = _Shown(rank, frame, holes, self._truth)

    def scores(self, result: Result) -> Scores:
        assert self._tally is not None
        return self._tally.scores(result.estimated_rmse)

    def write_pictures(self, result: Result) -> list[str]:
        """--plot, and --compare with the frame nearest to the middle that has holes."""
        picture, missing, truth = self._clip.first, np.zeros(1, bool), None
        if self._shown is not None:
            picture = self._clip.picture(self._shown.frame.pixels())
            missing, truth = self._like_frame(self._shown.holes.missing), self._shown.truth
        mask = Mask(np.broadcast_to(missing, picture.data.shape), 0, ())
        truth = truth or scoring.Truth(picture.data, 0)
        shown = replace(result, data=picture.data)
        return outputs.write_pictures(self._job, picture, mask, shown, truth, self.scores(result))

    def _tallied(self, data_range: float) -> Tally:
        if self._tally is None:
            shape = np.atleast_3d(scoring.colours(self._clip.first.data, self._clip.first)).shape
            self._tally = Tally(shape, "yxc", self._job.settings.data_range or data_range)
        return self._tally

    def _colours(self, pixels: Array) -> Array:
        return scoring.colours(pixels, self._clip.first)

    def _marks(self, marked: Array | None, box: Box) -> Array | None:
        if marked is None:
            return None
        return marked[box] if marked.shape[2] == 1 else self._colours(marked[box])

    def _like_frame(self, marked: Array) -> Array:
        first: Media = self._clip.first
        return np.broadcast_to(marked if first.data.ndim == 3 else marked[..., 0], first.data.shape)
