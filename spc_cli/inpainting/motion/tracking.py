"""Two accounts of the motion between neighbouring frames: the camera's, and the optical flow.

Inside a hole either is a guess. The camera's is right for the background whatever passes in front
of it; the flow also follows objects and parallax, but whatever moves past a hole drags it along.
"""

import cv2
import numpy as np

from spc_cli.core.types import Array
from spc_cli.inpainting.canvas.chunks import Run
from spc_cli.inpainting.motion.planes import (
    CELL,
    bridge,
    channel_mean,
    grow,
    positions,
    sample,
    to_cells,
)

CAMERA, FLOW = 0, 1

# Grey levels to a standard deviation. OpenCV's trackers take only bytes.
_LEVELS = 45
# Motion is not measured this near to a hole, where the matched windows hold made-up pixels.
_CLEARANCE = 3
_CORNERS = 120
_LEAST_CORNERS = 8
_CORNER_WINDOW = (13, 13)
# In pixels: corners that stray further belong to something else; less motion is only noise.
_STRAY = 0.7
_STILL = 0.06
# Larger frames have their flow measured at a coarser level, to bound the time.
_FLOW_PIXELS = 40_000
_LEAST_FLOW_SIDE = 32
# What a step still counts for in the next frame, if a hole hides it there.
_MEMORY = 0.7
_RECALL = 0.1


def track(frames: Array, holes: Array, run: Run) -> Array:
    """Steps (x, y) as (pair of frames, forward or backward, CAMERA or FLOW, rows, columns, 2)."""

    def measure(first: int) -> Array:
        pair = slice(first, first + 2)
        return _measure(frames[pair], holes[pair], run.monitor.should_stop())

    measured = np.array(list(run.map(measure, range(len(frames) - 1), "following the motion")))
    camera, beyond, sure = measured[..., :2], measured[..., 2:4], measured[..., 4:]
    # A hole that moves leaves the flow behind it in view in other frames.
    sums, weights = _over_time(beyond * sure), _over_time(sure)
    recalled = (1 - sure) * np.minimum(_RECALL * weights, 1)
    beyond = (sure * beyond + recalled * sums / (weights + 1e-9)) / (sure + recalled + 1e-9)
    for field in np.ndindex(measured.shape[:2]):
        beyond[field] = bridge(beyond[field], (sure[field] + recalled[field])[..., 0])
    return np.stack([camera, camera + beyond], 2)


def optical_flow(first: Array, second: Array) -> Array:
    """Between grey pictures in standard scores, by dense inverse search (Kroeger et al. 2016)."""
    if min(first.shape) < _LEAST_FLOW_SIDE:
        return np.zeros((*first.shape, 2), np.float32)
    search = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_FAST)
    search.setFinestScale(max(int(np.ceil(np.log2(first.size / _FLOW_PIXELS) / 2)), 0))
    search.setVariationalRefinementIterations(3)
    return search.calc(*_bytes(np.stack([first, second])), None)


def _over_time(values: Array) -> Array:
    """Sums over all frames, in which each counts for less the further off it is."""
    earlier, later = values.copy(), values.copy()
    for index in range(1, len(values)):
        earlier[index] += _MEMORY * earlier[index - 1]
        later[-1 - index] += _MEMORY * later[-index]
    return earlier + later - values


def _measure(frames: Array, holes: Array, hurried: bool) -> Array:
    """For each way and cell: the camera's step, the flow beyond that, and how sure the flow is."""
    centres = positions(*((np.arange(-(-n // CELL)) + 0.5) * CELL - 0.5 for n in holes.shape[1:]))
    fields = np.zeros((2, *centres.shape[:2], 5), np.float32)
    if hurried:
        return fields
    grey = np.stack([channel_mean(frame) for frame in frames])
    camera = _camera(grey, holes)
    for way, matrix in enumerate([camera, np.linalg.inv(camera)]):
        first, second, unseen = _aligned(grey[:: 1 - 2 * way], holes[:: 1 - 2 * way], matrix)
        fields[way, ..., :2] = cv2.perspectiveTransform(centres, matrix) - centres
        fields[way, ..., 2:4] = to_cells(optical_flow(first, second))
        fields[way, ..., 4] = to_cells(1 - grow(unseen, _CLEARANCE).astype(np.float32)) ** 2
    for field, opposite in zip(fields, fields[::-1], strict=True):
        there = (centres + field[..., :2] + field[..., 2:4] + 0.5) / CELL - 0.5
        round_trip = field[..., 2:4] + sample(opposite[..., 2:4], there)
        field[..., 4] /= (1 + np.square(round_trip).sum(-1)) ** 2
    return fields


def _bytes(grey: Array) -> Array:
    return np.clip((grey - grey.mean()) * _LEVELS + 128, 0, 255).astype(np.uint8)


def _camera(grey: Array, holes: Array) -> Array:
    """The homography that most corners follow."""
    first, second = _bytes(grey)
    clear = ~grow(holes[0] | holes[1], _CORNER_WINDOW[0] // 2)
    spacing = 0.7 * (np.count_nonzero(clear) / _CORNERS) ** 0.5
    starts = cv2.goodFeaturesToTrack(first, 2 * _CORNERS, 0.001, spacing, None, clear.view("u1"), 5)
    if starts is None:
        return np.eye(3)
    ends, found, _ = cv2.calcOpticalFlowPyrLK(
        first, second, starts, None, None, None, _CORNER_WINDOW, 4
    )
    starts, ends = starts[found > 0], ends[found > 0]
    if len(starts) < _LEAST_CORNERS or np.median(np.hypot(*(ends - starts).T)) < _STILL:
        return np.eye(3)
    matrix, _ = cv2.findHomography(starts, ends, cv2.RANSAC, _STRAY, maxIters=200)
    return matrix if _plausible(matrix, first.shape) else np.eye(3)


def _plausible(matrix: Array | None, shape: tuple[int, ...]) -> bool:
    """No camera halves or doubles any part of the picture from one frame to the next."""
    if matrix is None:
        return False
    depths = positions(*(np.array([0, length]) for length in shape)) @ matrix[2, :2] + matrix[2, 2]
    areas = np.linalg.det(matrix) / np.maximum(depths, 1e-3) ** 3
    return bool(areas.min() > 0.5 and areas.max() < 2)


def _aligned(grey: Array, holes: Array, camera: Array) -> tuple[Array, Array, Array]:
    """Both frames with the camera's motion undone, and where either lacks the pixel.

    There they are made alike, so that the flow sees no edge of a hole to follow.
    """
    size, flags = holes.shape[:0:-1], cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    second = cv2.warpPerspective(grey[1], camera, size, None, flags, cv2.BORDER_REPLICATE)
    lost = cv2.warpPerspective((~holes[1]).astype(np.float32), camera, size, None, flags) < 0.99
    second = np.where(lost, grey[0], second)
    return np.where(holes[0], second, grey[0]), second, lost | holes[0]
