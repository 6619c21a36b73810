"""A stack of holes of one depth, from their layout on a coarse level to their pixels.

Every size is a multiple of that depth, so the result hardly depends on the resolution.
"""

from math import ceil

import numpy as np

from spc_cli.core.progress import Step
from spc_cli.imageops.planes import blur
from spc_cli.inpainting.canvas.context import Context
from spc_cli.inpainting.fillers.exemplar.appearance import with_textures
from spc_cli.inpainting.fillers.exemplar.efforts import Effort
from spc_cli.inpainting.fillers.exemplar.layout import MEMBRANE_WEIGHT, Layout, lay_out
from spc_cli.inpainting.fillers.exemplar.level import Level
from spc_cli.inpainting.fillers.exemplar.patches import Lattice
from spc_cli.inpainting.fillers.exemplar.patchmatch import Field, PatchDistance
from spc_cli.inpainting.fillers.exemplar.voting import Blending
from spc_cli.inpainting.fillers.windows import Windows

# Textures are measured, and the smallest patches chosen, where the hole is at most this deep.
# On finer levels those patches are only aligned.
_DETAIL_DEPTH = 64
# The patches of the levels below the layout, in pixels.
_RADIUS, _STRIDE = 6, 5
# The weight of guessed pixels in matching them.
_GUESS_WEIGHT = 0.06
# How far sources jump at random: widely while that is cheap, then only to align.
_WIDE_JUMPS, _SMALL_JUMPS = (1, 16, 6, 2, 1), (1, 1, 2, 1)
# More bias correction leaves flatter colours.
_BIAS_CORRECTION = 0.15
# In the end, detail under this Gaussian sigma in pixels is blended this many times as sharply.
_DETAIL_SCALE, _DETAIL_SHARPNESS = 1.3, 3.2
# A fill moves this far towards the layout, above a Gaussian sigma of this many depths. That is at
# least so many pixels, or the blurred layout of a shallow hole would soften its edges.
_PULL, _PULL_SCALE, _LEAST_PULL_SCALE = 0.6, 1 / 7, 5.0
# Of the last membrane, whose unevenness no later step would hide.
_LAST_SWEEPS = 5
# The fraction of the time that the layout takes.
_LAYOUT_TIME = 0.4


def rebuild(windows: Windows, depth: float, effort: Effort, context: Context) -> list[Step]:
    """Fill the holes in place. Out of time, the patches are no longer improved."""
    run, colours = context.run, windows.planes.shape[1]
    detail = windows.reduced(ceil(depth / _DETAIL_DEPTH))
    textured = with_textures(detail, depth / detail.scale)
    steps = max(2, round(depth / detail.scale / effort.layout_depth))
    with run.monitor.part(0, _LAYOUT_TIME):
        coarse = textured.reduced(steps * detail.scale)
        layout = lay_out(coarse, colours, depth / coarse.scale, effort, context)
    field, fill = layout.field, layout.fill
    scales = [detail.scale * n for n in _halvings(steps)] + _halvings(detail.scale)
    for number, scale in enumerate(scales, 1):
        if (zoom := max(detail.scale / scale, 1)) == 1:
            textures = _textures(textured.reduced(2 * scale), layout)
        radius = round(_RADIUS * zoom)
        level = Level((detail if zoom == 1 else windows).reduced(scale), colours, 2 * radius + 1)
        parent, field = field, Field(level, Lattice(level, radius, round(_STRIDE * zoom)))
        guide, fill = (
            level.enlarged(layout.fill, layout.field.level),
            level.enlarged(fill, parent.level),
        )
        level.assume(guide)
        offers, weights = parent.handed_to(field), level.weights(_GUESS_WEIGHT)
        is_deep = depth / scale >= _DETAIL_DEPTH / 2
        searches = 1 if run.monitor.should_stop() or zoom > 1 else max(effort.searches - is_deep, 1)
        for left in reversed(range(searches)):
            distance = PatchDistance(field, textures, fill, weights)
            field.search(distance, offers, _SMALL_JUMPS if is_deep else _WIDE_JUMPS, run.rng)
            offers, is_last = [], scale == 1 and not left
            fine = (_DETAIL_SCALE * zoom, _DETAIL_SHARPNESS * effort.sharpness) if is_last else None
            fill = field.vote(
                fill, weights, Blending(effort.sharpness, _BIAS_CORRECTION, True, fine)
            )
            sigma = max(_PULL_SCALE * depth, _LEAST_PULL_SCALE) / scale
            fill += np.float32(_PULL) * blur((guide - fill) * level.hole, sigma)
            weight, sweeps = (1, _LAST_SWEEPS) if is_last else (MEMBRANE_WEIGHT, 1)
            fill = level.membrane_blended(fill, weight, sweeps)
        run.monitor.report(_LAYOUT_TIME + (1 - _LAYOUT_TIME) * number / len(scales), "rebuilding")
    windows.planes[level.box] = fill
    return layout.history


def _halvings(number: int) -> list[int]:
    return [number >> shift for shift in range(1, number.bit_length())]


def _textures(windows: Windows, layout: Layout) -> Windows:
    """The textures, with the layout's in the holes, and then what is unknown. Planes are last."""
    level, first = Level(windows, windows.planes.shape[1], 1), layout.field.level.colours
    planes = np.concatenate([windows.planes[:, first:], 1 - windows.known], 1)
    planes[:, :-1][level.box] = level.enlarged(layout.fill, layout.field.level)[:, first:]
    return windows._replace(planes=np.moveaxis(planes, 1, -1).copy())
