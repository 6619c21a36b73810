"""The results of many tiles as one, in memory that does not grow with their number."""

import math
from collections import Counter

import numpy as np

from spc_cli.core.progress import Step, Stop
from spc_cli.solver.result import Result, apportioned

# A job reports the first of these that any tile met.
_GRAVEST_FIRST = (
    Stop.CANCELLED,
    Stop.TIME_LIMIT,
    Stop.MAX_ITERATIONS,
    Stop.MAX_RANK,
    Stop.STALLED,
    Stop.CONVERGED,
    Stop.TARGET,
    Stop.DONE,
    Stop.NOTHING_MISSING,
)


class Merged:
    def __init__(self) -> None:
        self.count = 0
        self._stop = Stop.NOTHING_MISSING
        self._notes: dict[str, None] = {}
        self._fillers = Counter[str]()
        self._reasons: dict[str, None] = {}
        self._steps: list[tuple[float, int]] = []  # the summed error and weight of each iteration
        self._rank = 0
        self._estimate, self._estimated = 0.0, 0

    def add(self, result: Result, filled: int) -> None:
        """A tile weighs as much as the number of values that it `filled`."""
        self.count += 1
        self._stop = min(self._stop, result.stop, key=_GRAVEST_FIRST.index)
        self._notes |= dict.fromkeys(result.notes)
        self._fillers.update(apportioned(result.fillers, filled))
        self._reasons |= dict.fromkeys(result.reasons)
        self._rank = max(self._rank, result.rank or 0)
        self._steps += [(0.0, 0)] * (result.iterations - len(self._steps))
        for number, step in enumerate(result.history):
            error, weight = self._steps[number]
            self._steps[number] = (error + step.error * filled, weight + filled)
        if result.estimated_rmse is not None:
            self._estimate = math.hypot(self._estimate, result.estimated_rmse * math.sqrt(filled))
            self._estimated += filled

    def result(self) -> Result:
        """Without data. The history is the mean over the tiles, and the rank their largest."""
        history = tuple(Step(error / max(weight, 1), self._rank) for error, weight in self._steps)
        rmse = self._estimate / math.sqrt(self._estimated) if self._estimated else None
        return Result(
            np.empty(0),
            self._stop,
            history,
            estimated_rmse=rmse,
            notes=(*self._notes,),
            fillers=dict(self._fillers),
            reasons=(*self._reasons,),
        )
