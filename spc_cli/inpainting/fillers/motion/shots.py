"""One shot filled along its motion, a temporal chunk and a region at a time.

Tracking, key frames, propagation and layers, in that order, on (t, y, x, channels) in place.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import cv2
import numpy as np

from spc_cli.core.types import Array
from spc_cli.inpainting.canvas.canvas import Canvas
from spc_cli.inpainting.canvas.context import Context
from spc_cli.inpainting.fillers.motion.footage import Footage
from spc_cli.inpainting.fillers.motion.key_frames import add_key_frames
from spc_cli.inpainting.fillers.motion.layers import FrameFill, refill_in_layers
from spc_cli.inpainting.fillers.motion.planes import push_pull, surroundings
from spc_cli.inpainting.fillers.motion.propagation import propagate
from spc_cli.inpainting.fillers.motion.tracking import CAMERA, track
from spc_cli.inpainting.fillers.predict.prediction import predict

# The frames of a chunk. Longer chunks see further, and cost more for each frame.
_CHUNK = 96
# Later frames that serve as sources. Fewer leave a chunk's end with only the past to draw on.
_LOOK_AHEAD = 32
# Pixels around the holes in which motion is tracked. Less is quicker, and loses fast motion.
_HALO = 128
# Where a hole moves over a still scene, the volume solver is asked too if this fraction of the
# pixels has a confidence under one half. Less asks it more often, which is slow.
_UNCERTAIN_FRACTION = 0.03
# The confidence is raised to this power then, so that only near certainty outweighs that solver.
_POWER_IF_STILL = 400
_STILL = 0.3  # pixels a frame, under which the camera counts as still
# Up to this many missing pixels a frame, uncertain fills are backed by the volume solver, which
# takes some twenty times as long.
_AFFORDABLE = {"fast": 0, "balanced": 4000, "best": 40_000}


def follow_motion(shot: Canvas, context: Context) -> None:
    for start in context.run.each(range(0, len(shot.values), _CHUNK)):
        frames = slice(max(start - 1, 0), start + _CHUNK + _LOOK_AHEAD)
        holes, wanted = shot.incomplete[frames].copy(), shot.wanted[frames].copy()
        wanted[start + _CHUNK - frames.start :] = False
        if start:
            # The last filled frame is a source like any other, so the fill runs on from it.
            holes[0] &= ~wanted[0]
            wanted[0] = False
        regions = surroundings(np.asarray(wanted.any(0)), _HALO)
        for box, own in context.run.each(regions):
            crop = (slice(None), *box)
            output, own = shot.values[frames][crop], wanted[crop] & own
            # All holes in the box get a guess, which must not replace another region's fill.
            in_place = len(regions) == 1 and output[0, 0].flags.c_contiguous
            values = output if in_place else output.copy()
            with _opencv_on_one_thread():
                _fill_region(values, holes[crop], own, shot.anisotropy, context)
            if not in_place:
                np.copyto(output, values, where=own[..., None])


def _fill_region(
    values: Array, holes: Array, wanted: Array, anisotropy: Array, context: Context
) -> None:
    run, monitor, preset = context.run, context.run.monitor, context.options.preset
    for picture, hidden in zip(values, holes, strict=True):
        for box, _ in surroundings(hidden):
            picture[box] = push_pull(picture[box], (~hidden[box]).astype(np.float32))
    with monitor.part(0, 0.2):
        footage = Footage(values, holes.copy(), wanted.copy(), track(values, holes, run))
    with monitor.part(0.2, 0.4):
        add_key_frames(footage, context)

    def fill(frame: int) -> FrameFill:
        filled, confidence = values[frame], np.ones(values.shape[1:3], np.float32)
        if not monitor.should_stop():
            filled, confidence = propagate(footage, frame)
        return FrameFill(filled[wanted[frame]], confidence[wanted[frame]])

    frames = np.flatnonzero(wanted.any((1, 2))).tolist()
    with monitor.part(0.4, 0.6):
        fills = dict(zip(frames, run.map(fill, frames, "propagating"), strict=True))
    with monitor.part(0.6, 0.8):
        refill_in_layers(footage, holes, fills, run)
    for frame, each in fills.items():
        values[frame][wanted[frame]] = each.values
    confidence = np.concatenate([each.confidence for each in fills.values()])
    if len(confidence) > _AFFORDABLE[preset] * len(frames) or monitor.should_stop():
        return
    is_still = np.median(abs(footage.steps[:, 0, CAMERA]).max((1, 2, 3))) < _STILL
    uncovered = is_still and np.array_equal(footage.wanted, wanted)  # it needed no key frame
    if not uncovered or np.mean(confidence < 0.5) <= _UNCERTAIN_FRACTION:
        return
    known = ~holes[..., None]
    volume = Canvas(values * known, known, anisotropy, wanted)
    with monitor.part(0.8, 1):
        predict(preset, volume, context)
    if not monitor.should_stop():
        weight = 1 - confidence[:, None] ** _POWER_IF_STILL
        values[wanted] += weight * (volume.values[wanted] - values[wanted])


@contextmanager
def _opencv_on_one_thread() -> Iterator[None]:
    """The run has threads of its own, and a limit on them."""
    before = cv2.getNumThreads()
    cv2.setNumThreads(1)
    try:
        yield
    finally:
        cv2.setNumThreads(before)
