"""The overlapping windows that cover a hole, each with its best sources from all rectifications."""

from collections.abc import Sequence
from functools import partial
from itertools import product
from math import ceil

import numpy as np

from spc_cli.core.types import Array
from spc_cli.imageops.filters import blur
from spc_cli.inpainting.canvas.context import Run
from spc_cli.inpainting.fillers.planar.offsets import (
    GUIDE_WEIGHT,
    OffsetSearch,
    Window,
    aligned,
)
from spc_cli.inpainting.fillers.planar.rectification import Rectification
from spc_cli.inpainting.fillers.planar.surroundings import Surroundings, points_of

# Wider windows see both sides of the hole, and keep in step; narrower ones find better matches.
_RADIUS, _STRIDE = 1.2, 1.1
# A window's centre is at most this far outside the hole.
_OUTSIDE = 0.3
# More sources for each window err less, and take longer.
_SOURCES = 6
# Matching ignores this fraction of what is coarser than this length, which is mostly lighting.
_LIGHTING, _LIGHTING_SCALE = 0.8, 0.35
# The blurs, in pixels, before slopes are taken and before colours are compared.
_SLOPE_SCALE, _COLOUR_SCALE = 0.6, 3
_COLOURS = 3
# Alignment looks at every n-th pixel of a window, for each axis.
_ALIGNMENT_STEP = 3


def match_windows(
    scene: Surroundings, guide: Array, rectifications: Sequence[Rectification], run: Run
) -> list[Window]:
    pixels = scene.pixels[..., :_COLOURS].copy()
    pixels[scene.box] = guide[..., :_COLOURS]
    detail = pixels[..., :1] - _LIGHTING * blur(pixels[..., :1], _LIGHTING_SCALE * scene.depth)
    known = scene.usable
    layers = np.dstack([detail, known, scene.hole, blur(pixels, _COLOUR_SCALE)])
    detail = blur(detail, _SLOPE_SCALE)
    slopes = np.dstack([detail, *np.gradient(detail[..., 0]), known])
    centres, radius = _centres(scene), round(_RADIUS * scene.depth)

    def match(centre: Array) -> Window:
        sources = [each for search in searches for each in search.best(centre, radius, _SOURCES)]
        sources = sorted(sources, key=lambda source: source.cost)[:_SOURCES]
        window = Window(centre, radius, sources, np.zeros((2, len(sources), 3), np.float32))
        if not sources:
            return window
        box = tuple(
            slice(max(at - radius, 0), min(at + radius + 1, length), _ALIGNMENT_STEP)
            for at, length in zip(centre.astype(int), known.shape, strict=True)
        )
        points = points_of(box).reshape(2, -1)
        weights = (known[box] + np.float32(GUIDE_WEIGHT) * scene.hole[box]).ravel()
        return aligned(window, slopes, points, weights * window.taper(points))

    useful = [each for each in rectifications if each.covers(centres).any()]
    prepare = partial(OffsetSearch, layers=layers, centres=centres, depth=scene.depth)
    searches = list(run.map(prepare, useful, "rectifying"))
    return [window for window in run.map(match, list(centres.T), "matching") if window.sources]


def _centres(scene: Surroundings) -> Array:
    """(2, N), spread evenly over the hole."""
    lines = []
    for places in np.nonzero(scene.hole):
        count = max(ceil(np.ptp(places) / (_STRIDE * scene.depth)), 1)
        lines.append(np.rint(places.min() + np.ptp(places) * (np.arange(count) + 0.5) / count))
    centres = np.array(list(product(*lines)), np.float32).T
    return centres[:, scene.distance[*centres.astype(int)] < _OUTSIDE * scene.depth]
