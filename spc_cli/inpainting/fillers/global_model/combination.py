"""Stacking (Breiman, 1996) of the global model and the local stages.

Both predict known values that are held back in the shape of the real gaps, and each then gets its
weight in the blend with the least squared error. Arrays are (*unordered axes, *space, channels).
"""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, replace
from math import prod

import numpy as np

from spc_cli.core.marks import count
from spc_cli.core.progress import Step
from spc_cli.core.types import Array, Box
from spc_cli.inpainting.canvas.context import Choice, Context
from spc_cli.inpainting.canvas.units import Units, in_units
from spc_cli.inpainting.fillers.global_model.predictor import Predictor
from spc_cli.inpainting.problem import Problem
from spc_cli.inpainting.validation.holdout import LEAST_EVIDENCE, hold_back, rounded_weight

LocalFill = Callable[[Context, Array, Problem], list[Step]]
"""Writes the missing values of an output, one item at a time, and returns the history."""

# How many models are averaged at full weight. Each costs as much as the first, and gains less.
_MODELS = {"fast": 1, "balanced": 4, "best": 8}
# The model's time follows the size of the tensor, and that of the local stages the gaps. So in a
# tensor of more values than this, it competes only if this fraction is missing.
_SMALL, _LEAST_MISSING = 1 << 18, 0.05
# Nor does it compete in more values than this, since it holds some twenty copies of them.
_LARGEST = 1 << 24
# The local stages are tried on a window of at most this fraction of the values, unless it is this
# small already, and of at most this many items. A larger one is fairer to them, and slower.
_WINDOW_FRACTION, _SMALL_WINDOW, _WINDOW_ITEMS = 0.2, 1 << 14, 48
# A model with less weight than this is worse than the local stages, and is left out. Held-back gaps
# are narrower than wide real ones, which flatters it. Less would gain a little on scattered loss.
_WINNING_WEIGHT = 0.5
# Where validation, the local trial and the final models end on the progress bar.
_VALIDATED, _TRIED, _PREDICTED = 0.15, 0.3, 0.5


