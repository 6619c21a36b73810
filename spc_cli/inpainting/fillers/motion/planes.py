"""Operations on single frames, (y, x, channels) in float32, at OpenCV's speed."""

import cv2
import numpy as np

from spc_cli.core.boxes import box_of, common, refined
from spc_cli.core.types import Array, Box
from spc_cli.imageops.regions import components
from spc_cli.imageops.resample import enlarged

CELL = 4
"""Motion and evidence are kept for squares of this side. Less is finer, noisier and slower."""

# The known pixels around a hole by which a fill is judged. More is steadier, and less local.
_HALO = 12
# Weights count this many times as much at each halving. Less spans gaps more smoothly.
_WEIGHT_GAIN = 3
_COARSEST = 16  # pixels, which are given their mean
_TINY = 1e-12


def shaped(image: Array) -> Array:
    """With the single channel that OpenCV drops."""
    return image.reshape(*image.shape[:2], -1)


def mix(first: Array, second: Array, weight: Array) -> Array:
    """Linear interpolation, pixel by pixel. `weight` is that of the second."""
    return shaped(cv2.blendLinear(first, second, 1 - weight, weight))


def dilate(mask: Array, steps: int) -> Array:
    return cv2.dilate(mask.view(np.uint8), np.ones((2 * steps + 1,) * 2, np.uint8)).view(bool)


def surroundings(mask: Array, halo: int = _HALO) -> list[tuple[Box, Array]]:
    """For each group of nearby holes: a box of whole cells with a halo, and the group in it."""
    cells = dilate(to_cells(mask.view(np.uint8) * np.uint8(255)) > 0, halo // CELL)
    groups = []
    for extent, own in components(cells):
        box = common(refined(extent, (CELL, CELL)), box_of(mask.shape))
        groups.append((box, mask[box] & enlarged(own, CELL, mask[box].shape)))
    return groups


def to_cells(image: Array, cell: int = CELL) -> Array:
    """The mean of each cell. The last ones are filled up with copies of the edge."""
    below, right = (-length % cell for length in image.shape[:2])
    if below or right:
        image = cv2.copyMakeBorder(image, 0, below, 0, right, cv2.BORDER_REPLICATE)
    size = image.shape[1] // cell, image.shape[0] // cell
    return cv2.resize(image, size, interpolation=cv2.INTER_AREA)


def to_pixels(cells: Array, shape: tuple[int, ...], cell: int = CELL) -> Array:
    return cv2.resize(cells, None, fx=cell, fy=cell)[: shape[0], : shape[1]]


def positions(rows: Array, columns: Array) -> Array:
    """(x, y) at each crossing, as `cv2.remap` takes them."""
    crossings = np.empty((len(rows), len(columns), 2), np.float32)
    crossings[..., 0], crossings[..., 1] = columns, rows[:, None]
    return crossings


def push_pull(values: Array, weights: Array) -> Array:
    """Push-pull interpolation of (y, x, channels) with weights (y, x).

    A value of weight 1 is kept, and one of weight 0 comes from a coarser level.
    """
    if weights.size <= _COARSEST:
        mean = np.tensordot(weights, values) / (weights.sum() + _TINY)
        return mean + weights[..., None] * (values - mean)
    wider = cv2.pyrDown(weights, borderType=cv2.BORDER_REPLICATE)
    sums = shaped(cv2.pyrDown(values * weights[..., None], borderType=cv2.BORDER_REPLICATE))
    coarse = push_pull(sums / (wider + _TINY)[..., None], np.minimum(_WEIGHT_GAIN * wider, 1))
    return mix(cv2.pyrUp(coarse, dstsize=weights.shape[::-1]), values, weights)


def sample(image: Array, where: Array, interpolation: int = cv2.INTER_LINEAR) -> Array:
    """The image at these (x, y), with its edge repeated outwards."""
    return cv2.remap(image, where, None, interpolation, None, cv2.BORDER_REPLICATE)


def channel_mean(image: Array) -> Array:
    return cv2.transform(image, np.full((1, image.shape[-1]), 1 / image.shape[-1], np.float32))


def blur(image: Array, side: int) -> Array:
    return cv2.blur(image, (side, side)).reshape(image.shape)
