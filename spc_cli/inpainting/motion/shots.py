"""One shot filled along its motion, a stretch of frames and a region at a time."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import cv2
import numpy as np

from spc_cli.core.types import Array
from spc_cli.inpainting.canvas.canvas import Canvas
from spc_cli.inpainting.canvas.chunks import Run
from spc_cli.inpainting.motion.borrowing import borrow
from spc_cli.inpainting.motion.footage import Footage
from spc_cli.inpainting.motion.keys import add_key_frames
from spc_cli.inpainting.motion.planes import bridge, surroundings
from spc_cli.inpainting.motion.tracking import track

# Longer stretches see further, and cost more for each frame.
_STRETCH = 96
_LOOK_AHEAD = 32
_MARGIN = 64


def fill_along_motion(shot: Canvas, fill_picture: Callable[[Canvas], object], run: Run) -> bool:
    """False, with nothing changed, if the shot is better filled as a volume."""
    count = len(shot.values)
    with _opencv_on_one_thread():
        for start in range(0, count, _STRETCH):
            stop = min(start + _STRETCH, count)
            frames = slice(max(start - 1, 0), stop + _LOOK_AHEAD)
            holes, wanted = shot.incomplete[frames].copy(), shot.wanted[frames].copy()
            wanted[stop - frames.start :] = False
            if start:
                # The last filled frame is a source like any other, so the fill runs on from it.
                holes[0] &= ~wanted[0]
                wanted[0] = False
            regions = surroundings(wanted.any(0), _MARGIN)
            for number, (box, inside) in enumerate(regions):
                done = start + (stop - start) * np.array([number, number + 1]) / len(regions)
                crop = (slice(None), *box)
                values, own = shot.values[frames][crop], wanted[crop] & inside
                with run.monitor.part(*done / count):
                    _fill_region(values, holes[crop].copy(), own, fill_picture, run)
    return True


def _fill_region(
    output: Array, holes: Array, wanted: Array, fill_picture: Callable[[Canvas], object], run: Run
) -> None:
    values = output.copy()
    for frame, hidden in zip(values, holes, strict=True):
        for box, _ in surroundings(hidden):
            frame[box] = bridge(frame[box], (~hidden[box]).astype(np.float32))
    with run.monitor.part(0, 0.3):
        footage = Footage(values, holes, wanted.copy(), track(values, holes, run))
    with run.monitor.part(0.3, 0.5):
        add_key_frames(footage, fill_picture, run.monitor)

    def fill(frame: int) -> Array:
        filled = values[frame] if run.monitor.should_stop() else borrow(footage, frame)[0]
        return filled[wanted[frame]]

    frames = np.flatnonzero(wanted.any((1, 2))).tolist()
    with run.monitor.part(0.5, 1):
        for pixels, frame in zip(run.map(fill, frames, "borrowing"), frames, strict=True):
            output[frame][wanted[frame]] = pixels


@contextmanager
def _opencv_on_one_thread() -> Iterator[None]:
    """The run has threads of its own, and a limit on them."""
    before = cv2.getNumThreads()
    cv2.setNumThreads(1)
    try:
        yield
    finally:
        cv2.setNumThreads(before)
