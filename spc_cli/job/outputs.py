"""The files that a job writes: versions of the input, which a route encodes, and reports."""

import shutil
import sys
from collections.abc import Iterator
from dataclasses import replace
from enum import Enum, auto
from pathlib import Path
from typing import BinaryIO, NamedTuple

from spc_cli.core.types import Array
from spc_cli.job.description import PIPE, Job
from spc_cli.job.solving import blanked
from spc_cli.masks import with_voids_filled
from spc_cli.media import Media, atomic_file, check_writable, split_name
from spc_cli.media.formats import BY_EXTENSION
from spc_cli.solver.result import Result


class Content(Enum):
    FILLED = auto()
    MASK = auto()
    DAMAGED = auto()


class Output(NamedTuple):
    content: Content
    path: str | None
    """None for standard output."""
    format: str | None = None
    quality: int | None = None

    @property
    def destination(self) -> str | BinaryIO:
        return sys.stdout.buffer if self.path is None else self.path

    @property
    def format_name(self) -> str | None:
        """None if neither --format nor the path names a known one."""
        extension = self.format or split_name(Path(self.path or "").name)[1]
        format = BY_EXTENSION.get(f".{extension.removeprefix('.')}".lower())
        return None if format is None else format.name


def main_output(job: Job) -> Output:
    path = None if job.output == PIPE else job.locate(job.output)
    return Output(Content.FILLED, path, job.settings.format, job.settings.quality)


def further_outputs(job: Job) -> Iterator[Output]:
    extras = job.located_extras
    for content, path in (Content.MASK, extras.mask), (Content.DAMAGED, extras.damaged):
        if path:
            yield Output(content, path)


def as_written(content: Content, part: Media, missing: Array, filled: Array) -> tuple[Media, Array]:
    """A block of the input and its new values, as a format's writer takes them."""
    if content is Content.DAMAGED:
        return replace(part, filled=missing), blanked(part, missing)
    return with_voids_filled(part, missing), filled


def can_copy(job: Job, media: Media) -> bool:
    """Whether an input with nothing missing is copied, since encoding it again would alter it."""
    output = main_output(job)
    is_alike = output.path and output.format_name == media.format and not output.quality
    return bool(media.lossy and is_alike and Path(job.locate(job.input)).is_file())


def copy_input(job: Job) -> list[str]:
    source, output = Path(job.locate(job.input)), job.locate(job.output)
    with source.open("rb") as original, atomic_file(output) as copy:
        shutil.copyfileobj(original, copy)
    return []


def check_reports(job: Job) -> None:
    """Raise now what writing them would raise, so that no solving is wasted."""
    extras = job.located_extras
    if extras.model:
        check_writable(extras.model)
    if extras.compare:
        from spc_cli.reports.comparison import check_comparison

        check_comparison(extras.compare)
    if extras.plot:
        from spc_cli.reports.plot import check_plot

        check_plot(extras.plot)


def write_reports(job: Job, result: Result, notes: list[str]) -> None:
    """--save-model and --plot."""
    extras, solving = job.located_extras, job.settings.solving
    if extras.model and result.model is None:
        notes.append("no model was fitted, so none is saved")
    elif extras.model and result.model is not None:
        from spc_cli.reports.model_file import save_model

        save_model(result.model, extras.model)
    if extras.plot and not result.history:
        notes.append("no iteration was run, so there is no plot")
    elif extras.plot:
        from spc_cli.reports.plot import write_plot

        write_plot(extras.plot, result.history, f"{solving.preset}, {solving.method}")
        if solving.preset != "paper":
            notes.append("--plot is meant for --preset paper; here it shows only a first guess")
