"""Smooth PARAFAC (Yokota et al., 2016), with its rank and penalty chosen by hold-out validation.

A tensor (I_1, ..., I_N) of z-scores and the mask of its known values go in, and a prediction of
the same shape comes out. The penalties are proportional to the validation error, as a Gaussian
prior's are to the noise variance: an exactly low-rank tensor is hardly penalised at all.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from math import ceil, inf, prod
from typing import NamedTuple

import numpy as np

from spc_cli.core.progress import Monitor, Step
from spc_cli.core.types import Array
from spc_cli.solver.block import BlockSweep
from spc_cli.solver.differences import Differences
from spc_cli.solver.smoothness import Method, Smoothness

# Each rank is this many times the last. Smaller steps find better optima, in more sweeps.
_GROWTH = 1.5
# At each rank. With fewer, the missing values lag behind the new components.
_SWEEPS = 12
# A higher limit still helps a few large tensors, in time that grows with it.
_MAX_RANK = 140
# The search ends after this many ranks that fail to cut the validation error to this fraction.
# More patience crosses the plateaus between components of equal strength, and costs time.
_PATIENCE, _PROGRESS = 3, 0.98
# The highest rank is taken whose error is within this factor of the lowest, since an average of
# models that see all the known values overfits less than the one that is validated.
_TOLERATED = 1.05
# The ridge, and the factor on rho, per unit of variance: the mean squared validation error. More
# of either keeps components from growing where nothing is known, and flattens real peaks.
_RIDGE, _SMOOTHING = 0.1, 4.0
# The variance that is assumed before there is one, and at most.
_FIRST_VARIANCE = 0.05
# A refit that misses the known values by this many times the validated fit's squared error has met
# a poor optimum, and is dropped. A lower factor also drops sound ones, which have more to fit.
_POOR_FIT = 4.0


class Rung(NamedTuple):
    """One rank on the way up, and the variance that sets its penalties."""

    rank: int
    variance: float


@dataclass
class GlobalModel:
    scores: Array
    method: Method
    rho: Sequence[float]
    """For each of the model's axes. It is zero where the order means nothing."""
    grids: Sequence[tuple[int, ...]]
    """For each of the model's axes, the lengths of the tensor's axes that are flattened into it."""
    monitor: Monitor
    schedule: list[Rung] = field(default_factory=list)
    """The way up to the rank that `validate` has chosen."""
    history: list[Step] = field(default_factory=list)

    @property
    def _shape(self) -> list[int]:
        return [prod(grid) for grid in self.grids]

    def validate(self, known: Array, held: Array, rng: np.random.Generator) -> Array:
        """Raise the rank for as long as that predicts the `held` values better."""
        # A higher rank has more parameters than there are known values to determine them.
        parameters = sum(self._shape) - len(self._shape) + 1
        max_rank = min(_MAX_RANK, ceil(np.count_nonzero(known) / parameters))
        schedule, history = [Rung(1, _FIRST_VARIANCE)], list[Step]()
        truth, lowest, variance, failures = self.scores[held], inf, _FIRST_VARIANCE, 0
        for prediction, steps in self._climb(known, schedule, rng):
            history += steps
            errors = prediction[held] - truth
            # A few wild values would decide the mean square, so ranks are compared without it.
            error, variance = float(abs(errors).mean()), min(variance, float(np.mean(errors**2)))
            failures = 0 if error < _PROGRESS * lowest else failures + 1
            if error <= _TOLERATED * (lowest := min(lowest, error)):
                best, self.schedule, self.history = prediction, schedule[:], history[:]
            rank = min(ceil(_GROWTH * schedule[-1].rank), max_rank)
            self.monitor.report(rank / max_rank, "fitting", schedule[-1].rank)
            if failures < _PATIENCE and schedule[-1].rank < max_rank:
                schedule.append(Rung(rank, variance))
        return best

    def refit(self, known: Array, rng: np.random.Generator) -> tuple[Array, list[Step]] | None:
        """Follow the validated schedule from another random start.

        None if it is interrupted, or fits far worse.
        """
        history = list[Step]()
        for prediction, steps in self._climb(known, self.schedule, rng):
            history += steps
            fit = prediction, history
        is_poor = history[-1].error > _POOR_FIT * self.history[-1].error
        return None if self.monitor.interrupted or is_poor else fit

    def _climb(
        self, known: Array, schedule: Sequence[Rung], rng: np.random.Generator
    ) -> Iterator[tuple[Array, list[Step]]]:
        """The prediction at each rank, and always at the first. `schedule` may grow meanwhile."""
        differences = [Differences(grid) for grid in self.grids]

        def penalty(variance: float) -> Smoothness:
            rho = [each * _SMOOTHING * variance for each in self.rho]
            return Smoothness(self.method, differences, rho, _RIDGE * variance)

        tensor, count = self.scores.reshape(1, *self._shape), int(np.count_nonzero(known))
        solver = BlockSweep(
            tensor, known.reshape(tensor.shape), np.zeros_like(tensor), penalty(0), rng
        )
        for rank, variance in schedule:
            solver.smoothness = penalty(variance)
            solver.grow(rank - solver.rank)
            steps = list[Step]()
            while len(steps) < _SWEEPS and not (steps and self.monitor.should_stop()):
                steps.append(Step(solver.sweep() / count, rank))
            yield solver.estimate.reshape(known.shape), steps
            if self.monitor.should_stop():
                return
