"""A two-layer model for frames whose fill is uncertain: the background, and what passes before it.

An object that moves in its own way is lost by the camera's motion and smeared by the flow, and on
the hole's boundary it spoils the evidence for the background too. So the background is propagated
again without it, and its layer, found by block matching, is composited over that. The
foreground is segmented by motion-compensated frame differencing.
"""

from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np

from spc_cli.core.types import Array
from spc_cli.inpainting.canvas.context import Run
from spc_cli.inpainting.fillers.motion.block_matching import (
    FRAMES_AWAY,
    KNOWN_POWER,
    OPAQUE,
    BlockMatcher,
)
from spc_cli.inpainting.fillers.motion.footage import Footage
from spc_cli.inpainting.fillers.motion.planes import (
    channel_mean,
    dilate,
    positions,
    sample,
    shaped,
    to_cells,
    to_pixels,
)
from spc_cli.inpainting.fillers.motion.propagation import propagate

# A frame is filled again if this fraction of its hole has a confidence under one half. Less
# finds smaller objects, and is slower.
_UNCERTAIN_FRACTION = 0.02
# Blocks are matched on cells, of which a hole has about this many. More is finer and slower.
_CELLS_IN_A_HOLE, _FINEST_CELL = 300, 3
# The background is not taken from above this opacity, nor from this many pixels around. A higher
# limit lets ghosts in; a lower one leaves fewer sources.
_COVERED, _COVERED_HALO = 0.3 * OPAQUE, 2
# The layer has the weight 1 - confidence ** this. More lets it replace surer pixels.
_CONFIDENCE_POWER = 6
# Frames so far away. A slow object still covers the same ground in the nearest, so a frame's
# weight is its distance, up to the limit. Further ones suffer from the camera's drift.
_FRAMES_COMPARED, _FAR = (2, 5, 10), 4
# Another frame half disagrees at this squared difference. Less takes noise for foreground.
_DIFFERENT = 0.08
# The weighted fraction of frames that disagree, at clear background and at clear foreground.
# Closer values give harder outlines.
_DISAGREEMENT = (0.22, 0.57)
# A weight that counts as agreement, so that a pixel which no frame shows is background.
_PRIOR = 0.3


class FrameFill(NamedTuple):
    """Of the wanted pixels of one frame."""

    values: Array
    confidence: Array


def refill_in_layers(footage: Footage, holes: Array, fills: dict[int, FrameFill], run: Run) -> None:
    """Changes the values of the uncertain `fills`. `holes` include those of key frames."""
    uncertain = [
        frame
        for frame, fill in fills.items()
        if np.mean(fill.confidence < 0.5) > _UNCERTAIN_FRACTION
    ]
    if not uncertain or run.monitor.should_stop():
        return
    area = np.mean([len(fill.confidence) for fill in fills.values()])
    cell = max(_FINEST_CELL, round((area / _CELLS_IN_A_HOLE) ** 0.5))
    halo = max(FRAMES_AWAY)
    frames = range(len(holes))[max(uncertain[0] - halo, 0) : uncertain[-1] + halo + 1]
    with run.monitor.part(0, 0.3):
        opacity = _opacities(footage, holes, frames, cell // _FINEST_CELL, run)
    scene = replace(footage, holes=footage.holes.copy())  # with holes in place of the foreground
    for frame in frames:
        scene.holes[frame] |= dilate((opacity[frame] > _COVERED) & ~holes[frame], _COVERED_HALO)
    matcher = BlockMatcher(footage.values, opacity, holes, cell)

    def compose(frame: int) -> None:
        if run.monitor.should_stop():
            return
        own, (values, confidence) = footage.wanted[frame], fills[frame]
        uncertainty = np.zeros(own.shape, np.float32)
        uncertainty[own] = 1 - confidence**_CONFIDENCE_POWER
        layer = matcher.match(frame, uncertainty)[own]
        # In a close-up no frame shows a background, and a guess would shine through the subject.
        background, evidence = (each[own] for each in propagate(scene, frame))
        values += (evidence * (1 - confidence))[:, None] * (background - values)
        values += uncertainty[own, None] * (layer[:, :-1] - layer[:, -1:] * values)

    with run.monitor.part(0.3, 1):
        list(run.map(compose, uncertain, "matching"))


def _opacities(footage: Footage, holes: Array, frames: range, shrink: int, run: Run) -> Array:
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
        for other, shift in footage.camera_shifts(frame, _FRAMES_COMPARED):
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