@dataclass(frozen=True)
class Combination:
    local: LocalFill
    stacked: int
    """How many of the first axes are unordered, or have one entry."""
    context: Context

    def fill(self, output: Array, problem: Problem) -> list[Step]:
        """Write the missing values of `output`. Returns the model's history, if it is used."""
        context, run = self.context, self.context.run
        if not self._worth_trying(problem):
            return self.local(context, output, problem)
        units = Units(problem.values, problem.unknown, open_ended=context.options.measures(output))
        if not len(units.varying):
            units.restore(output[..., :0], problem.missing, output)
            return []
        outcome = self._contest(problem, units)
        with run.monitor.part(_PREDICTED if outcome else _TRIED, 1):
            if outcome is None:
                return self.local(context, output, problem)
            prediction, weights, history = outcome
            self.local(context, output, _without(problem, weights == 1))
        used = problem.missing & (weights > 0)
        local = units.standardise(output, ~used | (weights == 1))
        units.restore(local + weights[..., units.varying] * (prediction - local), used, output)
        choice = Choice("global-model", "one model of all axes predicts held-back values best")
        run.filled[choice] += count(problem.missing & (weights == 1))
        return in_units(history, units.scale)

    def _worth_trying(self, problem: Problem) -> bool:
        """Films and stacks of pictures get the model only where nothing else can fill."""
        *lengths, _ = problem.values.shape
        items, space = prod(lengths[: self.stacked]), len(lengths) - self.stacked
        if (items > 1 or not space) and (problem.missing & self._beyond_local(problem)).any():
            return True
        options = self.context.options
        if options.preset == "fast" or (space > 1 and not options.measures(problem.values)):
            return False
        size, missing = problem.values.size, np.count_nonzero(problem.missing)
        least = LEAST_EVIDENCE if size <= _SMALL else _LEAST_MISSING * size
        return bool(size <= _LARGEST and missing >= least)

    def _contest(self, problem: Problem, units: Units) -> tuple[Array, Array, list[Step]] | None:
        """The model's z-scores, its weight at each value, and its history. None if it loses."""
        # With a copy of the generator, a lost contest leaves the local fill as it would have been.
        run = replace(self.context.run.on_trial(), rng=deepcopy(self.context.run.rng))
        context, monitor = replace(self.context, run=run), run.monitor
        scores = units.standardise(problem.values, problem.unknown)
        held = hold_back(problem.missing, ~problem.unknown, run.rng, whole_gaps=True)
        with monitor.part(0, _VALIDATED):
            masks = ~problem.unknown[..., units.varying], held[..., units.varying]
            model = Predictor(scores, *masks, context)
        weights = (problem.missing & self._beyond_local(problem)).astype(np.float32)
        if not weights[problem.missing].all() and not monitor.should_stop():
            trial = np.zeros_like(problem.values)
            units.restore(model.trial, held, trial)
            with monitor.part(_VALIDATED, _TRIED):
                weights = np.maximum(weights, self._weights(problem, held, trial, units, context))
        if not (mean_weight := float(weights[problem.missing].mean())):
            return None
        with monitor.part(_TRIED, _PREDICTED):
            prediction, history = model.predict(_MODELS[context.options.preset] * mean_weight)
        axes = tuple(range(scores.ndim - 1))
        return prediction.clip(scores.min(axes), scores.max(axes)), weights, history

    def _beyond_local(self, problem: Problem) -> Array:
        """True for the channels of an item that have no known value."""
        space = tuple(range(self.stacked, problem.values.ndim - 1))
        return np.asarray(problem.unknown.all(space, keepdims=True))

    def _weights(
        self, problem: Problem, held: Array, trial: Array, units: Units, context: Context
    ) -> Array:
        """The model's weight at each value, from its `trial` predictions of the `held` ones.

        Each kind of gap has its own: a model that wins under clouds may lose on a lost date. A
        kind that could not be tested is left to the local stages.
        """
        hidden = problem.hiding(held)
        box = _window(held & ~self._beyond_local(hidden), self.stacked)
        window = hidden.part(box)
        window = _without(window, self._beyond_local(window))
        tested, local = held[box] & window.missing, window.values.copy()
        self.local(context, local, window)
        truth = units.standardise(window.values, ~tested)
        local_errors, errors = (units.standardise(x, ~tested) - truth for x in (local, trial[box]))
        tested, kinds = tested[..., units.varying], _kinds(hidden)[box][..., units.varying]
        by_kind = np.zeros(1 << held.ndim, np.float32)
        for kind in np.unique(kinds[tested]):
            chosen = tested & (kinds == kind)
            if np.count_nonzero(chosen) >= LEAST_EVIDENCE and not context.run.monitor.interrupted:
                by_kind[kind] = rounded_weight(local_errors[chosen], errors[chosen])
        by_kind[by_kind < _WINNING_WEIGHT] = 0
        return by_kind[_kinds(problem)]


def _kinds(problem: Problem) -> Array:
    """A code for each value's kind of gap, by where around it nothing at all is known.

    Bit 0 is for a whole slice, such as a date, and bit n + 1 for the fibre along axis n, such as a
    place on all dates. Rows and columns do not count, since an ordinary cloud can cover one.
    """
    unknown, axes = problem.unknown, range(problem.values.ndim - 1)
    kinds = np.zeros(unknown.shape, np.min_scalar_type(1 << unknown.ndim))
    for axis in axes:
        kinds |= unknown.all(tuple(other for other in axes if other != axis), keepdims=True)
        if problem.axes[axis] not in "yx":
            kinds |= unknown.all(axis, keepdims=True).astype(kinds.dtype) << axis + 1
    return kinds


def _without(problem: Problem, skipped: Array) -> Problem:
    """With the `skipped` missing values ignored, so that no time is spent on them."""
    if not (problem.missing & skipped).any():
        return problem
    missing = problem.missing & ~skipped
    return replace(problem, missing=missing, ignored=problem.unknown & ~missing)


def _window(held: Array, stacked: int) -> Box:
    """Halve the tensor until it is small enough, each time keeping the half with more `held`."""
    box = [slice(0, length) for length in held.shape]
    most = max(_WINDOW_FRACTION * held.size, _SMALL_WINDOW)
    while True:
        *lengths, channels = held[*box].shape
        items = prod(lengths[:stacked])
        if items <= _WINDOW_ITEMS and prod(lengths) * channels <= most:
            return tuple(box)
        axis = int(np.argmax(lengths[:stacked] if items > _WINDOW_ITEMS else lengths))
        start, half = box[axis].start, (lengths[axis] + 1) // 2
        halves = [slice(first, first + half) for first in (start, start + lengths[axis] - half)]
        box[axis] = max(halves, key=lambda part: held[*box[:axis], part, *box[axis + 1 :]].sum())
