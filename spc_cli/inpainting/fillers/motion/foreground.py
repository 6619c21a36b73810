"""Foreground segmentation by motion-compensated frame differencing.

Takes footage (t, y, x, channels). Gives the opacity, (t, y, x) in bytes: high at the pixels that
the camera's motion does not explain.
"""

import cv2
import numpy as np

from spc_cli.core.types import Array
from spc_cli.inpainting.canvas.context import Run
from spc_cli.inpainting.fillers.motion.footage import Footage
from spc_cli.inpainting.fillers.motion.planes import (
    channel_mean,
    positions,
    sample,
    shaped,
    to_cells,
    to_pixels,
)

OPAQUE = 255
KNOWN_POWER = 4
"""A cell's weight is its known fraction to this power, so one that is partly hole counts little."""

# The frames compared. A slow object still covers the same ground in the nearest, so a frame's
# weight is its distance, up to the limit. Further ones suffer from the camera's drift.
_FRAMES_AWAY, _FAR = (2, 5, 10), 4
# Another frame half disagrees at this squared difference. Less takes noise for foreground.
_DIFFERENT = 0.08
# The weighted fraction of frames that disagree, at clear background and at clear foreground.
# Closer values give harder outlines.
_DISAGREEMENT = (0.22, 0.57)
# A weight that counts as agreement, so that a pixel which no frame shows is background.
_PRIOR = 0.3


def opacities(footage: Footage, holes: Array, frames: range, shrink: int, run: Run) -> Array:
    """From 0 for background to `OPAQUE` in these frames, compared `shrink` times smaller."""
    small = [to_cells(each, shrink) for each in footage.values]
    shown = [to_cells(np.float32(1) - each, shrink) ** KNOWN_POWER for each in holes]
    result = np.zeros(holes.shape, np.uint8)

    def separate(frame: int) -> None:
        if run.monitor.should_stop():
            return
        values, known = small[frame], shown[frame]
        # A shift of one pixel is no disagreement.
        high, low = (each(values, np.ones((3, 3), np.uint8)) for each in (cv2.dilate, cv2.erode))
        disagreeing, total = np.zeros((2, *known.shape), np.float32)
        pixels = positions(*map(np.arange, known.shape))
        for other, shift in footage.camera_shifts(frame, _FRAMES_AWAY):
            where = pixels + cv2.resize(shift / shrink, known.shape[::-1])
            seen = sample(small[other], where)
            error = channel_mean(shaped(np.square(seen - np.clip(seen, low, high))))
            weight = cv2.remap(shown[other], where, None, cv2.INTER_LINEAR)
            weight *= min(abs(other - frame), _FAR)
            disagreeing += weight * error / (error + _DIFFERENT)
            total += weight
        fraction = cv2.GaussianBlur(disagreeing / (total + _PRIOR) * known, (0, 0), 1)
        fraction /= cv2.GaussianBlur(known, (0, 0), 1) + 1e-3
        opacity = np.interp(fraction, _DISAGREEMENT, (0, OPAQUE)).astype(np.uint8)
        result[frame] = to_pixels(opacity, holes.shape[1:], shrink)

    list(run.map(separate, frames, "matching"))
    return result
