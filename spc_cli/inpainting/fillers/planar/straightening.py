"""Planar guidance (Huang et al., 2014): a hole is filled along the planes around it.

Low-rank models of the rectified planes, with the fill by plain patches, make a guide. Its windows
are matched in the same planes and their sources blended. Where none fits, the plain fill stays.
"""

from math import ceil

import numpy as np

from spc_cli.core.progress import Step
from spc_cli.core.types import Array
from spc_cli.imageops.filters import blur
from spc_cli.inpainting.canvas.context import Context, Run
from spc_cli.inpainting.fillers.exemplar.efforts import QUICK, Effort
from spc_cli.inpainting.fillers.exemplar.rebuilding import rebuild
from spc_cli.inpainting.fillers.planar.low_rank import Planes, fit_planes
from spc_cli.inpainting.fillers.planar.montage import STEP, Montage, select_sources
from spc_cli.inpainting.fillers.planar.offsets import match_windows
from spc_cli.inpainting.fillers.planar.rectification import find_rectifications
from spc_cli.inpainting.fillers.planar.rendering import render
from spc_cli.inpainting.fillers.planar.surroundings import Surroundings, joined
from spc_cli.inpainting.fillers.windows import FULLY_KNOWN, Windows, around_holes

# All but the last step is done where the hole is at most this many pixels deep. Time grows with its
# square, and repeats finer than two of those pixels go unseen.
_WORKING_DEPTH = 64
# The surroundings that are looked at.
_REACH = 4
# In the guide, the models' odds are raised this much: their blur misleads less than a wrong edge.
_MODEL_PRIOR = 10
# The models' mean weight in the guide decides the effort. Under the first value the planes are
# given up, and over the second the plain fill matters so little that it is made quickly.
_HOPELESS, _CERTAIN = 0.16, 0.4
# The montage's weight is 1 / (1 + (its relative error / (the first + the models' odds)) ^ the
# second), smoothed over the third in depths. The power is high, since a blend shows both fills.
_TOLERATED, _DECISIVENESS, _SMOOTHING = 1.7, 8, 0.1
# The fractions of the time after which the models, and then the plain fill, are done.
_MODELLED, _GUESSED = 0.1, 0.7


def rebuild_in_perspective(
    windows: Windows, depth: float, effort: Effort, context: Context
) -> tuple[list[Step], bool]:
    """As `rebuild` for one window, and whether planes were found that improve on that."""
    run, scale = context.run, ceil(depth / _WORKING_DEPTH)
    box = around_holes(windows.hole, ceil(_REACH * depth))
    near = Windows(windows.planes[box], windows.known[box], windows.hole[box])
    small = near.reduced(scale)
    usable = (small.known > FULLY_KNOWN) & ~small.hole
    scene = Surroundings(_picture(small), usable[0, 0], small.hole[0, 0], depth / scale)
    with run.monitor.part(0, _MODELLED):
        planes = fit_planes(scene, find_rectifications(scene, effort.rectifications + 1), run)
    with run.monitor.part(_MODELLED, _GUESSED):
        history = rebuild(windows, depth, QUICK if planes.certainty > _CERTAIN else effort, context)
    if planes.certainty < _HOPELESS or run.monitor.should_stop():
        return history, False

    filled = near.known | near.hole
    np.multiply(near.planes, filled, out=near.planes)
    scene.pixels = _picture(near._replace(known=filled).reduced(scale))
    planes = planes._replace(rectifications=planes.rectifications[: effort.rectifications])
    with run.monitor.part(_GUESSED, 1):
        montage, trust = _straightened(scene, planes, run)
        known, hole = near.known[0, 0], near.hole[0, 0]
        near.planes[0][:, hole] = render(montage, trust, _picture(near), known, hole, scale).T
    return history, True


def _picture(window: Windows) -> Array:
    return np.moveaxis(window.planes[0], 0, -1).copy()


def _straightened(scene: Surroundings, planes: Planes, run: Run) -> tuple[Montage, Array]:
    """The montage, and its weight against the plain fill, which the scene holds."""
    guess, known, hole = (each[scene.box] for each in (scene.pixels, scene.known, scene.hole))
    odds = planes.odds[..., None]
    guide = planes.model + (guess - planes.model) / (1 + _MODEL_PRIOR * odds)
    guide = joined(guide, guess, known, hole)
    montage = select_sources(scene, match_windows(scene, guide, planes.rectifications, run), guide)
    misfits = montage.errors / (_TOLERATED + odds[::STEP, ::STEP])
    trust = blur(1 / (1 + misfits**_DECISIVENESS), _SMOOTHING * scene.depth / STEP)
    return montage, trust
