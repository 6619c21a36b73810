"""Algorithms 1 to 3 of Yokota et al. (2016): loops that drive a sweep and choose the rank."""

from collections.abc import Callable
from dataclasses import dataclass, field
from math import ceil, log

from spc_cli.core.progress import Monitor, Step, Stop
from spc_cli.solver.block import BlockSweep
from spc_cli.solver.hals import HalsSweep
from spc_cli.solver.model import Model

Sweep = BlockSweep | HalsSweep

# A fixed rank has converged when the error moved by less than this fraction over a few sweeps.
_TOLERANCE = 1e-3
_WINDOW = 5
# Bounds on the time, for fits that oscillate or creep.
_MAX_SWEEPS_AT_FIXED_RANK = 1000
_MAX_SWEEPS_BEFORE_GROWTH = 500
# float32 resolves no smaller fraction of the signal's energy.
_NEGLIGIBLE = 1e-12
# Growth has stalled when doubling the rank leaves more than this fraction of the error.
_STALL = 0.99
# Below this rank a plateau says nothing: a few components can all be needed before any helps.
_LEAST_STALLED_RANK = 4
# Near the target the rank still grows by this part of a full step, or it would creep up to it.
_SMALLEST_STEP_PART = 6
# New components get this part of the lag, in sweeps, before their progress is judged.
_SETTLING_PART = 3
# The largest step of the block sweep, in units of `nu`, that still counts as slow.
_MAX_NU_MULTIPLE = 3


@dataclass
class RankSearch:
    """Drives sweeps on one tensor whose known values have the squared norm `energy`."""

    new_sweep: Callable[[], Sweep]
    energy: float
    monitor: Monitor
    history: list[Step] = field(default_factory=list)

    def fixed_rank(self, rank: int) -> tuple[Model, Stop]:
        """Algorithm 1 (FR-SPC)."""
        solver, errors = self.new_sweep(), list[float]()
        solver.grow(rank)
        while len(errors) < _MAX_SWEEPS_AT_FIXED_RANK:
            errors.append(self._sweep(solver))
            change = max(errors[-_WINDOW:]) - min(errors[-_WINDOW:])
            enough = _TOLERANCE * errors[-1] + _NEGLIGIBLE * self.energy
            if len(errors) >= _WINDOW:
                if change <= enough:
                    return solver.model(), Stop.CONVERGED
                self._report(change, enough, rank)
            if self.monitor.should_stop() and self.monitor.interrupted:
                return solver.model(), self.monitor.interrupted
        return solver.model(), Stop.MAX_ITERATIONS

    def restarting(self, sdr: float, max_rank: int) -> tuple[Model, Stop]:
        """Algorithm 2: solve afresh at rank 1, 2, 3, ... until the target is met."""
        target, reached = self._target(sdr), list[Step]()
        while True:
            with self.monitor.part(0, 0):
                model, _ = self.fixed_rank(len(reached) + 1)
            reached.append(self.history[-1])
            self._report(reached[-1].error, target, model.rank)
            if stop := self._finished(target) or _exhausted(reached, max_rank):
                return model, stop

    def growing(self, sdr: float, nu: float, max_rank: int) -> tuple[Model, Stop]:
        """Algorithm 3 (SPC): add components whenever progress towards the target is slow.

        The paper adds one when a sweep closes less than `nu` of the gap. A sweep that adds
        several at once is held to several times `nu`.
        """
        target, solver = self._target(sdr), self.new_sweep()
        reached: list[Step] = []
        error, added = self.energy, 1
        while True:
            solver.grow(added)
            for sweeps in range(_MAX_SWEEPS_BEFORE_GROWTH):
                error, earlier = self._sweep(solver), error
                self._report(error, target, solver.rank)
                if error <= target:
                    error = self._settle(solver)
                if stop := self._finished(target):
                    return solver.model(), stop
                threshold = nu * min(added, _MAX_NU_MULTIPLE)
                settled = sweeps >= solver.lag // _SETTLING_PART
                if settled and abs(earlier - error) <= threshold * (error - target):
                    break
            reached.append(self.history[-1])
            if stop := _exhausted(reached, max_rank):
                return solver.model(), stop
            added = min(_next_step(reached, target, solver.growth), max_rank - solver.rank)

    def _target(self, sdr: float) -> float:
        return 10 ** (-sdr / 10) * self.energy

    def _sweep(self, solver: Sweep) -> float:
        self.history.append(Step(solver.sweep(), solver.rank))
        return self.history[-1].error

    def _settle(self, solver: Sweep) -> float:
        """The missing values lag behind the fit, so let them catch up at the final rank."""
        for _ in range(solver.lag):
            if not self.monitor.should_stop():
                self._sweep(solver)
        return self.history[-1].error

    def _finished(self, target: float) -> Stop | None:
        if self.history[-1].error <= target:
            return Stop.TARGET
        return self.monitor.interrupted if self.monitor.should_stop() else None

    def _report(self, value: float, goal: float, rank: int) -> None:
        """Progress is the fraction of the decibels from the first sweep to the goal."""
        first = self.history[0].error
        fraction = log(first / value) / log(first / goal) if 0 < goal < value < first else 0.0
        self.monitor.report(1.0 if value <= goal else fraction, "fitting", rank)


def _exhausted(reached: list[Step], max_rank: int) -> Stop | None:
    """Why adding components is pointless, if it is. `reached` has the last step of each rank."""
    last = reached[-1]
    if last.rank >= max_rank:
        return Stop.MAX_RANK
    smaller = [step.error for step in reached if _LEAST_STALLED_RANK <= step.rank <= last.rank / 2]
    return Stop.STALLED if smaller and last.error > _STALL * smaller[-1] else None


def _next_step(reached: list[Step], target: float, growth: float) -> int:
    """How many components to add: no more than a power law says that the target needs."""
    last = reached[-1]
    fraction = growth
    if len(reached) > 1 and reached[-2].error > last.error and target > 0:
        slope = log(reached[-2].error / last.error) / log(last.rank / reached[-2].rank)
        fraction = min(growth, max(log(last.error / target) / slope, growth / _SMALLEST_STEP_PART))
    return max(1, ceil(fraction * last.rank))
