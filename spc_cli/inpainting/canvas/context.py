"""What the stages of a fill share: its options, threads, random numbers and records."""

from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import accumulate, chain, pairwise
from operator import call
from typing import NamedTuple, TypeVar

import numpy as np

from spc_cli.core.offload import offloaded
from spc_cli.core.progress import Monitor
from spc_cli.core.signals import result_of
from spc_cli.inpainting.options import FillOptions

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

# Many calls go to another interpreter several at a time, which saves messages. Each thread gets
# the first number of chunks, to even out the load, and a chunk at most the second number of calls.
_CHUNKS_PER_THREAD, _MOST_CALLS = 5, 4


class Choice(NamedTuple):
    filler: str
    """Its name in the manual."""
    reason: str


@dataclass(frozen=True)
class Run:
    """What the stages of one run share."""

    rng: np.random.Generator
    monitor: Monitor
    threads: int
    """Zero for the calling thread, which suits a task that is itself on a worker."""
    notes: list[str] = field(default_factory=list)
    """For the user. Any stage may add to them."""
    filled: Counter[Choice] = field(default_factory=Counter)
    """How many values each choice has filled."""

    def on_trial(self) -> "Run":
        """For a fill that is only compared, and so is not counted."""
        return replace(self, filled=Counter())

    def beside(self) -> "Run":
        """For a task that runs on a worker, beside others."""
        return replace(self, monitor=self.monitor.silent(), threads=0)

    def parts(self, costs: Sequence[float]) -> list[AbstractContextManager[None]]:
        """Successive spans of the progress bar, in proportion to these costs."""
        ends = [float(spent / (sum(costs) or 1)) for spent in accumulate(costs, initial=0)]
        return [self.monitor.part(*span) for span in pairwise(ends)]

    def each(self, tasks: Sequence[Task]) -> Iterator[Task]:
        """The tasks in turn, each within an equal span of the progress bar."""
        for task, part in zip(tasks, self.parts([1] * len(tasks)), strict=True):
            with part:
                yield task

    def map(
        self, work: Callable[[Task], Outcome], tasks: Sequence[Task], stage: str
    ) -> Iterator[Outcome]:
        """Outcomes in the order of the tasks, so that no sum depends on the number of threads.

        Only a few tasks run ahead of the consumer. NumPy releases the interpreter lock.
        """
        if not self.threads:
            yield from map(work, tasks)
            return
        pending: deque[Future[Outcome]] = deque()
        with ThreadPoolExecutor(self.threads) as pool:
            try:
                for done in range(len(tasks)):
                    ahead = tasks[done + len(pending) : done + 2 * self.threads]
                    pending.extend(pool.submit(work, task) for task in ahead)
                    yield result_of(pending.popleft())
                    self.monitor.report((done + 1) / len(tasks), stage)
            except BaseException:
                self.monitor.cancel()
                pool.shutdown(cancel_futures=True)
                raise

    def spread(self, calls: Sequence[Callable[[], Outcome]], stage: str) -> list[Outcome]:
        """As `map`, for pure calls on small arrays, which other interpreters take if they can."""
        size = min(len(calls) // (_CHUNKS_PER_THREAD * max(self.threads, 1)) + 1, _MOST_CALLS)
        chunks = [map(call, calls[at : at + size]) for at in range(0, len(calls), size)]
        return [*chain(*self.map(offloaded, [partial(list, chunk) for chunk in chunks], stage))]


@dataclass(frozen=True)
class Context:
    """What a stage needs besides the values."""

    options: FillOptions
    axes: str
    """A letter for each axis of the values. The channels are last."""
    rho: Sequence[float]
    """For each of those axes."""
    run: Run
    choices: list[Choice] = field(default_factory=list)
    """A stage that chooses a method adds it here when it is done. The last one stands."""

    def past(self, axes: int) -> "Context":
        """For one item or frame of so many first axes."""
        return replace(self, axes=self.axes[axes:], rho=self.rho[axes:])
