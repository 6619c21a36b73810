"""A montage at full size, by two-band blending (Burt and Adelson, 1983).

Coarse shapes are a mean of many sources, which errs least. Detail comes from few, and keeps its
contrast. Pictures are (height, width, channels).
"""

import numpy as np
from scipy import ndimage

from spc_cli.core.boxes import bounds
from spc_cli.core.types import Array
from spc_cli.imageops.filters import known_blur
from spc_cli.imageops.resample import sample
from spc_cli.inpainting.fillers.planar.montage import DETAIL_SCALE, STEP, Montage
from spc_cli.inpainting.fillers.planar.surroundings import joined, points_of

# A source is not read where it has less of the weight than this.
_NEGLIGIBLE = 0.04


def render(
    montage: Montage, trust: Array, pixels: Array, known: Array, hole: Array, scale: int
) -> Array:
    """New values for the picture's hole: from those that it holds, to the montage's by `trust`.

    A pixel of the montage's scene is `scale` of the picture's wide.
    """
    detail = (pixels - known_blur(pixels, known, DETAIL_SCALE * scale)) * known[..., None]
    # Linear interpolation would blur the detail, so it is read as cubic splines.
    splines = detail.transpose(2, 0, 1)
    for plane in splines:
        ndimage.spline_filter(plane, output=plane)
    box = bounds(wanted := ndimage.maximum_filter(hole, 5))
    points = _enlarged(points_of(box)[:, wanted[box]], 1 / scale)
    cells = (points - montage.corner[:, None]) / STEP
    # The channels, and the weight.
    sums = np.zeros((points.shape[1], len(splines) + 1), np.float32)
    for window, part, weights in montage.details:
        inside = np.flatnonzero((abs(points - window.centre[:, None]) < window.radius).all(0))
        places = cells[:, inside] - np.array([[each.start] for each in part], np.float32)
        weights = sample(np.moveaxis(weights, 0, -1).copy(), places).T - _NEGLIGIBLE
        used = weights > 0
        origins = _enlarged(window.origins(points[:, inside]), scale)[:, used]
        values = [ndimage.map_coordinates(each, origins, prefilter=False) for each in splines]
        targets = np.nonzero(used)[1]
        for number, each in enumerate([*values, 1]):
            sums[inside, number] += np.bincount(targets, each * weights[used], len(inside))

    copied = sample(montage.coarse, cells) + sums[:, :-1] / (sums[:, -1:] + 1e-9)
    fill = pixels[box].copy()
    fill[wanted[box]] += sample(trust, cells) * (copied - fill[wanted[box]])
    return joined(fill, pixels[box], known[box], hole[box])[hole[box]]


def _enlarged(points: Array, scale: float) -> Array:
    return (points + 0.5) * scale - 0.5
