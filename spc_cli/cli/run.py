"""One run of the command: plan, execute, report."""

import time
from collections.abc import Callable, Generator
from contextlib import AbstractContextManager, ExitStack, closing, nullcontext
from functools import partial
from pathlib import Path
from types import SimpleNamespace

from spc_cli.batch.planning import BatchPlan, plan
from spc_cli.cli.arguments import arguments_of
from spc_cli.cli.console import Console
from spc_cli.cli.mistakes import mask_among
from spc_cli.cli.reporter import Reporter
from spc_cli.cli.request import has_source, output_is_piped, paths_from, settings_from
from spc_cli.core.cores import available_cores
from spc_cli.core.errors import OptionError
from spc_cli.job.description import PIPE, Job, Resources
from spc_cli.job.run import goes_in_tiles, run_job
from spc_cli.media import check_writable
from spc_cli.reports.record import Record, Status

Outcomes = Generator[tuple[int, Record], None, None]

_CLUSTER_QUEUE = 1000  # jobs handed to a scheduler at a time, unless --jobs says otherwise


def run(options: SimpleNamespace) -> int:
    """Return the exit status."""
    start = time.perf_counter()
    stdout_taken = output_is_piped(options) or options.json or options.csv == PIPE
    console = Console(quiet=options.quiet, verbose=options.verbose, stdout_taken=stdout_taken)
    settings = settings_from(options, console.note)
    paths = paths_from(options, console.note)
    hint = "" if has_source(options) else mask_among(options.inputs)
    try:
        planned = plan(paths, settings, console.note)
    except OptionError as error:
        raise OptionError(f"{error}{hint}") from error
    reporter = Reporter(console, options, len(planned.jobs))
    try:
        with _table(options, console) as add_row:

            def report(number: int, record: Record) -> None:
                job = planned.jobs[number]
                if record.status is not Status.SKIPPED:  # another run made that output
                    record = record._replace(arguments=arguments_of(job, options))
                if record.wrong_usage:
                    record = record._replace(error=f"{record.error}{hint}")
                add_row(record)
                reporter.add(record, job)

            _in_order(_outcomes(planned, options, console), report)
    finally:
        reporter.say_notes()
        is_one_video = settings.sequence and len(planned.jobs) == 1
        if paths.is_batch and not is_one_video and reporter.counts and not options.quiet:
            console.result(reporter.summary(time.perf_counter() - start))
    if reporter.wrong_usage == len(planned.jobs):
        return 2
    return 1 if reporter.counts[Status.FAILED] else 0


def _table(
    options: SimpleNamespace, console: Console
) -> AbstractContextManager[Callable[..., None]]:
    if options.csv not in (None, PIPE):
        check_writable(options.csv)
    if options.csv == PIPE or (options.csv and not options.dry_run):
        from spc_cli.reports.table import csv_table

        return csv_table(options.csv, resuming=options.skip_existing)
    if options.csv:
        console.note(f"--dry-run does not write {options.csv}; --csv - prints the table")
    return nullcontext(lambda _: None)


def _outcomes(planned: BatchPlan, options: SimpleNamespace, console: Console) -> Outcomes:
    """The number and record of each job, as they finish."""
    yield from planned.settled.items()
    jobs = {n: job for n, job in enumerate(planned.jobs) if n not in planned.settled}
    if options.dry_run:
        # A pipe can be read only once, and the page reads in its own way.
        unread = [number for number, job in jobs.items() if options.paint or job.reads_pipe]
        yield from ((number, jobs.pop(number).record(Status.PLANNED)) for number in unread)
        options = SimpleNamespace(**vars(options) | {"paint": False, "scheduler": None})
    if options.paint:
        from spc_cli.paint.run import paint

        yield from paint(jobs, options.port, options.jobs or available_cores(), console.status)
    elif len(jobs) == 1 and (options.scheduler is None or goes_in_tiles(*jobs.values())):
        [(number, job)] = jobs.items()
        yield number, _alone(job, options, console)
    elif jobs:
        with console.files_bar(len(jobs)), closing(_dispatched(jobs, options, console)) as outcomes:
            for outcome in outcomes:
                console.count_file()
                yield outcome


def _alone(job: Job, options: SimpleNamespace, console: Console) -> Record:
    """A single input is read and written here. A cluster gets its tiles."""
    threads, cluster = available_cores(), None
    with ExitStack() as stack:
        if options.scheduler is not None:
            from spc_cli.batch.cluster import dask_cluster

            cluster = stack.enter_context(dask_cluster(options.scheduler, console.note))
            threads = cluster.threads
        with console.solving_bar(Path(job.input).name):
            return run_job(job, Resources(options.jobs or threads, console.show_progress, cluster))


def _dispatched(jobs: dict[int, Job], options: SimpleNamespace, console: Console) -> Outcomes:
    from spc_cli.batch.dispatch import Task, dispatch

    if options.scheduler is not None:
        from spc_cli.batch.cluster import dask_cluster

        here = str(Path.cwd())
        tasks = (Task(number, job._replace(folder=here), 1) for number, job in jobs.items())
        cluster = partial(dask_cluster, options.scheduler, console.note)
        return dispatch(tasks, cluster, options.jobs or _CLUSTER_QUEUE)

    from spc_cli.core.processes import local_pool

    cores = options.jobs or available_cores()
    workers = min(cores, len(jobs))
    each, spare = divmod(cores, workers)
    tasks = (Task(n, job, each + (turn < spare)) for turn, (n, job) in enumerate(jobs.items()))
    return dispatch(tasks, partial(local_pool, workers), workers)


def _in_order(outcomes: Outcomes, report: Callable[[int, Record], None]) -> None:
    """Report in the order of the inputs. If the run is cut short, report all that finished."""
    early: dict[int, Record] = {}
    due = 0
    try:
        for number, record in outcomes:
            early[number] = record
            while due in early:
                report(due, early.pop(due))
                due += 1
    finally:
        outcomes.close()
        for number in sorted(early):
            report(number, early[number])
