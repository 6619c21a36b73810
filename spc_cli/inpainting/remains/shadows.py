"""A soft shadow beside a hole: on one side, the light rises steadily with the distance."""

import numpy as np

from spc_cli.core.types import Array
from spc_cli.inpainting.remains.rays import Rays

_DIRECTIONS = 16
_FACING = 0.4  # the least cosine between a ray and the direction of a shadow that it tests
_NEAR = 8  # steps over which the light must rise
_BLACK = 8  # levels of 255 that are added before the logarithm, for the noise of dark pixels
_STEEP = 0.1  # a rise in the logarithm over two steps; edges that are steeper count no more
_FADED = 0.3  # the mean rise, from -1 to 1, at which a shadow ends
# The part of a shadow's length that also shows at right angles to it, since its edge is soft.
_SPREAD = 0.3


def find_shadows(rays: Rays, colours: Array, clear: Array, start: Array) -> tuple[Array, Array]:
    """For each ray: the evidence of a shadow beside its hole, up to 1, and its reach in steps.

    The rays are read from their `start` on.
    """
    # The brightest channel, since it changes least between two colours in the same light.
    light = np.log(colours.max(0).clip(0) + _BLACK)
    steps = np.minimum(np.arange(len(light))[:, None] + start, len(light) - 1)
    light = np.take_along_axis(rays.nearby(light, 1).mean(0), steps, 0)
    rise = np.tanh((light[2:] - light[:-2]) / _STEEP)

    turns = np.arange(_DIRECTIONS)[:, None] * 2 * np.pi / _DIRECTIONS
    cosines = np.sin(turns) * rays.normal[:, 0] + np.cos(turns) * rays.normal[:, 1]
    near, far = rise[:_NEAR].mean(0), rise[2 * _NEAR :].mean(0)
    scores = []
    for facing in (cosines > _FACING) & clear:
        # A rise that goes on is the shading of the ground.
        excess = rays.mean(near, facing) - rays.mean(far, facing).clip(0)
        scores.append(excess - 0.7 * rays.chance(rays.total(facing)))
    cosine = np.take_along_axis(cosines, np.argmax(scores, 0)[None], 0)[0]
    weights = cosine.clip(0) ** 2 * clear
    gains = [rays.total((each - _FADED) * weights) for each in rise]
    length = np.cumsum(gains, 0).argmax(0) + 2
    reach = length * (_SPREAD + (1 - _SPREAD) * cosine)
    return np.max(scores, 0), np.where(reach > 0, start + reach, 0)
