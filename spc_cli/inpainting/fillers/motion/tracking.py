"""Motion estimation and flow completion: the camera's motion and the optical flow, in cells.

Takes frames (t, y, x, channels) and holes (t, y, x), and gives the step (x, y) of each cell,
indexed by [pair of frames, forward or backward, CAMERA or FLOW, row, column].

The camera's motion is a homography, fitted by RANSAC to Shi-Tomasi corners under pyramidal
Lucas-Kanade tracking. The flow is found by dense inverse search (Kroeger et al., 2016).
Inside a hole either is a guess. The camera's is right for the background whatever passes in front
of it; the flow also follows objects and parallax, but whatever moves past a hole drags it along.
"""

import cv2
import numpy as np

from spc_cli.core.types import Array
from spc_cli.inpainting.canvas.context import Run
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

# The trackers take bytes. More levels to a standard deviation resolve faint detail, and clip more.
_LEVELS = 45
# More corners fit more exactly and take longer. Under the least, the camera is taken to be still.
_CORNERS, _LEAST_CORNERS = 120, 8
# Their distance, as a fraction of an even grid's. With it the widest surface wins the vote, and not
# the one with the most contrast; for the same reason faint corners count, down to this strength.
_SPACING, _LEAST_STRENGTH, _CORNER_SIDE = 0.7, 0.001, 5
# A larger window or more levels follow faster motion, and mix up more surfaces.
_WINDOW, _PYRAMID_LEVELS = (13, 13), 4
# Shading wider than this is light, which may change, and is not tracked.
_SHADING = 41
# In pixels. A greater distance lets objects bend the fit, and a smaller one rejects tracking noise.
_INLIER_DISTANCE, _TRIALS = 0.4, 200
# Less motion than this is noise, and following it would blur a still scene.
_STILL = 0.06
# Larger frames have their flow measured at a coarser level. More is finer and slower.
_FLOW_PIXELS, _FLOW_REFINEMENTS = 18_000, 3
_LEAST_FLOW_SIDE = 32  # OpenCV's patches need this much
# No camera halves or doubles any part of the picture from one frame to the next.
_MOST_GROWTH = 2
# Motion is not measured this near to a hole, where the matched windows hold guessed pixels. More
# leaves a wider gap to interpolate.
_CLEARANCE = 3
# An interpolated pixel that is less known than this counts as a hole.
_KNOWN_ENOUGH = 0.99


def track(frames: Array, holes: Array, run: Run) -> Array:
    cells = positions(*(np.arange(-(-length // CELL)) for length in holes.shape[1:]))
    centres = (cells + 0.5) * CELL - 0.5
    steps = np.zeros((len(frames) - 1, 2, 2, *cells.shape), np.float32)

    def measure(pair: int) -> None:
        if run.monitor.should_stop():
            return
        grey = np.stack([*map(channel_mean, frames[pair : pair + 2])])
        camera = camera_motion(grey, holes[pair : pair + 2])
        flow = _residual_flow(grey, holes[pair : pair + 2], camera)
        forward, backward = steps[pair]
        forward[CAMERA] = cv2.perspectiveTransform(centres, camera) - centres
        backward[CAMERA] = cv2.perspectiveTransform(centres, np.linalg.inv(camera)) - centres
        forward[FLOW] = forward[CAMERA] + flow
        origins = cells + backward[CAMERA] / CELL
        backward[FLOW] = backward[CAMERA] - sample(flow, origins - sample(flow, origins) / CELL)

    list(run.map(measure, range(len(steps)), "following the motion"))
    return steps


def _residual_flow(grey: Array, holes: Array, camera: Array) -> Array:
    """In cells, what is left once the camera's motion is undone. It is interpolated over holes."""
    size, flags = holes.shape[:0:-1], cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    second = cv2.warpPerspective(grey[1], camera, size, None, flags, cv2.BORDER_REPLICATE)
    known = cv2.warpPerspective((~holes[1]).astype(np.float32), camera, size, None, flags)
    lost = known < _KNOWN_ENOUGH
    # Where either frame lacks a pixel they are made alike, or the flow would follow a hole's edge.
    second = np.where(lost, grey[0], second)
    flow = optical_flow(np.where(holes[0], second, grey[0]), second)
    clear = to_cells(1 - dilate(lost | holes[0], _CLEARANCE).astype(np.float32)) ** 2
    return push_pull(to_cells(flow), clear)


def camera_motion(grey: Array, holes: Array) -> Array:
    """The homography that most corners follow. Both arguments are (2, y, x)."""
    first, second = map(_bytes, grey)
    usable = (~dilate(holes[0] | holes[1], _WINDOW[0] // 2)).view(np.uint8)
    spacing = _SPACING * (np.count_nonzero(usable) / _CORNERS) ** 0.5
    starts = cv2.goodFeaturesToTrack(
        first, 2 * _CORNERS, _LEAST_STRENGTH, spacing, mask=usable, blockSize=_CORNER_SIDE
    )
    if starts is None:
        return np.eye(3)
    ends, found, _ = cv2.calcOpticalFlowPyrLK(
        first, second, starts, starts.copy(), winSize=_WINDOW, maxLevel=_PYRAMID_LEVELS
    )
    starts, ends = starts[found > 0], ends[found > 0]
    if len(starts) < _LEAST_CORNERS or np.median(np.hypot(*(ends - starts).T)) < _STILL:
        return np.eye(3)
    matrix, _ = cv2.findHomography(starts, ends, cv2.RANSAC, _INLIER_DISTANCE, maxIters=_TRIALS)
    return matrix if _plausible(matrix, first.shape) else np.eye(3)


def optical_flow(first: Array, second: Array) -> Array:
    """Each pixel's step (x, y)."""
    flow = np.zeros((*first.shape, 2), np.float32)
    if min(first.shape) < _LEAST_FLOW_SIDE:
        return flow
    halvings = np.ceil(np.log2(first.size / _FLOW_PIXELS) / 2)
    search = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_FAST)
    search.setFinestScale(
        int(np.clip(halvings, 0, np.log2(2 * min(first.shape) / _LEAST_FLOW_SIDE)))
    )
    search.setVariationalRefinementIterations(_FLOW_REFINEMENTS)
    return search.calc(_bytes(first), _bytes(second), flow)


def _bytes(grey: Array) -> Array:
    return np.clip((grey - blur(grey, _SHADING)) * _LEVELS + 128, 0, 255).astype(np.uint8)


def _plausible(matrix: Array | None, shape: tuple[int, ...]) -> bool:
    if matrix is None:
        return False
    depths = positions(*(np.array([0, length]) for length in shape)) @ matrix[2, :2] + matrix[2, 2]
    areas = np.linalg.det(matrix) / np.maximum(depths, 1e-3) ** 3
    return bool(areas.min() > 1 / _MOST_GROWTH and areas.max() < _MOST_GROWTH)
