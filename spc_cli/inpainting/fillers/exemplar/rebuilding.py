"""One hole, from its layout on a coarse level to its pixels.

Every size is a multiple of the hole's depth, so the result hardly depends on the resolution.
"""

from math import ceil

import numpy as np

from spc_cli.core.types import Array
from spc_cli.inpainting.canvas.chunks import Run
from spc_cli.inpainting.fillers.exemplar.appearance import colour_mixing, textures
from spc_cli.inpainting.fillers.exemplar.efforts import Effort
from spc_cli.inpainting.fillers.exemplar.layout import MEMBRANE_WEIGHT, Layout, Sketch, lay_out
from spc_cli.inpainting.fillers.exemplar.level import FULLY_KNOWN, Level, Scene
from spc_cli.inpainting.fillers.exemplar.patchmatch import NearestNeighbourField
from spc_cli.inpainting.fillers.exemplar.voting import Blending

# Textures are measured, and the smallest patches chosen, where the hole is at most this deep.
# On finer levels those patches are only aligned.
_DETAIL_DEPTH = 64
# The patches of the levels below the layout, in pixels.
_RADIUS, _STRIDE = 5, 4
# The weight of guessed pixels in matching them.
_GUESS_WEIGHT = 0.15
# How far sources jump at random: widely while that is cheap, then only to align.
_WIDE_JUMPS, _SMALL_JUMPS = (1, 16, 6, 2, 1), (1, 1, 2, 1)
# A higher sharpness blurs less and shows more joins. More bias correction leaves flatter colours.
_BLENDING = Blending(sharpness=3, bias_correction=0.3, seamless=True)
# In the end, what is finer than this many pixels is blended over a narrow seam. A lower sharpness
# averages more sources, which errs less and flattens the grain.
_DETAIL_SCALE, _DETAIL_SHARPNESS = 1.5, 12
# Of the last membrane, whose unevenness no later step would hide.
_LAST_SWEEPS = 12
# The fraction of the time that the layout takes.
_LAYOUT_TIME = 0.4


def rebuild(
    values: Array, known: Array, hole: Array, depth: float, effort: Effort, sketch: Sketch, run: Run
) -> Array:
    """New values for `values[hole]`. Out of time, the patches are no longer improved."""
    mixing = colour_mixing(values, known)
    picture = Scene(values, known, hole)
    detail = _mixed(picture.reduced(ceil(depth / _DETAIL_DEPTH)), mixing)
    measured = textures(detail.features[..., 0], detail.known > FULLY_KNOWN, depth / detail.scale)
    detail = detail._replace(
        features=np.concatenate([detail.features, measured], -1), has_textures=True
    )
    steps = max(1, round(depth / detail.scale / effort.layout_depth))
    with run.monitor.part(0, _LAYOUT_TIME):
        coarse = detail.reduced(steps * detail.scale)
        layout, field, fill = lay_out(coarse, depth, effort, sketch, run)
    scales = [detail.scale * n for n in _halvings(steps) or [1]] + _halvings(detail.scale)
    for number, scale in enumerate(scales, 1):
        zoom = max(detail.scale / scale, 1)
        radius = round(_RADIUS * zoom)
        scene = detail.reduced(scale) if zoom == 1 else _mixed(picture.reduced(scale), mixing)
        child = NearestNeighbourField(Level(scene, 2 * radius + 1), radius, round(_STRIDE * zoom))
        del scene
        field, fill = child, _refine(child, field, fill, layout, effort.searches, zoom, run)
        run.monitor.report(_LAYOUT_TIME + (1 - _LAYOUT_TIME) * number / len(scales), "rebuilding")
    return fill[field.level.hole][:, : len(mixing)] @ np.linalg.inv(mixing)


def _mixed(scene: Scene, mixing: Array) -> Scene:
    return scene._replace(features=scene.features @ mixing)


def _halvings(number: int) -> list[int]:
    return [number >> shift for shift in range(1, number.bit_length())]


def _refine(
    field: NearestNeighbourField,
    parent: NearestNeighbourField,
    fill: Array,
    layout: Layout,
    searches: int,
    zoom: float,
    run: Run,
) -> Array:
    """Carry the parent's sources and fill to a finer field, and improve them there."""
    level = field.level
    guide, fill = level.adopt(layout.fill, layout.level), level.adopt(fill, parent.level)
    level.pixels[level.box] = guide
    offers, weights = parent.handed_to(field), level.weights(_GUESS_WEIGHT)
    cheap = layout.depth / level.scale < _DETAIL_DEPTH / 2
    searches = 1 if run.monitor.should_stop() or zoom > 2 else searches + cheap
    for number in range(1, searches + 1):
        field.search(fill, weights, offers, _WIDE_JUMPS if cheap else _SMALL_JUMPS, run.rng)
        offers, blending = [], _BLENDING
        if last := level.scale == 1 and number == searches:
            blending = blending._replace(detail=(_DETAIL_SCALE * zoom, _DETAIL_SHARPNESS))
        voted = layout.pull(field.vote(fill, weights, blending), level, guide)
        fill = (
            level.membrane_blended(voted, 1, _LAST_SWEEPS)
            if last
            else level.membrane_blended(voted, MEMBRANE_WEIGHT)
        )
    return fill
