"""What a job is: its files, its settings and the resources that it may use."""

from __future__ import annotations

import os
import sys
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from spc_cli.core.progress import Callback
from spc_cli.masks import MaskOptions
from spc_cli.reports.record import Record, Status

if TYPE_CHECKING:
    from spc_cli.inpainting.api import Preset
    from spc_cli.inpainting.options import Grid, Rho
    from spc_cli.solver.completion import Solver
    from spc_cli.solver.smoothness import Method

PIPE = "-"


class Solving(NamedTuple):
    """The keywords of `inpaint` that say how to fill. `job.solving` completes them for a file."""

    preset: Preset = "balanced"
    method: Method = "qv"
    seed: int = 0
    rho: Rho | None = None
    texture: bool | None = None
    wrap: str | None = None
    blend: bool = True
    classes: bool = False
    period: float | None = None
    bayer: bool = False
    one_shot: bool = False
    estimate: bool = False
    time_limit: float | None = None
    grid: Grid | None = None
    sdr: float | None = None
    nu: float | None = None
    max_rank: int | None = None
    rank: int | None = None
    solver: Solver | None = None

    @property
    def averages(self) -> bool:
        """Whether the mean of two fills is a fill. Classes and directions have no such mean."""
        return self.blend and self.period is None


class Settings(NamedTuple):
    """What all the jobs of a run share."""

    masking: MaskOptions
    """Without the files of --mask and --ignore, which are the job's."""
    solving: Solving = Solving()
    axes: str | None = None
    variable: str | None = None
    format: str | None = None
    quality: int | None = None
    data_range: float | None = None
    min_psnr: float | None = None
    sequence: bool = False
    """Whether a folder is one video."""
    dry_run: bool = False
    may_only_score: bool = False
    """Whether an input with nothing missing is scored against its reference, and not written."""

    def with_solving(self, **changes: Any) -> Settings:
        return self._replace(solving=self.solving._replace(**changes))


class Extras(NamedTuple):
    """The paths of the outputs beside the filled one."""

    mask: str | None = None
    damaged: str | None = None
    compare: str | None = None
    plot: str | None = None
    model: str | None = None

    def given(self) -> dict[str, str]:
        return {kind: path for kind, path in self._asdict().items() if path}


class Job(NamedTuple):
    """Paths are kept as the user spelled them."""

    settings: Settings
    input: str
    output: str
    mask: str | None = None
    ignore: str | None = None
    reference: str | None = None
    extras: Extras = Extras()
    folder: str = ""
    """Where relative paths start, for a worker that runs in another folder."""

    @property
    def input_is_truth(self) -> bool:
        """Whether the only damage is what --missing-ratio does."""
        masking = self.settings.masking
        others = self.mask is not None or replace(masking, ratio=None).has_source
        return masking.ratio is not None and not others

    @property
    def reads_pipe(self) -> bool:
        paths = filter(None, (self.input, self.mask, self.ignore, self.reference))
        return any(path == PIPE or Path(self.locate(path)).is_fifo() for path in paths)

    @property
    def located_extras(self) -> Extras:
        return Extras(*(path and self.locate(path) for path in self.extras))

    def locate(self, path: str) -> str:
        return os.path.join(self.folder, path)  # noqa: PTH118 (Path would turn "./-" into a pipe)

    def source(self, path: str) -> str | bytes:
        """What `media.read` takes. Standard input can be asked for only once."""
        return sys.stdin.buffer.read() if path == PIPE else self.locate(path)

    def record(self, status: Status, **fields: Any) -> Record:
        """A record that says what the job is, and `fields`."""
        solving = self.settings.solving
        output = None if status is Status.FAILED else self.output
        record = Record(self.input, output, preset=solving.preset, method=solving.method)
        record = record._replace(mask=self.mask, reference=self.reference, status=status)
        return record._replace(**fields)


class Resources(NamedTuple):
    """What a job may use. None of it changes the output."""

    threads: int = 1
    callback: Callback | None = None
    executor: Executor | None = None
    """A cluster for the tiles of one large input."""
