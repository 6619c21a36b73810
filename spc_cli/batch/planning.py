"""From the paths on the command line to jobs, before any work is done."""

import os
from collections.abc import Callable
from typing import NamedTuple

from spc_cli.batch.inputs import Paths, find_inputs
from spc_cli.batch.names import identity
from spc_cli.batch.outputs import Destinations, is_written, refuse_overwrites
from spc_cli.batch.pairing import Partners
from spc_cli.core.errors import InpaintError, OptionError
from spc_cli.job.description import PIPE, Job, Settings
from spc_cli.reports.record import Record, Status


class BatchPlan(NamedTuple):
    jobs: list[Job]
    """One for each input, in order."""
    settled: dict[int, Record]
    """The records of the jobs that are not to be run, by their index."""


def plan(paths: Paths, settings: Settings, note: Callable[[str], None]) -> BatchPlan:
    """A fault of one input becomes its record. A fault of the whole run is raised."""
    piped = [*paths.inputs, paths.mask, paths.ignore, paths.reference].count(PIPE)
    many = len(paths.inputs) > 1 or paths.recursive if settings.sequence else paths.is_batch
    if piped > 1 or (piped and many):
        raise OptionError("standard input can be read only once, for one input; use files")
    destinations = Destinations(paths, settings, many=many)
    sources = find_inputs(paths, note, sequence=settings.sequence)
    inputs, several = {identity(source.path) for source in sources}, len(sources) > 1
    masks = Partners("mask", paths.mask, inputs, many=several, optional=paths.paint)
    ignored = Partners("mask", paths.ignore, inputs, many=several, optional=paths.paint)
    references = Partners("reference", paths.reference, set(), many=several)

    jobs, settled = [], {}
    for index, source in enumerate(sources):
        output = destinations.output(source)
        job = Job(settings, source.path, output, extras=destinations.extras(source, output))
        try:
            if source.fault is not None:
                raise InpaintError(source.fault)
            is_last = several and source.path == paths.inputs[-1] and paths.output is None
            _require(job.input, "", "; if it is the output, put -o before it" if is_last else "")
            job = job._replace(mask=masks.of(source))
            job = job._replace(ignore=ignored.of(source))
            job = job._replace(reference=references.of(source))
            _require(job.mask, f" (the mask of {job.input})")
            _require(job.ignore, f" (what to ignore in {job.input})")
            _require(job.reference, f" (the reference of {job.input})")
        except InpaintError as error:
            settled[index] = job.record(Status.FAILED, error=str(error))
        else:
            if paths.skip_existing and is_written(job):
                settled[index] = job.record(Status.SKIPPED)
        jobs.append(job)
    refuse_overwrites(jobs, paths.csv)
    return BatchPlan(jobs, settled)


def _require(path: str | None, role: str, hint: str = "") -> None:
    try:
        if path is not None and path != PIPE:
            os.stat(path)  # noqa: PTH116 (Path takes an empty name for the current folder)
    except OSError as error:
        raise InpaintError(f"{path}: {error.strerror}{role}; check the path{hint}") from error
