"""Motion estimation and flow completion: the camera's motion and the optical flow, in cells.

Takes frames (t, y, x, channels) and holes (t, y, x), and gives `Motions`.

Inside a hole either is a guess. The camera's is right for the background whatever passes in front
of it; the flow also follows objects and parallax, but whatever moves past a hole drags it along.
"""

from typing import NamedTuple

import cv2
import numpy as np

from spc_cli.core.types import Array
from spc_cli.inpainting.canvas.context import Run
from spc_cli.inpainting.fillers.motion.estimators import camera_motion, optical_flow
from spc_cli.inpainting.fillers.motion.planes import (
    CELL,
    blur,
    channel_mean,
    dilate,
    positions,
    push_pull,
    sample,
    to_cells,
)

CAMERA, FLOW = 0, 1

# Motion is not measured this near to a hole, where the matched windows hold guessed pixels. More
# leaves a wider gap to interpolate.
_CLEARANCE = 3
# A flow vector's weight in the next frame, if a hole hides it there. More suits steady motion.
_DECAY = 0.85
# A squared gradient well below this shows no motion. Less trusts the flow on noise.
_LEAST_EDGE = 3e-3
# The flow is skipped while the camera's mismatch is within that of a shift by this many pixels,
# plus this many times the median mismatch, up to a limit. More saves time, and misses slow objects.
_SETTLED, _NOISE_PEAK, _MOST_NOISE = 0.3, 5, 0.012
# An interpolated pixel that is less known than this counts as a hole.
_KNOWN_ENOUGH = 0.99
_LIGHT_STRIDE = 7  # one pixel in so many is enough for a median


class Motions(NamedTuple):
    """Each is indexed by [pair of frames, forward or backward, CAMERA or FLOW, row, column]."""

    steps: Array
    """As (x, y)."""
    mismatch: Array
    """The mean squared difference of the known pixels that a step pairs."""

    @property
    def camera_is_still(self) -> bool:
        return bool(np.median(abs(self.steps[:, 0, CAMERA]).max((1, 2, 3))) < _SETTLED)


def track(frames: Array, holes: Array, run: Run) -> Motions:
    centres = positions(*((np.arange(-(-n // CELL)) + 0.5) * CELL - 0.5 for n in holes.shape[1:]))
    steps = np.zeros((len(frames) - 1, 2, 2, *centres.shape), np.float32)
    mismatch = np.zeros(steps.shape[:-1], np.float32)
    residual, confidence = np.zeros((2, len(steps), *centres.shape), np.float32)

    def measure(pair: int) -> None:
        if run.monitor.should_stop():
            return
        grey = np.stack([*map(channel_mean, frames[pair : pair + 2])])
        camera = camera_motion(grey, holes[pair : pair + 2])
        for direction, matrix in enumerate([camera, np.linalg.inv(camera)]):
            steps[pair, direction, CAMERA] = cv2.perspectiveTransform(centres, matrix) - centres
        aligned = _aligned(grey, holes[pair : pair + 2], camera)
        residual[pair], confidence[pair], mismatch[pair, 0] = _residual_flow(*aligned)

    list(run.map(measure, range(len(steps)), "following the motion"))
    # Where a hole moves, other frames show the flow that it hides.
    weights = _over_time(confidence)
    from_others = _over_time(residual * confidence) / (weights + 1e-9)
    others_weight = (1 - confidence) * np.minimum(weights / 2, 1)
    residual = (confidence * residual + others_weight * from_others) / (
        confidence + others_weight + 1e-9
    )
    cells = positions(*map(np.arange, centres.shape[:2]))
    for pair, (forward, backward) in enumerate(steps):
        weights = confidence[pair] + others_weight[pair]
        flow = np.dstack(
            [push_pull(residual[pair, ..., k, None].copy(), weights[..., k]) for k in (0, 1)]
        )
        forward[FLOW] = forward[CAMERA] + flow
        origins = cells + backward[CAMERA] / CELL
        backward[FLOW] = backward[CAMERA] - sample(flow, origins - sample(flow, origins) / CELL)
        mismatch[pair, 1] = [sample(each, origins) for each in mismatch[pair, 0]]
    return Motions(steps, mismatch)


def _over_time(values: Array) -> Array:
    """Sums over all frames, in which each counts for less the further off it is."""
    earlier, later = values.copy(), values.copy()
    for index in range(1, len(values)):
        earlier[index] += _DECAY * earlier[index - 1]
        later[-1 - index] += _DECAY * later[-index]
    return earlier + later - values


def _residual_flow(first: Array, second: Array, unseen: Array) -> tuple[Array, Array, list[Array]]:
    """In cells: the flow, the confidence in its x and y, and the mismatch before and after."""
    slopes = [cv2.Sobel(first, -1, *order, scale=1 / 8) for order in ((1, 0), (0, 1))]
    edges = blur(np.dstack([to_cells(slope * slope) for slope in slopes]), 3)
    before = after = to_cells(np.square(first - second))
    flow = np.zeros_like(edges)
    clear = to_cells(1 - dilate(unseen, _CLEARANCE).astype(np.float32)) ** 2
    usual = float(np.median(before[clear > 0])) if clear.any() else 0
    noise = min(_NOISE_PEAK * usual, _MOST_NOISE)
    if (before > _SETTLED**2 * (edges.sum(-1) + _LEAST_EDGE) + noise).any():
        dense = optical_flow(first, second)
        followed = sample(second, positions(*map(np.arange, first.shape)) + dense)
        flow, after = to_cells(dense), to_cells(np.square(first - followed))
    # Only an edge shows motion, and only across itself.
    confidence = clear[..., None] * edges / (edges + _LEAST_EDGE + blur(after, 3)[..., None])
    return flow, confidence, [before, after]


def _aligned(grey: Array, holes: Array, camera: Array) -> tuple[Array, Array, Array]:
    """Both frames with the camera's motion undone, and where either lacks the pixel.

    There they are made alike, so that the flow sees no edge of a hole to follow.
    """
    size, flags = holes.shape[:0:-1], cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    second = cv2.warpPerspective(grey[1], camera, size, None, flags, cv2.BORDER_REPLICATE)
    known = cv2.warpPerspective((~holes[1]).astype(np.float32), camera, size, None, flags)
    lost = known < _KNOWN_ENOUGH
    unseen = lost | holes[0]
    if not unseen.all():  # a change of light is no motion
        second += np.median((grey[0] - second)[~unseen][::_LIGHT_STRIDE])
    second = np.where(lost, grey[0], second)
    return np.where(holes[0], second, grey[0]), second, unseen
