"""Key-frame inpainting: what no frame shows is filled once, as a picture, and then propagated.

It completes a few frames of footage (t, y, x, channels) in place, as in Xu et al. (2019).
"""

import numpy as np

from spc_cli.core.boxes import bounds
from spc_cli.core.types import Array
from spc_cli.inpainting.canvas.canvas import Canvas
from spc_cli.inpainting.canvas.context import Context
from spc_cli.inpainting.fillers.motion.footage import SETTLED, Footage
from spc_cli.inpainting.fillers.motion.planes import surroundings
from spc_cli.inpainting.fillers.motion.propagation import propagate
from spc_cli.inpainting.fillers.motion.tracking import CAMERA
from spc_cli.inpainting.plan.key_frame import fill_key_frame

# A key frame takes as long as dozens of others. So there are few, and none for less than this
# fraction of a frame's holes, which is left to interpolation and is smoother.
_MOST_KEYS, _LEAST_UNSEEN = 3, 0.04
# More candidates find a better key frame, and each is followed through the whole shot.
_FRAMES_TRIED = 7
# Candidates count as equal down to this fraction of the most unseen pixels. Less favours calm ones.
_NEARLY_MOST = 0.9
# A key frame's pixel is invented below this confidence. More replaces more ghosts, and real detail.
_INVENTED = 0.5


def add_key_frames(footage: Footage, context: Context) -> None:
    """Complete the frames that lack the most, until little is left that no frame shows."""
    monitor, damaged = context.run.monitor, np.flatnonzero(footage.wanted.any((1, 2)))

    def unfitness(frame: int) -> tuple[float, float]:
        """A passing object would be drawn into the hole, and stay. The middle is nearest to all."""
        motion = footage.residual_motion(frame, bounds(footage.wanted[frame]))
        return max(motion, SETTLED), abs(frame - damaged.mean())

    spans = np.array_split(damaged, min(_FRAMES_TRIED, len(damaged)))
    tried = sorted((min(span.tolist(), key=unfitness) for span in spans), key=unfitness)
    least = _LEAST_UNSEEN * footage.wanted.sum() / len(damaged)
    for number in range(_MOST_KEYS):
        unseen = np.array([_unseen(footage, frame).sum() for frame in tried])
        if unseen.max() <= least or monitor.should_stop():
            return
        frame = tried[np.argmax(unseen >= _NEARLY_MOST * unseen.max())]
        with monitor.part(1 - 0.5**number, 1 - 0.5 ** (number + 1)):
            _complete(footage, frame, context)


def _unseen(footage: Footage, frame: int) -> Array:
    """The wanted pixels that the camera shows in no other frame."""
    unseen = footage.wanted[frame].copy()
    for box, _ in surroundings(unseen):
        for way in (1, -1):
            for source in footage.sources(frame, box, CAMERA, way):
                unseen[box] &= ~source.shown
    return unseen


def _complete(footage: Footage, frame: int, context: Context) -> None:
    values, confidence = propagate(footage, frame)
    wanted = footage.wanted[frame]
    invented = wanted & (confidence < _INVENTED)
    known = ~(footage.holes[frame] & ~wanted | invented)[..., None]
    picture = Canvas(values * known, known, np.ones(2, np.float32), invented)
    if invented.any():
        fill_key_frame(picture, context.past(1))
    footage.values[frame][wanted] = picture.values[wanted]
    footage.holes[frame] &= ~wanted
    footage.wanted[frame] = False
