"""One shot filled along its motion, a temporal chunk and a region at a time.

Tracking, key frames, propagation and layers, in that order, on (t, y, x, channels) in place.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import cv2
import numpy as np

from spc_cli.core.types import Array
from spc_cli.inpainting.canvas.canvas import Canvas
from spc_cli.inpainting.canvas.chunks import Run
from spc_cli.inpainting.fillers.motion.footage import Footage
from spc_cli.inpainting.fillers.motion.key_frames import add_key_frames
from spc_cli.inpainting.fillers.motion.layers import FrameFill, refill_in_layers
from spc_cli.inpainting.fillers.motion.planes import dilate, push_pull, surroundings
from spc_cli.inpainting.fillers.motion.propagation import propagate
from spc_cli.inpainting.fillers.motion.tracking import track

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
# Pixels above this confidence count as known to it, unless others are within so many pixels: a lone
# sure one is more likely a ghost.
_SURE, _SURE_HALO = 0.95, 2
# The propagated fill keeps at least this weight. More is sharper, with more ghosts.
_LEAST_PROPAGATED = 0.25


@dataclass(frozen=True)
class FlowPropagation:
    solve: Callable[[Canvas], object]
    """Fills a picture or a volume in place."""
    affordable: float
    """The most missing pixels a frame for which a region may also be solved as a volume."""
    run: Run

    def fill(self, shot: Canvas) -> None:
        count = len(shot.values)
        for start in range(0, count, _CHUNK):
            stop = min(start + _CHUNK, count)
            frames = slice(max(start - 1, 0), stop + _LOOK_AHEAD)
            holes, wanted = shot.incomplete[frames].copy(), shot.wanted[frames].copy()
            wanted[stop - frames.start :] = False
            if start:
                # The last filled frame is a source like any other, so the fill runs on from it.
                holes[0] &= ~wanted[0]
                wanted[0] = False
            regions = surroundings(wanted.any(0), _HALO)
            bounds = np.linspace(start, stop, len(regions) + 1) / count
            for number, (box, own) in enumerate(regions):
                crop = (slice(None), *box)
                output, own = shot.values[frames][crop], wanted[crop] & own
                # All holes in the box get a guess, which must not replace another region's fill.
                in_place = len(regions) == 1 and output[0, 0].flags.c_contiguous
                values = output if in_place else output.copy()
                with _opencv_on_one_thread(), self.run.monitor.part(*bounds[number : number + 2]):
                    self._fill_region(values, holes[crop], own, shot.anisotropy)
                if not in_place:
                    np.copyto(output, values, where=own[..., None])

    def _fill_region(self, values: Array, holes: Array, wanted: Array, anisotropy: Array) -> None:
        monitor = self.run.monitor
        for picture, hidden in zip(values, holes, strict=True):
            for box, _ in surroundings(hidden):
                picture[box] = push_pull(picture[box], (~hidden[box]).astype(np.float32))
        with monitor.part(0, 0.2):
            footage = Footage(values, holes.copy(), wanted.copy(), track(values, holes, self.run))
        with monitor.part(0.2, 0.4):
            add_key_frames(footage, self.solve, monitor)

        def fill(frame: int) -> FrameFill:
            filled, confidence = values[frame], np.ones(values.shape[1:3], np.float32)
            if not monitor.should_stop():
                filled, confidence = propagate(footage, frame)
            return FrameFill(filled[wanted[frame]], confidence[wanted[frame]])

        frames = np.flatnonzero(wanted.any((1, 2))).tolist()
        with monitor.part(0.4, 0.6):
            fills = dict(zip(frames, self.run.map(fill, frames, "propagating"), strict=True))
        with monitor.part(0.6, 0.8):
            refill_in_layers(footage, holes, fills, self.run)
        for frame, each in fills.items():
            values[frame][wanted[frame]] = each.values
        confidence = np.concatenate([each.confidence for each in fills.values()])
        if len(confidence) > self.affordable * len(frames) or monitor.should_stop():
            return
        uncovered = footage.motions.camera_is_still and not footage.invented
        if uncovered and np.mean(confidence < 0.5) > _UNCERTAIN_FRACTION:
            with monitor.part(0.8, 1):
                self._solve_uncertain(
                    values, holes, wanted, confidence**_POWER_IF_STILL, anisotropy
                )

    def _solve_uncertain(
        self, output: Array, holes: Array, wanted: Array, confidence: Array, anisotropy: Array
    ) -> None:
        """Give the volume solver the sure pixels, and blend in its fill of the rest."""
        uncertain = np.zeros_like(holes)
        uncertain[wanted] = confidence < _SURE
        known = ~holes | wanted & ~np.stack([dilate(each, _SURE_HALO) for each in uncertain])
        volume = Canvas(output * known[..., None], known[..., None], anisotropy, wanted)
        self.solve(volume)
        if not self.run.monitor.should_stop():
            weight = (1 - _LEAST_PROPAGATED) * (1 - confidence[:, None])
            output[wanted] += weight * (volume.values[wanted] - output[wanted])


@contextmanager
def _opencv_on_one_thread() -> Iterator[None]:
    """The run has threads of its own, and a limit on them."""
    before = cv2.getNumThreads()
    cv2.setNumThreads(1)
    try:
        yield
    finally:
        cv2.setNumThreads(before)
