"""What goes where in a hole, settled on a coarse level with patches about as wide as the hole."""

from collections.abc import Callable, Sequence
from itertools import product
from math import ceil
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from spc_cli.core.progress import Monitor
from spc_cli.core.types import Array
from spc_cli.inpainting.canvas.chunks import Run
from spc_cli.inpainting.objects.catalogue import LEAST_DISTANCE, Catalogue, closest
from spc_cli.inpainting.objects.collage import Collage
from spc_cli.inpainting.objects.efforts import Draft, Effort
from spc_cli.inpainting.objects.filters import blur, membrane
from spc_cli.inpainting.objects.level import Level, Scene
from spc_cli.inpainting.objects.lines import crossing_lines
from spc_cli.inpainting.objects.patches import Matches, Stencil, gather, lattice, paste

Sketch = Callable[[Array, Array, Array], Array]
"""From colours, where they are known and the hole, to a smooth fill."""

# In a draft each patch averages this many matches. One that is worse than the best by the share
# _TOLERANCE has 1/e of its weight. Softer choices err less in colour; harder ones keep edges.
_MATCHES, _TOLERANCE = 10, 0.4
_PATCHES_PER_SIDE = 4
# For the sketch, a pixel on the rim is known from this certainty on.
_KNOWN = 0.25
# The patches that judge the drafts, and then copy the winner. Lengths are in hole depths.
_SIDE, _REACH, _NEARNESS, _CAUTION, _BELIEF = 1.5, 5.5, 0.1, 6.0, 0.8
# Drafts compete over regions of this size. A draft's weight falls with its misfit to this power:
# blending those that disagree would leave a haze.
_REGION, _DECISIVENESS = 1.0, 7
# How firmly a collage is held to the layout, in colour and in texture, above this scale.
_PULLS, _PULL_SCALE = (0.7, 0.8), 1 / 6
# A layout may depart from the sketch by this many times the rim's bends over this span.
_DEPARTURE_PER_BEND, _BEND_SPAN = 2.0, 0.3
JOINING = 0.6
"""How much of a collage's error on the rim is spread into the hole, until the last step."""


class Layout(NamedTuple):
    level: Level
    fill: Array
    depth: float
    """Of the hole, in the pixels of the picture."""

    def pull(self, fill: Array, level: Level, guide: Array) -> Array:
        """Move a fill's coarse shape towards `guide`, which is the layout on that level."""
        gap = blur((guide - fill) * level.hole[..., None], _PULL_SCALE * self.depth / level.scale)
        pulls = np.where(np.arange(fill.shape[-1]) < level.colours, *_PULLS)
        return fill + gap * pulls.astype(np.float32)


def lay_out(
    scene: Scene, depth: float, effort: Effort, sketch: Sketch, run: Run
) -> tuple[Layout, Collage, Array]:
    """The layout, a collage that copies it with one source for each patch, and that one's fill."""
    own_depth = depth / scene.scale
    widest = max(side for draft in effort.drafts for side, _ in draft.rounds)
    level = Level(scene, ceil(2 * _radius(widest, own_depth)) + 1)
    film, colours = level.smooth_fill(), np.s_[..., : level.colours]
    level.pixels[level.box] = np.where(level.usable[level.box][..., None], level.observed, film)
    start, known = film.copy(), level.certainty > _KNOWN
    if known.any():
        start[colours] = sketch(level.observed[colours], known, level.hole)
    lines = crossing_lines(level, film, own_depth)

    def draw(task: tuple[Draft, np.random.Generator]) -> Array:
        first = (start if task[0].sketched else film) + lines
        return _draw(level, first, own_depth, *task, run.monitor)

    tasks = list(zip(effort.drafts, run.rng.spawn(len(effort.drafts)), strict=True))
    fills = list(run.map(draw, tasks, "laying out"))

    radius = _radius(_SIDE, own_depth)
    catalogue = Catalogue(level, radius, effort.turns, round(_REACH * own_depth))
    collage, weights = Collage(level, radius, _stride(radius)), level.weights(_BELIEF)
    fill = _winner(fills, effort.drafts, catalogue, collage.centres, own_depth)
    freedom = _freedom(level, fill - start, own_depth)
    fill[colours] = (start + freedom * (fill - start))[colours]
    layout = Layout(level, fill, depth)
    for _ in range(effort.searches):
        best = catalogue.distances(
            fill, weights, collage.centres, _NEARNESS / own_depth, _CAUTION
        ).argmin(1)
        collage.sources, collage.turns = catalogue.centres[best], catalogue.turns[best]
        fill = level.joined(layout.pull(collage.paste(fill, weights), level, layout.fill), JOINING)
    return layout, collage, fill


