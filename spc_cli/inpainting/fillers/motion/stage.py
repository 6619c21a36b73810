"""The stage for footage: shot by shot, along the motion where it can be followed."""

from itertools import pairwise

import numpy as np

from spc_cli.core.axes import MOST_COLOUR_CHANNELS
from spc_cli.core.extras import needs_extra
from spc_cli.core.progress import Step
from spc_cli.imageops.morphology import dilate
from spc_cli.inpainting.canvas.canvas import Canvas
from spc_cli.inpainting.canvas.context import Choice, Context
from spc_cli.inpainting.fillers.motion.cuts import find_cuts, thumbnail
from spc_cli.inpainting.fillers.predict.prediction import predict
from spc_cli.inpainting.plan.key_frame import fill_key_frame

# Loss is scattered if this fraction of the holes touches known pixels, or this fraction of the
# known pixels is within so many of a hole. There is then little to track, and the volume's patch
# search finds the motion better. Lower values send it more clips, and it is slower.
_THIN, _CROWDED, _NEXT_TO = 0.9, 0.75, 3
# A smaller frame has no room for the tracker's window, and OpenCV resamples no larger one.
_LEAST_SIDE, _LONGEST_SIDE = 16, 32_000


def fill_footage(canvas: Canvas, context: Context) -> list[Step]:
    """Of a canvas (t, y, x, channels)."""
    thumbnails = map(thumbnail, canvas.values, canvas.incomplete)
    cuts = [] if context.options.one_shot else find_cuts([*thumbnails])
    if not cuts:
        return _fill_shot(canvas, context)
    shots, history = [slice(*ends) for ends in pairwise([0, *cuts, len(canvas.values)])], []
    for frames in context.run.each([each for each in shots if canvas.wanted[each].any()]):
        values, known, wanted = canvas.values[frames], canvas.known[frames], canvas.wanted[frames]
        history += _fill_shot(Canvas(values, known, canvas.anisotropy, wanted), context)
    return history


def _fill_shot(shot: Canvas, context: Context) -> list[Step]:
    if len(shot.values) == 1:
        picture = Canvas(shot.values[0], shot.known[0], np.ones(2, np.float32), shot.wanted[0])
        return fill_key_frame(picture, context.past(1))
    if _can_be_tracked(shot):
        try:
            from spc_cli.inpainting.fillers.motion.shots import follow_motion
        except ImportError:
            note = f"following the motion needs OpenCV, from {needs_extra('video')}"
            context.run.notes.append(note)
        else:
            follow_motion(shot, context)
            context.choices.append(Choice("motion", "the motion can be followed between frames"))
            return []
    return predict(context.options.preset, shot, context)


def _can_be_tracked(shot: Canvas) -> bool:
    if not shot.whole_pixels or shot.channels > MOST_COLOUR_CHANNELS:
        return False
    if min(shot.space[1:]) < _LEAST_SIDE or max(shot.space[1:]) > _LONGEST_SIDE:
        return False
    thin = 0
    for holes, wanted in zip(shot.incomplete, shot.wanted, strict=True):
        if wanted.any():
            crowded = np.count_nonzero(dilate(holes, _NEXT_TO) & ~holes)
            if crowded >= _CROWDED * np.count_nonzero(~holes):
                return False
            thin += int(np.count_nonzero(dilate(~holes) & wanted))
    return bool(thin < _THIN * np.count_nonzero(shot.wanted))
