"""Progress, history, the time limit and cancelling: what every stage of a run shares."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import StrEnum
from typing import NamedTuple


class Stop(StrEnum):
    """Why a run ended. Each member is also its name in lower case, as --json prints it.

    Examples
    --------
    >>> inpaint([[1.0, 2.0], [3.0, 4.0]]).stop is Stop.NOTHING_MISSING
    True
    """

    DONE = "done"  # a preset ran all of its stages
    TARGET = "target"  # the SDR target was met
    CONVERGED = "converged"  # the fit at a fixed rank stopped changing
    STALLED = "stalled"  # more components no longer bring the target closer
    MAX_RANK = "max_rank"
    MAX_ITERATIONS = "max_iterations"
    TIME_LIMIT = "time_limit"
    CANCELLED = "cancelled"
    NOTHING_MISSING = "nothing_missing"


class Step(NamedTuple):
    """One iteration of `Result.history`.

    Attributes
    ----------
    error : float
        The mean squared error on the known values, in the data's units.
    rank : int
        The number of components.

    Examples
    --------
    >>> complete([[1.0, 2.0], [3.0, float("nan")]], rank=1).history[-1].rank
    1
    """

    error: float
    rank: int


class Progress(NamedTuple):
    """What a callback is told.

    Attributes
    ----------
    fraction : float
        It rises from 0 to 1 over the whole run.
    stage : str
        What is being done, in words that may change.
    rank : int or None
        The number of components, where a model is being fitted.

    Examples
    --------
    >>> reports = []
    >>> _ = inpaint([[1.0, 2.0], [3.0, float("nan")]], callback=reports.append)
    >>> reports[-1].fraction
    1.0
    """

    fraction: float
    stage: str
    rank: int | None = None


Callback = Callable[[Progress], bool | None]


class Monitor:
    """Passes progress to the callback, and knows when the run has to end early."""

    def __init__(self, callback: Callback | None = None, time_limit: float | None = None) -> None:
        self._callback = callback
        self._deadline = None if time_limit is None else time.monotonic() + time_limit
        self._span = (0.0, 1.0)
        self._fraction = 0.0
        self.interrupted: Stop | None = None

    def should_stop(self) -> bool:
        """Safe to call from any thread."""
        late = self._deadline is not None and time.monotonic() >= self._deadline
        if late and self.interrupted is None:
            self.interrupted = Stop.TIME_LIMIT
        return self.interrupted is not None

    def report(self, fraction: float, stage: str, rank: int | None = None) -> None:
        """Say that `fraction` of the current part is done."""
        self._fraction = max(self._fraction, self._overall(min(fraction, 1.0)))
        if self._callback is not None and self._callback(Progress(self._fraction, stage, rank)):
            self.cancel()

    def hear(self, progress: Progress) -> bool:
        """A callback for a run that makes up the current part."""
        self.report(*progress)
        return self.should_stop()

    def cancel(self) -> None:
        self.interrupted = self.interrupted or Stop.CANCELLED

    def silent(self) -> "Monitor":
        """For a task beside others: it reports to nobody, and learns then if the run has ended."""
        other = Monitor(lambda _: self.should_stop())
        other._deadline, other.interrupted = self._deadline, self.interrupted
        return other

    def __getstate__(self) -> dict[str, object]:
        """In another process only the time limit holds."""
        return vars(self) | {"_callback": None}

    @contextmanager
    def part(self, start: float, end: float) -> Iterator[None]:
        """Map the reports made inside onto this span of the current part."""
        outer = self._span
        self._span = (self._overall(start), self._overall(end))
        try:
            yield
        finally:
            self._span = outer

    def _overall(self, fraction: float) -> float:
        start, end = self._span
        return start + fraction * (end - start)