def _radius(side: float, depth: float) -> int:
    return max(2, round(side * depth / 2))


def _stride(radius: int) -> int:
    return max(2, round((2 * radius + 1) / _PATCHES_PER_SIDE))


def _draw(
    level: Level,
    fill: Array,
    depth: float,
    draft: Draft,
    rng: np.random.Generator,
    monitor: Monitor,
) -> Array:
    """Match and average in turn (Wexler, Shechtman and Irani, 2007), starting from `fill`."""
    radius = 0
    for side, belief in draft.rounds:
        if monitor.should_stop():
            break
        if fresh := radius != (radius := _radius(side, depth)):
            catalogue = Catalogue(level, radius, draft.turns, round(draft.reach * depth))
            stencil, stride = Stencil(level, radius), _stride(radius)
        cells, first = lattice(level, radius, stride, rng.integers(0, stride, 2))
        centres, weights = first + stride * np.argwhere(cells), level.weights(belief)
        distances = catalogue.distances(
            fill, weights, centres, draft.nearness / depth, draft.caution
        )
        chosen = closest(distances, _MATCHES)
        sources, turns = catalogue.centres[chosen], catalogue.turns[chosen]
        if fresh:
            catalogue.narrow(distances)
        distances = np.take_along_axis(distances, chosen, 1) + np.float32(1e-9)
        least = distances.min(1, keepdims=True)
        shares = np.exp((1 - distances / least) / _TOLERANCE)
        # Patches that see more known pixels, and match them better, lead the others.
        taper = stencil.taper(1, reach=1.5)
        evidence = weights.take(stencil.targets(centres)) @ (taper / taper.sum())
        shares *= evidence[:, None] ** 2 / (least * shares.sum(1, keepdims=True))
        matches = Matches(centres, sources, turns, shares)
        pasted = paste(stencil, matches, fill, weights, 2, draft.levelling)
        fill = level.joined(pasted, draft.joining)
    return fill


def _freedom(level: Level, departure: Array, depth: float) -> Array:
    """How much of a layout's departure from the smooth sketch to keep, from 0 to 1.

    Copies do not fit a calm gradient such as a clear sky, and would leave blotches in it.
    """
    step = max(1, round(_BEND_SPAN * depth))
    colours, usable = level.observed[..., : level.colours], level.certainty > 0.99
    bends, measured = -4 * colours, usable.copy()
    for shift, axis in product((step, -step), (0, 1)):
        bends += np.roll(colours, shift, axis)
        measured &= np.roll(usable, shift, axis)
    measured &= ndimage.maximum_filter(level.hole, 2 * (level.margin - step) - 1)
    if not measured.any():
        return np.ones(1, np.float32)
    roughness = membrane(np.vecdot(bends, bends)[..., None], measured[..., None].astype(np.float32))
    departure = departure[..., : level.colours]
    actual = blur(np.vecdot(departure, departure)[..., None], _BEND_SPAN * depth)
    allowed = blur(roughness, _BEND_SPAN * depth) * _DEPARTURE_PER_BEND**2
    return np.sqrt(np.minimum(allowed / (actual + np.float32(1e-12)), 1))


def _winner(
    fills: Sequence[Array],
    drafts: Sequence[Draft],
    catalogue: Catalogue,
    centres: Array,
    depth: float,
) -> Array:
    """Region by region, the draft whose patches are most like real ones.

    A patch's misfit is its distance to the best source over its own variance. The distance alone
    would reward a blur.
    """
    if len(fills) == 1:
        return fills[0]
    stencil = catalogue.stencil
    level, targets = stencil.level, stencil.targets(centres)
    weights = level.weights(1)
    care = weights.take(targets)[:, None] + np.float32(1e-6)
    care /= care.sum(-1, keepdims=True)
    misfits = np.zeros((*level.hole.shape, len(fills) + 1), np.float32)
    at = tuple((centres - level.corner).T)
    misfits[(*at, -1)] = 1
    for number, (fill, draft) in enumerate(zip(fills, drafts, strict=True)):
        distances = catalogue.distances(fill, weights, centres, 0, 3 * _CAUTION).min(1)
        patches = gather(fill, targets)
        variances = (care @ np.square(patches - care @ patches)).sum((1, 2))
        ratios = (distances + 1e-9) / (variances + LEAST_DISTANCE)
        misfits[(*at, number)] = np.log(ratios) - draft.favour
    misfits = blur(misfits, _REGION * depth)
    misfits = misfits[..., :-1] / (misfits[..., -1:] + np.float32(1e-9))
    shares = np.exp(_DECISIVENESS * (misfits.min(-1, keepdims=True) - misfits))
    return np.vecdot(np.stack(fills, -1), (shares / shares.sum(-1, keepdims=True))[:, :, None])
