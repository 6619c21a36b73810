"""Progress and cancelling for work on several threads. The callback runs on the caller's."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from queue import SimpleQueue
from typing import NamedTuple, TypeVar

from spc_cli.core.progress import Monitor

Outcome = TypeVar("Outcome")


class StoppedError(Exception):
    """The run was cancelled, or its time is up."""


class Meter(NamedTuple):
    """Stands for the fraction `weight` of all the work. Any thread may use it."""

    monitor: Monitor
    amounts: SimpleQueue[float | None]
    weight: float = 1.0

    def part(self, fraction: float) -> "Meter":
        return self._replace(weight=self.weight * fraction)

    def advance(self, fraction: float) -> None:
        """Say that this much more is done. Raises `StoppedError` if the run has to end."""
        self.amounts.put(self.weight * fraction)
        if self.monitor.should_stop():
            raise StoppedError


def metered(work: Callable[[Meter], Outcome], monitor: Monitor, stage: str) -> Outcome:
    """Do the `work` on another thread, and report its progress from this one."""
    meter, done = Meter(monitor, SimpleQueue()), 0.0
    monitor.report(done, stage)
    with ThreadPoolExecutor(1) as driver:
        try:
            future = driver.submit(work, meter)
            future.add_done_callback(lambda _: meter.amounts.put(None))
            while (amount := meter.amounts.get()) is not None:
                monitor.report(done := done + amount, stage)
        except BaseException:
            monitor.cancel()
            raise
    outcome = future.result()
    if not monitor.interrupted:
        monitor.report(1, stage)
    return outcome
