"""Solving a stream of tiles in order, on this machine's cores or on a cluster."""

import itertools
import time
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Generic, TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from spc_cli.core.allocator import reuse_freed_memory
from spc_cli.core.errors import InpaintError
from spc_cli.core.offload import offloaded, spare_interpreters
from spc_cli.core.progress import Progress
from spc_cli.core.types import Array
from spc_cli.job.description import Resources, Settings
from spc_cli.job.tiling.merging import Merged
from spc_cli.job.tiling.tile import Tile, solve_tile
from spc_cli.solver.result import Result

Key = TypeVar("Key")

# Pending, for each core: more keeps the cores busy behind a slow tile, and takes memory. A cluster
# needs twice as many, since each also spends time on the network. Small tiles may be more.
_TILES_PER_CORE, _BYTES_PER_CORE = 2, 4 << 20
_REPORT_SECONDS = 0.1
_NO_TIME = 1e-9  # past the time limit, a tile still gets its quickest fill


@dataclass
class _PendingTask(Generic[Key]):
    key: Key
    tile: Tile
    future: Future[Result] = field(default_factory=Future)
    fraction: float = 0.0
    abandoned: bool = False

    def hear(self, progress: Progress) -> bool:
        self.fraction = progress.fraction
        return self.abandoned


class TileExecutor:
    """One per job. `merged` gathers its results, and the time limit runs only within `solve`."""

    def __init__(self, settings: Settings, resources: Resources) -> None:
        self.merged = Merged()
        self._settings, self._resources = settings, resources
        self._done = self._seconds = 0.0

    def solve(
        self, tiles: Iterable[tuple[Key, Tile]], stage: str = "tiles", *, processes: bool = False
    ) -> Generator[tuple[Key, Tile, Array], None, None]:
        """Each tile with the caller's key and its filled values, in order.

        `tiles` is read on the calling thread, a few ahead. Closing the generator, or any
        exception in it, abandons the tiles that are under way. Without a cluster they run on
        threads, or in `processes`, which take time to start but share no interpreter lock.
        """
        cluster, threads = self._resources.executor, self._resources.threads
        processes = processes and not cluster
        ahead = threads * _TILES_PER_CORE * (2 if cluster else 1)
        waiting, pending = iter(tiles), deque[_PendingTask[Key]]()
        first = list(itertools.islice(waiting, threads))
        each = threads // max(len(first), 1)  # cores that get no tile help inside the others
        waiting = itertools.chain(iter(first), waiting)
        del first  # or its tiles would be held to the end
        # By the calendar's clock, which is the only one that the machines of a cluster share.
        start = time.time() - self._seconds
        with ExitStack() as stack:
            stack.enter_context(threadpool_limits(1))  # or tiles would restore each other's limit
            submit = (cluster or stack.enter_context(ThreadPoolExecutor(threads))).submit
            stack.enter_context(spare_interpreters(threads * processes, __name__))
            stack.callback(_abandon, pending)
            while True:
                while len(pending) < ahead or _bytes(pending) < threads * _BYTES_PER_CORE:
                    if (coming := next(waiting, None)) is None:
                        break
                    pending.append(task := _PendingTask(*coming))
                    # As one object, which Dask does not search for tasks of its own.
                    call = partial(_run, task.tile.portable(), self._settings, start)
                    here = partial(call, Resources(each, task.hear))
                    away = partial(call, Resources())
                    local = partial(offloaded, away, here) if processes else here
                    with self._workers_blamed():
                        task.future = submit(away if cluster else local)
                if not pending:
                    return
                result, task = self._await_first(pending, stage), pending.popleft()
                filled = int(np.count_nonzero(task.tile.mask.missing))
                self.merged.add(result, filled * task.tile.stands_for)
                self.advance(task.tile.progress, stage)
                self._seconds = time.time() - start
                yield task.key, task.tile, result.data

    def advance(self, fraction: float, stage: str) -> None:
        """Count a fraction of the job as done, also for work such as reading and writing."""
        self._done += fraction
        self._report(self._done, stage)

    def _report(self, fraction: float, stage: str) -> None:
        if self._resources.callback is not None:
            self._resources.callback(Progress(min(fraction, 1.0), stage))

    def _await_first(self, pending: deque[_PendingTask[Key]], stage: str) -> Result:
        future = pending[0].future
        while not future.done():
            wait([future], _REPORT_SECONDS)
            under_way = sum(task.tile.progress * task.fraction for task in pending)
            self._report(self._done + under_way, stage)
        with self._workers_blamed():
            return future.result()

    @contextmanager
    def _workers_blamed(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if self._resources.executor is None or isinstance(error, InpaintError | MemoryError):
                raise
            cause = f"{type(error).__name__}: {error}".splitlines()[0]
            if isinstance(error, CancelledError):
                cause = "the scheduler cancelled it or went away"
            raise InpaintError(
                f"the cluster could not fill a tile ({cause}); check it and run again"
            ) from error


def _run(tile: Tile, settings: Settings, start: float, resources: Resources) -> Result:
    reuse_freed_memory()
    if (limit := settings.solving.time_limit) is not None:
        settings = settings.with_solving(time_limit=max(start + limit - time.time(), _NO_TIME))
    return solve_tile(tile, settings, resources)


def _abandon(pending: Iterable[_PendingTask[Any]]) -> None:
    for task in pending:
        task.abandoned = True
        task.future.cancel()


def _bytes(pending: Iterable[_PendingTask[Any]]) -> int:
    return sum(task.tile.media.data.nbytes for task in pending)
