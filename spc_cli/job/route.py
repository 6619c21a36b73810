"""What differs between inputs: how their blocks are read, filled and encoded."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from spc_cli.core.axes import check_axes
from spc_cli.core.errors import NoSourceError
from spc_cli.core.notes import Notes
from spc_cli.core.types import Array
from spc_cli.job.description import Job, Resources
from spc_cli.job.outputs import Output, further_outputs
from spc_cli.masks import Masker, MaskOptions
from spc_cli.masks.nodata import declares_nodata
from spc_cli.media import Media, check_writable
from spc_cli.reports.record import Record, Scores
from spc_cli.reports.scoring import Block, Scorer
from spc_cli.solver.result import Result

Save = Callable[[], list[str]]
"""Puts an output in place, and returns its notes."""


@dataclass
class JobState:
    """One job under way. If it fails, the record keeps what had been found out."""

    job: Job
    resources: Resources
    record: Record
    notes: Notes = field(default_factory=Notes)
    details: list[str] = field(default_factory=list)
    """Lines for --verbose."""
    stack: ExitStack = field(default_factory=ExitStack)
    """Open files. An output that has not been saved when it closes is discarded."""

    def report(self, **fields: Any) -> None:
        self.record = self.record._replace(**fields)


class Route(ABC):
    """`job.run` calls `scan`, then `writer` for each output, then `fill`."""

    masker: Masker
    scorer: Scorer
    shown: tuple[Block, Array] | None = None
    """After `fill`, what --compare shows: a block and its filled values."""

    def __init__(self, state: JobState, stored: Media) -> None:
        self.state, self.job = state, state.job
        self.media = media = with_axes(state.job, stored)
        """The whole input. Its data is a broadcast zero unless it is held in memory."""
        state.report(shape=media.data.shape)
        state.notes += media.notes
        state.details.append(
            f"{media.format}, {media.data.dtype}, shape {media.data.shape}, axes {media.layout}"
        )

    @abstractmethod
    def scan(self) -> None:
        """Mask the blocks and survey them, as far as that has to come before the fill."""

    @abstractmethod
    def writer(self, output: Output) -> Save:
        """Raises now what writing would raise, so that no solving is wasted."""

    @abstractmethod
    def fill(self) -> Result:
        """Fill every block, and score those that are not kept."""

    def scores(self, estimated_rmse: float | None) -> Scores:
        """After `fill`, on a thread beside the saving."""
        return self.scorer.scores(estimated_rmse)

    def check(self) -> None:
        """For --dry-run: raise what opening the route has not, as far as that needs no pass."""
        media = self.media
        may_hold_gaps = media.data.dtype.kind == "f" or declares_nodata(media)
        if not (self.masker.options.has_source or may_hold_gaps):
            self.validate()
        for output in further_outputs(self.job):
            if not Path(path := str(output.path)).is_dir():
                check_writable(path)

    def has_holes(self) -> bool:
        return bool(self.state.record.missing_fraction)

    def mask_options(self) -> MaskOptions:
        job = self.job
        mask, ignore = (None if p is None else job.source(p) for p in (job.mask, job.ignore))
        return replace(job.settings.masking, mask=mask, ignore=ignore)

    def new_scorer(self, whole: Media, reference: Media | None) -> Scorer:
        intact, peak = self.job.input_is_truth, self.job.settings.data_range
        return Scorer(whole, reference, self.state.notes, intact=intact, data_range=peak)

    def validate(self) -> None:
        """Once the masker has counted every block."""
        try:
            fraction = self.masker.validate()
        except NoSourceError:
            if not self.job.settings.may_only_score:
                raise
            fraction = 0.0
        self.state.report(missing_fraction=fraction)


def with_axes(job: Job, media: Media) -> Media:
    if job.settings.axes is None:
        return media
    return replace(media, axes=check_axes(job.settings.axes, media.data.shape))
