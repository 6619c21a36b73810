"""The motion between two grey frames in standard scores, as OpenCV measures it."""

import cv2
import numpy as np

from spc_cli.core.types import Array
from spc_cli.inpainting.motion.planes import blur, grow, positions

# Grey levels to a standard deviation. The trackers take only bytes.
_LEVELS = 45
_CORNERS = 120
_LEAST_CORNERS = 8
_WINDOW = (13, 13)
_PYRAMID_LEVELS = 4
# Shading wider than this is light, which may change, and is not tracked.
_SHADING = 41
# In pixels: corners that stray further belong to something else; less motion is only noise.
_STRAY = 0.7
_STILL = 0.06
# Larger frames have their flow measured at a coarser level, to bound the time.
_FLOW_PIXELS = 18_000
_LEAST_FLOW_SIDE = 32


def camera_motion(grey: Array, holes: Array) -> Array:
    """The homography that most corners follow."""
    first, second = (_bytes(each - blur(each, _SHADING)) for each in grey)
    clear = (~grow(holes[0] | holes[1], _WINDOW[0] // 2)).view(np.uint8)
    # Spacing makes the widest surface win the vote, and not the one with the most contrast.
    spacing = 0.7 * (np.count_nonzero(clear) / _CORNERS) ** 0.5
    starts = cv2.goodFeaturesToTrack(first, 2 * _CORNERS, 0.001, spacing, mask=clear, blockSize=5)
    if starts is None:
        return np.eye(3)
    ends, found, _ = cv2.calcOpticalFlowPyrLK(
        first, second, starts, starts.copy(), winSize=_WINDOW, maxLevel=_PYRAMID_LEVELS
    )
    starts, ends = starts[found > 0], ends[found > 0]
    if len(starts) < _LEAST_CORNERS or np.median(np.hypot(*(ends - starts).T)) < _STILL:
        return np.eye(3)
    matrix, _ = cv2.findHomography(starts, ends, cv2.RANSAC, _STRAY, maxIters=200)
    return matrix if _plausible(matrix, first.shape) else np.eye(3)


def optical_flow(first: Array, second: Array) -> Array:
    """Each pixel's step (x, y), by dense inverse search (Kroeger et al. 2016)."""
    flow = np.zeros((*first.shape, 2), np.float32)
    if min(first.shape) < _LEAST_FLOW_SIDE:
        return flow
    halvings = np.ceil(np.log2(first.size / _FLOW_PIXELS) / 2)
    search = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_FAST)
    search.setFinestScale(
        int(np.clip(halvings, 0, np.log2(2 * min(first.shape) / _LEAST_FLOW_SIDE)))
    )
    search.setVariationalRefinementIterations(3)
    return search.calc(_bytes(first - first.mean()), _bytes(second - first.mean()), flow)


def _bytes(grey: Array) -> Array:
    return np.clip(grey * _LEVELS + 128, 0, 255).astype(np.uint8)


def _plausible(matrix: Array | None, shape: tuple[int, ...]) -> bool:
    """No camera halves or doubles any part of the picture from one frame to the next."""
    if matrix is None:
        return False
    depths = positions(*(np.array([0, length]) for length in shape)) @ matrix[2, :2] + matrix[2, 2]
    areas = np.linalg.det(matrix) / np.maximum(depths, 1e-3) ** 3
    return bool(areas.min() > 0.5 and areas.max() < 2)
