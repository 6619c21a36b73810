"""What goes where in a hole, settled on a coarse level with patches about as wide as the hole."""

from typing import NamedTuple

import numpy as np

from spc_cli.core.progress import Step
from spc_cli.core.types import Array
from spc_cli.imageops.planes import blur, membrane
from spc_cli.inpainting.canvas.context import Context
from spc_cli.inpainting.fillers.exemplar.candidates import (
    radius_for,
    select_best,
    stride_for,
    synthesise,
)
from spc_cli.inpainting.fillers.exemplar.efforts import Candidate, Effort
from spc_cli.inpainting.fillers.exemplar.exhaustive_search import ExhaustiveSearch, Penalties
from spc_cli.inpainting.fillers.exemplar.level import Level
from spc_cli.inpainting.fillers.exemplar.lines import crossing_lines
from spc_cli.inpainting.fillers.exemplar.patches import Lattice
from spc_cli.inpainting.fillers.exemplar.patchmatch import Field
from spc_cli.inpainting.fillers.exemplar.voting import Blending
from spc_cli.inpainting.fillers.predict.fourier_shrinkage import shrink_stack
from spc_cli.inpainting.fillers.predict.interpolation import thin_plate
from spc_cli.inpainting.fillers.predict.tiles import TileModel, fit_batch
from spc_cli.inpainting.fillers.windows import Windows, around_holes

# The patches that judge the candidates, and then copy the winner: their
# penalties with the distance in depths, and the weight of guessed pixels in matching them.
_PENALTIES, _GUESS_WEIGHT = Penalties(distance=0.1, overlap=6, guess=0.3), 0.8
# Sharper than on finer levels, since what is blurred here never regains its contrast.
_COPYING = Blending(sharpness=4, bias_correction=0.6, detail=(2.0, 12))
# Above this Gaussian sigma, in pixels of the level, the layout is the candidates' and not the
# copy's. They are means of many patches, and err less.
_MEAN_SCALE = 1.3
MEMBRANE_WEIGHT = 0.75
"""How much of a field's error on the boundary is spread into the hole, until the last step."""
# A pixel on the boundary counts as known from this certainty on.
_KNOWN = 0.04
# The surroundings that the model sees, in pixels of the level.
_MARGIN = 8
# Steps of the thin-plate spline that starts it, for each pixel of depth.
_STEPS_PER_DEPTH = 3
_MODEL = TileModel(side=0, stride=0, rank=16, sweeps=6)
# The model and the spline err differently, so some of the spline is kept.
_MODEL_WEIGHT = 0.6
# Of the Fourier shrinkage that then continues stripes and edges: in its first and last step.
_THRESHOLDS = (0.5, 0.07)


class Layout(NamedTuple):
    field: Field
    """It copies the layout, with one source for each patch."""
    fill: Array
    history: list[Step]


def margin_for(effort: Effort, depth: float) -> int:
    """How far the patches of a layout reach beyond a hole this deep."""
    sides = [side for candidate in effort.candidates for side, _ in candidate.rounds]
    return 2 * radius_for(max([effort.side, *sides]), depth) + 1


def lay_out(
    windows: Windows, colours: int, depth: float, effort: Effort, context: Context
) -> Layout:
    """`depth` is in the pixels of `windows`."""
    level, run = Level(windows, colours, margin_for(effort, depth)), context.run
    harmonic = membrane(level.observed, level.certainty, sweeps=4)
    level.assume(harmonic)
    start, history = _sketch(level, harmonic, depth, effort.sketch_steps, context)
    with_lines = crossing_lines(level, depth).drawn_on if effort.draws_lines else np.copy

    def attempt(task: tuple[Candidate, np.random.Generator]) -> Array:
        first = with_lines(start if task[0].sketched else harmonic)
        return synthesise(level, first, depth, *task, run.monitor)

    tasks = list(zip(effort.candidates, run.rng.spawn(len(effort.candidates)), strict=True))
    fills = list(run.map(attempt, tasks, "laying out")) or [start.copy()]

    radius, weights = radius_for(effort.side, depth), level.weights(_GUESS_WEIGHT)
    search = ExhaustiveSearch(level, radius, round(effort.reach * depth))
    field = Field(level, lattice := Lattice(level, radius, stride_for(radius)))
    fill = chosen = select_best(level, fills, effort.candidates, search, lattice, depth)
    chosen[:, :colours] += (
        np.float32(effort.sketch_weight) * (with_lines(start) - chosen)[:, :colours]
    )
    penalties = _PENALTIES._replace(distance=_PENALTIES.distance / depth)
    for left in reversed(range(max(effort.searches - 1, 1))):
        fill = with_lines(fill)
        sources, _ = search.nearest(fill, weights, lattice, penalties, again=left > 0)
        field.offsets = (sources[:, 0] - lattice.centres)[:, 1:]
        fill = level.membrane_blended(field.vote(fill, weights, _COPYING), MEMBRANE_WEIGHT)
        fill += blur(chosen - fill, _MEAN_SCALE) * level.hole
    return Layout(field, with_lines(fill), history)


def _sketch(
    level: Level, fill: Array, depth: float, steps: int, context: Context
) -> tuple[Array, list[Step]]:
    """The first guess, by SPC with each window as one tile, and the history of that model."""
    fill, monitor = fill.copy(), context.run.monitor
    inner, colours = around_holes(level.hole, _MARGIN), np.s_[:, : level.colours]
    known = (level.certainty > _KNOWN)[inner]
    guess = np.where(known, level.observed[colours][inner], fill[colours][inner])
    planes = guess.reshape(-1, *guess.shape[2:], 1)
    held = np.broadcast_to(known, guess.shape).reshape(planes.shape)
    thin_plate(planes, held, np.array([0, 1, 1]), round(_STEPS_PER_DEPTH * depth), monitor)
    history = []
    if fit := fit_batch(guess, known, _MODEL, context, context.run.rng):
        guess += np.float32(_MODEL_WEIGHT) * (fit[0] - guess) * ~known
        count = int(known.sum()) * level.colours
        history = [Step(float(error) / count, _MODEL.rank) for error in fit[1]]
    fill[colours][inner] = guess
    unknown, thresholds = level.certainty[:, 0] <= _KNOWN, np.geomspace(*_THRESHOLDS, steps)
    fill[:, 0] += shrink_stack(fill[:, 0], unknown, level.hole[:, 0], thresholds, monitor)
    return fill, history
