"""What goes where in a hole, settled on a coarse level with patches about as wide as the hole."""

from collections.abc import Callable
from itertools import product
from math import ceil
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from spc_cli.core.types import Array
from spc_cli.imageops.filters import blur
from spc_cli.imageops.morphology import dilate
from spc_cli.inpainting.canvas.chunks import Run
from spc_cli.inpainting.fillers.exemplar.candidates import (
    radius_for,
    select_best,
    stride_for,
    synthesise,
)
from spc_cli.inpainting.fillers.exemplar.efforts import Candidate, Effort
from spc_cli.inpainting.fillers.exemplar.exhaustive_search import ExhaustiveSearch
from spc_cli.inpainting.fillers.exemplar.level import Level, Scene
from spc_cli.inpainting.fillers.exemplar.lines import crossing_lines
from spc_cli.inpainting.fillers.exemplar.patchmatch import NearestNeighbourField
from spc_cli.inpainting.fillers.exemplar.voting import Blending

Sketch = Callable[[Array, Array, Array], Array]
"""From colours, where they are known and the hole, to a smooth fill."""

# For the sketch, a pixel on the boundary is known from this certainty on.
_KNOWN = 0.04
# The patches that judge the candidates, and then copy the winner. Lengths are in hole depths.
_SIDE, _REACH, _DISTANCE_PENALTY, _OVERLAP_PENALTY, _GUESS_WEIGHT = 1.5, 5.5, 0.1, 6.0, 0.8
# How firmly a field is held to the layout, in colour and in texture.
_PULLS = (0.85, 0.8)
# It holds above these scales, with no freedom and with all.
_PULL_SCALES = (1 / 30, 1 / 6)
# A shallower hole counts as this deep there, or its blurred layout would soften its edges.
_LEAST_PULL_DEPTH = 20
# The boundary's bends are measured over this span, after this blur, so that grain does not count.
_BEND_SPAN, _BEND_BLUR = 0.3, 0.1
# They count where this fraction of the blur falls on known pixels.
_CLEAR = 0.97
# A layout loses its freedom between these ratios of the sketch's spread to those bends.
_CALM = (2.5, 5.0)
# Added to the distance of a source that is all hole, lest a smooth guess match itself.
_OVERLAP_COST = 0.3
# Sharper than on finer levels, since what is blurred here never regains its contrast.
_COPYING = Blending(sharpness=4, bias_correction=0.6, detail=(2.0, 12))
# Detail hides a change in colour of this many times its own strength.
_HIDDEN = 3.0
# What is finer than this many pixels keeps the field's full contrast.
_HEDGED_SCALE = 1.2
MEMBRANE_WEIGHT = 0.6
"""How much of a field's error on the boundary is spread into the hole, until the last step."""


class Layout(NamedTuple):
    level: Level
    fill: Array
    depth: float
    """Of the hole, in the pixels of the picture."""
    freedom: float
    """From 1 down to 0 in a calm gradient, where patches may add nothing but grain."""

    def pull(self, fill: Array, level: Level, guide: Array) -> Array:
        """Move a fill's coarse shape towards `guide`, which is the layout on that level."""
        depth = max(self.depth, _LEAST_PULL_DEPTH)
        scale = np.interp(self.freedom, (0, 1), _PULL_SCALES) * depth / level.scale
        gap = blur((guide - fill) * level.hole[..., None], float(scale))
        pulls = np.where(np.arange(fill.shape[-1]) < level.colours, *_PULLS) ** self.freedom
        return fill + gap * pulls.astype(np.float32)


