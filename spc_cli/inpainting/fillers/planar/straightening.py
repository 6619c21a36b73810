"""Planar guidance (Huang et al., 2014): a hole is filled in the frames that explain its boundary.

Low-rank models in those frames, with the fill by plain patches, make a guide. Windows of the guide
are matched in the same frames and their sources blended. Where none fits, the plain fill stays.
"""

from math import ceil

import numpy as np

from spc_cli.core.boxes import bounds, with_margin
from spc_cli.core.types import Array
from spc_cli.imageops.filters import blur
from spc_cli.inpainting.canvas.chunks import Run
from spc_cli.inpainting.fillers.exemplar.appearance import colour_mixing
from spc_cli.inpainting.fillers.exemplar.efforts import QUICK, Effort
from spc_cli.inpainting.fillers.exemplar.layout import Sketch
from spc_cli.inpainting.fillers.exemplar.level import FULLY_KNOWN, Scene
from spc_cli.inpainting.fillers.exemplar.rebuilding import rebuild
from spc_cli.inpainting.fillers.planar.frames import find_frames
from spc_cli.inpainting.fillers.planar.low_rank import Planes, fit_planes
from spc_cli.inpainting.fillers.planar.montage import STEP, select_sources
from spc_cli.inpainting.fillers.planar.rendering import render
from spc_cli.inpainting.fillers.planar.surroundings import Surroundings, joined
from spc_cli.inpainting.fillers.planar.windows import match_windows

# All but the last step is done where the hole is at most this many pixels deep. Time grows with its
# square, and repeats finer than two of those pixels go unseen.
_WORKING_DEPTH = 64
# The surroundings that are looked at.
_REACH = 4
# In the guide, the models' odds are raised this much: their blur misleads less than a wrong edge.
_MODEL_PRIOR = 4
# The models' mean weight in the guide decides the effort. Under the first value the planes are
# given up, and over the second the plain fill matters so little that it is made quickly.
_HOPELESS, _CERTAIN = 0.16, 0.4
# The montage and the plain fill are equals where its relative error is this, plus the odds of the
# models. The choice is this decisive, since a blend shows both, and is smoothed over this length.
_TOLERATED, _DECISIVENESS, _SMOOTHING = 1.7, 8, 0.1
# The fractions of the time after which the models, and then the plain fill, are done.
_MODELLED, _GUESSED = 0.1, 0.7


def rebuild_in_perspective(
    values: Array, known: Array, hole: Array, depth: float, effort: Effort, sketch: Sketch, run: Run
) -> Array:
    """As `rebuild`, whose very result it is unless straight lines surround the hole."""
    box, scale = with_margin(bounds(hole), ceil(_REACH * depth)), ceil(depth / _WORKING_DEPTH)
    near, mixing = Scene(values[box], known[box], hole[box]), colour_mixing(values, known)
    small = near.reduced(scale)
    usable = (small.known > FULLY_KNOWN) & ~small.hole
    scene = Surroundings(small.features @ mixing, usable, small.hole, depth / scale)
    with run.monitor.part(0, _MODELLED):
        planes = fit_planes(scene, find_frames(scene, effort.frames + 1), run)
    with run.monitor.part(_MODELLED, _GUESSED):
        effort_left = QUICK if planes.certainty > _CERTAIN else effort
        guess = rebuild(values, known, hole, depth, effort_left, sketch, run)
    if planes.certainty < _HOPELESS or run.monitor.should_stop():
        return guess

    pixels = near.features @ mixing
    pixels *= near.known[..., None]
    pixels[near.hole] = guess @ mixing
    scene.pixels = Scene(pixels, near.known | near.hole, near.hole).reduced(scale).features
    planes = planes._replace(frames=planes.frames[: effort.frames])
    with run.monitor.part(_GUESSED, 1):
        fill = _straightened(near._replace(features=pixels), scene, planes, scale, run)
    return fill @ np.linalg.inv(mixing)


def _straightened(
    picture: Scene, scene: Surroundings, planes: Planes, scale: int, run: Run
) -> Array:
    """`scene` is `picture`, reduced by `scale`. Both hold the plain fill."""
    guess, known, hole = (each[scene.box] for each in (scene.pixels, scene.known, scene.hole))
    odds = planes.odds[..., None]
    guide = planes.model + (guess - planes.model) / (1 + _MODEL_PRIOR * odds)
    guide = joined(guide, guess, known, hole)
    montage = select_sources(scene, match_windows(scene, guide, planes.frames, run), guide)
    misfits = montage.errors / (_TOLERATED + odds[::STEP, ::STEP])
    trust = blur(1 / (1 + misfits**_DECISIVENESS), _SMOOTHING * scene.depth / STEP)
    return render(montage, trust, picture, scale)
