"""What a stage is, and how a list of them is run."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from spc_cli.core.progress import Step
from spc_cli.core.types import Array
from spc_cli.inpainting.canvas.canvas import Canvas
from spc_cli.inpainting.canvas.chunks import Choice, Run
from spc_cli.solver.smoothness import Method


@dataclass(frozen=True)
class Context:
    """What a stage needs besides the canvas."""

    method: Method
    rho: Sequence[float]
    """For the channels, then for each axis of space."""
    axes: str
    """A letter for each axis of space."""
    run: Run
    one_shot: bool = False
    """Whether the frames are known to hold no cut."""
    choices: list[Choice] = field(default_factory=list)
    """A stage that chooses a method adds it here when it is done. The last one stands."""


class Stage(Protocol):
    def cost(self, canvas: Canvas) -> float:
        """Its rough time here, where interpolation takes 1. Zero if it does not apply."""

    def apply(self, canvas: Canvas, context: Context) -> list[Step]:
        """Improve the canvas in place. Returns the history of a fit that stands for the run."""


def total_cost(stages: Sequence[Stage], canvas: Canvas) -> float:
    return sum(stage.cost(canvas) for stage in stages)


def run_stages(stages: Sequence[Stage], canvas: Canvas, context: Context) -> list[Step]:
    """Run those that apply, each with its part of the progress bar."""
    costs = [stage.cost(canvas) for stage in stages]
    history, spent = [], 0.0
    for stage, cost in zip(stages, costs, strict=True):
        if cost:
            with context.run.monitor.part(spent / sum(costs), (spent + cost) / sum(costs)):
                history += stage.apply(canvas, context)
            spent += cost
    return history


def in_units(history: list[Step], scales: Array) -> list[Step]:
    """The history of a fit to values that were divided by these `scales`, in the data's units."""
    scale = float(scales.mean()) if history else 1.0
    return [Step(step.error * scale * scale, step.rank) for step in history]


@dataclass(frozen=True)
class MeanOf:
    """Fills the canvas in several ways, which err differently, and takes their mean."""

    ways: Sequence[Sequence[Stage]]

    def cost(self, canvas: Canvas) -> float:
        return sum(total_cost(way, canvas) for way in self.ways)

    def apply(self, canvas: Canvas, context: Context) -> list[Step]:
        start, anchored, fills, history = canvas.fill, canvas.anchored, [], []
        for number, way in enumerate(self.ways):
            canvas.fill, canvas.anchored = start, anchored
            with context.run.monitor.part(number / len(self.ways), (number + 1) / len(self.ways)):
                history = run_stages(way, canvas, context)
            fills.append(canvas.fill)
        canvas.fill = np.mean(fills, 0)
        return history