def lay_out(
    scene: Scene, depth: float, effort: Effort, sketch: Sketch, run: Run
) -> tuple[Layout, NearestNeighbourField, Array]:
    """The layout, a field that copies it with one source for each patch, and that one's fill."""
    own_depth = depth / scene.scale
    widest = max(side for candidate in effort.candidates for side, _ in candidate.rounds)
    level = Level(scene, ceil(2 * radius_for(widest, own_depth)) + 1)
    harmonic, colours = level.smooth_fill(), np.s_[..., : level.colours]
    level.pixels[level.box] = np.where(level.usable[level.box][..., None], level.observed, harmonic)
    start, known = harmonic.copy(), level.certainty > _KNOWN
    if known.any():
        start[colours] = sketch(level.observed[colours], known, level.hole)
    lines = crossing_lines(level, own_depth)

    def attempt(task: tuple[Candidate, np.random.Generator]) -> Array:
        first = lines.drawn_on(start if task[0].sketched else harmonic)
        return synthesise(level, first, own_depth, *task, run.monitor)

    tasks = list(zip(effort.candidates, run.rng.spawn(len(effort.candidates)), strict=True))
    fills = list(run.map(attempt, tasks, "laying out"))

    radius = radius_for(_SIDE, own_depth)
    search = ExhaustiveSearch(level, radius, effort.transforms, round(_REACH * own_depth))
    field, weights = (
        NearestNeighbourField(level, radius, stride_for(radius)),
        level.weights(_GUESS_WEIGHT),
    )
    chosen = select_best(fills, effort.candidates, search, field.centres, own_depth)
    chosen[colours] += np.float32(effort.sketch_weight) * (lines.drawn_on(start) - chosen)[colours]
    fill = chosen
    for _ in range(effort.searches):
        fill = lines.drawn_on(fill)
        distances = search.distances(
            fill,
            weights,
            field.centres,
            _DISTANCE_PENALTY / own_depth,
            _OVERLAP_PENALTY,
            _OVERLAP_COST,
        )
        best = distances.argmin(1)
        field.sources, field.transforms = search.centres[best], search.transforms[best]
        search.narrow(distances)
        fill = _hedged(
            level.membrane_blended(field.vote(fill, weights, _COPYING), MEMBRANE_WEIGHT),
            chosen,
            level,
        )
    freedom = _freedom(level, start[colours], own_depth)
    departure = (fill - start)[colours] * level.hole[..., None]
    fill[colours] -= (1 - freedom) * departure
    return Layout(level, fill, depth, freedom), field, lines.drawn_on(fill)


def _hedged(copied: Array, chosen: Array, level: Level) -> Array:
    """From a field towards the candidates, as far as its contrast hides the change.

    The candidates are means of many patches. They err less, but in a clear sky they show as a haze.
    """
    colours, gaps = copied[..., : level.colours], blur(chosen - copied, _HEDGED_SCALE)
    detail = colours - blur(colours, 1)
    hidden = _HIDDEN**2 * blur(np.vecdot(detail, detail)[..., None], 1)
    hidden = ndimage.minimum_filter(hidden, 3)
    shown = gaps[..., : level.colours]
    shown *= np.sqrt(hidden / (hidden + np.vecdot(shown, shown)[..., None] + np.float32(1e-12)))
    return copied + gaps * level.hole[..., None]


def _freedom(level: Level, sketch: Array, depth: float) -> float:
    """How much of a layout's departure from the smooth sketch to keep, from 0 to 1.

    Copies do not fit a calm gradient such as a clear sky, and would leave blotches in it. There
    the sketch changes far more across the hole than the boundary bends.
    """
    step, known = max(1, round(_BEND_SPAN * depth)), level.certainty[..., None]
    coverage = blur(known, _BEND_BLUR * depth)
    colours = blur(level.observed[..., : level.colours] * known, _BEND_BLUR * depth)
    colours /= coverage + np.float32(1e-6)
    clear = coverage[..., 0] > _CLEAR
    bends, boundary = -4 * colours, clear & dilate(level.hole, 3 * step)
    for shift, axis in product((step, -step), (0, 1)):
        bends += np.roll(colours, shift, axis)
        boundary &= np.roll(clear, shift, axis)
    if not boundary.any():
        return 1.0
    change = sketch[level.hole].var(0).sum() / (np.square(bends[boundary]).sum(1).mean() + 1e-12)
    return float(np.interp(np.sqrt(change), _CALM, (1, 0)))
