"""The pipeline: one job from its input to a record, whatever goes wrong."""

import os
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path

from spc_cli.core.allocator import reuse_freed_memory
from spc_cli.core.errors import InpaintError, OptionError
from spc_cli.core.notes import NOTHING_MISSING
from spc_cli.core.progress import Stop
from spc_cli.core.signals import result_of
from spc_cli.job import outputs, rasters, video
from spc_cli.job.description import PIPE, Job, Resources
from spc_cli.job.memory import open_in_memory
from spc_cli.job.route import JobState, Route, Save
from spc_cli.reports.record import Record, Status
from spc_cli.solver.result import Result


def open_route(state: JobState) -> Route:
    """The modules for video and for tiles are imported only by an input that needs them."""
    job = state.job
    source = job.source(job.input)
    if isinstance(source, str) and Path(source).is_fifo():
        source = Path(source).read_bytes()  # it can be read only once
    if video.is_video(job, source):
        from spc_cli.job.video.route import VideoRoute

        return VideoRoute(state, source)
    if isinstance(source, str) and (
        raster := rasters.open_in_tiles(job, source, state.notes, state.stack)
    ):
        from spc_cli.job.rasters.route import RasterRoute

        return RasterRoute(state, raster)
    return open_in_memory(state, source)


def run_job(
    job: Job, resources: Resources, opener: Callable[[JobState], Route] = open_route
) -> Record:
    start = time.perf_counter()
    reuse_freed_memory()
    state = JobState(job, resources, job.record(Status.DONE, output=None))
    try:
        with state.stack:
            (_check if job.settings.dry_run else _process)(opener(state), state)
    except BrokenPipeError:
        raise
    except Exception as error:
        if not isinstance(error, InpaintError | MemoryError | OSError):
            import traceback

            state.details += traceback.format_exc().splitlines()
        line, wrong_usage = describe_error(error, job), isinstance(error, OptionError)
        state.report(status=Status.FAILED, error=line, wrong_usage=wrong_usage)
    state.report(notes=tuple(map(str, state.notes)), details=tuple(state.details))
    return state.record._replace(seconds=round(time.perf_counter() - start, 3))


def goes_in_tiles(job: Job) -> bool:
    """Whether the job can spread over a cluster by itself. If it cannot be read from here, no."""
    source = job.locate(job.input)
    if job.input == PIPE or Path(source).is_fifo():
        return False
    with suppress(InpaintError, OSError), ExitStack() as stack:
        return bool(video.is_video(job, source) or rasters.open_in_tiles(job, source, [], stack))
    return False


def _check(route: Route, state: JobState) -> None:
    """--dry-run. Not every route has seen its whole mask, so nothing is said of that."""
    route.check()
    outputs.check_reports(state.job)
    state.notes.clear()
    state.record = state.job.record(Status.PLANNED)


def _process(route: Route, state: JobState) -> None:
    """Mask, check the outputs, fill and score, save."""
    job, notes = state.job, state.notes
    route.scan()
    save = _main_writer(route)
    further = [route.writer(output) for output in outputs.further_outputs(job)]
    outputs.check_reports(job)

    result = route.fill()
    _report_result(state, result)
    with ThreadPoolExecutor(1) as pool:
        scoring = pool.submit(route.scores, result.estimated_rmse)
        if state.resources.threads == 1:
            result_of(scoring)
        saved = save() if save else []
        scores = result_of(scoring)

    if save is None:  # the picture is another tool's work
        notes.drop(NOTHING_MISSING)
        state.report(preset=None, method=None)
    else:
        notes += [*saved, *_stale_overviews(job)]
        state.report(output=job.output)
    state.report(reference=job.reference or job.input, **scores._asdict())
    for save_further in further:
        notes += save_further()
    if (path := job.located_extras.compare) and route.shown is not None:
        from spc_cli.reports.comparison import write_comparison

        truth = route.scorer.truth(route.shown[0]) if job.reference or job.input_is_truth else None
        write_comparison(path, *route.shown, truth, scores.psnr, intact=job.input_is_truth)
    outputs.write_reports(job, result, notes)
    _require_psnr(scores.psnr, job.settings.min_psnr)


def _main_writer(route: Route) -> Save | None:
    """None if the input is only scored."""
    job = route.job
    if job.settings.may_only_score and not route.has_holes():
        return None
    if outputs.can_copy(job, route.media) and not route.has_holes():
        return partial(outputs.copy_input, job)
    return route.writer(outputs.main_output(job))


def _report_result(state: JobState, result: Result) -> None:
    state.notes += result.notes
    if result.stop is Stop.TIME_LIMIT:
        state.notes.append("stopped at the time limit; the output is the best result so far")
    if state.job.settings.solving.estimate and result.estimated_rmse is None:
        state.notes.append("no estimate of the error could be made")
    state.report(rank=result.rank, iterations=result.iterations, stop=str(result.stop))
    state.details.append(
        f"threads {state.resources.threads}, iterations {result.iterations}, rank {result.rank}, "
        f"stop {result.stop}"
    )
    state.report(fillers={name: int(count) for name, count in result.fillers.items()})
    state.details += (f"{name} filled {count:,} values" for name, count in result.fillers.items())
    state.details += result.reasons


def _stale_overviews(job: Job) -> list[str]:
    """GIS programs would show those of an older output whenever the map is zoomed out."""
    beside = f"{job.output}.ovr"
    if not os.path.isfile(job.locate(beside)):  # noqa: PTH113 (Path raises for long names)
        return []
    return [f"{beside} holds the overviews of an older file; delete it, or build it again"]


def _require_psnr(psnr: float | None, least: float | None) -> None:
    if least is not None and psnr is None:
        raise InpaintError("--min-psnr has no true values to measure against; give --reference")
    if least is not None and psnr is not None and psnr < least:
        raise InpaintError(f"PSNR {psnr:.2f} dB is below --min-psnr {least:g}")


def describe_error(error: Exception, job: Job) -> str:
    """One line that names the input."""
    name = "standard input" if job.input == PIPE else job.input
    cause = f"unexpected {type(error).__name__}: {error}; please report it with the output of -v"
    if isinstance(error, MemoryError):
        cause = "not enough memory; lower --jobs, split the file or use a larger machine"
    elif isinstance(error, InpaintError | OSError):
        cause = str(error)
    return cause if cause.startswith(f"{name}: ") or f" {name} " in cause else f"{name}: {cause}"
