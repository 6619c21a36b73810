"""Work cut into chunks of bounded size, and run on several threads."""

from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import NamedTuple, TypeVar

import numpy as np

from spc_cli.core.progress import Monitor
from spc_cli.core.signals import result_of
from spc_cli.core.types import Array, Box

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

# Under one part in this many of a full chunk, a second chunk costs more than it saves.
_SMALLEST_SHARED = 8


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


def split(
    corners: Array, most: int, widest: float = np.inf, *, shared: bool = False
) -> list[Array]:
    """Halve a set of points into compact chunks of at most `most`, no wider than `widest`.

    If `shared`, all but the smallest sets are halved at least once, to occupy a second core.
    """
    if not len(corners):
        return []
    if shared and len(corners) * _SMALLEST_SHARED > most:
        most = min(most, len(corners) - 1)
    extent = np.ptp(corners, axis=0)
    if len(corners) <= max(most, 1) and extent.max() <= widest:
        return [corners]
    ordered = corners[np.argsort(corners[:, extent.argmax()], kind="stable")]
    middle = len(ordered) // 2
    return split(ordered[:middle], most, widest) + split(ordered[middle:], most, widest)


def surround(corners: Array, size: Sequence[int], margin: Array | int, space: Sequence[int]) -> Box:
    """The box that holds these windows and a margin."""
    low = np.maximum(corners.min(0) - margin, 0)
    high = np.minimum(corners.max(0) + size + margin, space)
    return tuple(map(slice, low, high))


def taper(size: Sequence[int], power: float) -> Array:
    """A window that fades towards its edges, as a power of a sine, and never reaches zero."""
    lines = [np.sin(np.pi * (np.arange(length) + 0.5) / length) ** power for length in size]
    return reduce(np.multiply.outer, lines).astype(np.float32)


def ramp(length: int) -> Array:
    """The later tile's weight across an overlap. It and its mirror image add up to one.

    It is level at both ends, so that the join shows in neither the values nor their slope.
    """
    return np.sin(np.pi / 2 * (np.arange(length) + 0.5) / length) ** 2
