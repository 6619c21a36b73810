"""The stage for footage: shot by shot, along the motion where it can be followed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from spc_cli.core.axes import MOST_COLOUR_CHANNELS
from spc_cli.core.extras import needs_extra
from spc_cli.core.progress import Step
from spc_cli.imageops.morphology import dilate
from spc_cli.inpainting.canvas.canvas import Canvas
from spc_cli.inpainting.canvas.chunks import Choice
from spc_cli.inpainting.fillers.motion.cuts import find_cuts, thumbnail
from spc_cli.inpainting.fillers.predict.sequence import Context, Stage, run_stages

# Loss is scattered if this fraction of the holes touches known pixels, or this fraction of the
# known pixels is within so many of a hole. There is then little to track, and the volume's patch
# search finds the motion better. Lower values send it more clips, and it is slower.
_THIN, _CROWDED, _NEXT_TO = 0.9, 0.75, 3
# A smaller frame has no room for the tracker's window, and OpenCV resamples no larger one.
_LEAST_SIDE, _LONGEST_SIDE = 16, 32_000


@dataclass(frozen=True)
class Motion:
    """Fills a canvas whose axes are t, y and x. On any other it runs `stages_for` unchanged."""

    stages_for: Callable[[Canvas], Sequence[Stage]]
    """For a volume or for a picture, as the canvas is."""
    affordable: float
    """Up to this many missing pixels a frame, uncertain fills are backed by the volume's stages,
    which take some twenty times as long."""

    def cost(self, canvas: Canvas) -> float:
        return 1

    def apply(self, canvas: Canvas, context: Context) -> list[Step]:
        if sorted(context.axes) != ["t", "x", "y"]:
            return self._solve(canvas, context)
        time = context.axes.index("t")
        values, known, wanted = (
            np.moveaxis(each, time, 0) for each in (canvas.values, canvas.known, canvas.wanted)
        )
        order = [time, *(axis for axis in range(3) if axis != time)]
        context = replace(
            context,
            rho=[context.rho[0], *(context.rho[1 + axis] for axis in order)],
            axes="".join(context.axes[axis] for axis in order),
        )
        thumbnails = map(thumbnail, values, np.moveaxis(canvas.incomplete, time, 0))
        cuts = [] if context.one_shot else find_cuts([*thumbnails])
        history = []
        for start, stop in pairwise([0, *cuts, len(values)]):
            frames = slice(start, stop)
            if not wanted[frames].any():
                continue
            shot = canvas
            if cuts or time:
                shot = Canvas(
                    values[frames], known[frames], canvas.anisotropy[order], wanted[frames]
                )
            with context.run.monitor.part(start / len(values), stop / len(values)):
                history += self._fill_shot(shot, context)
            if not np.may_share_memory(shot.values, values):
                values[frames] = shot.values
        return history

    def _fill_shot(self, shot: Canvas, context: Context) -> list[Step]:
        rho = [context.rho[0], *np.divide(context.rho[2:], shot.anisotropy[1:]).tolist()]
        pictorial = replace(context, rho=rho, axes=context.axes[1:])

        def solve(canvas: Canvas) -> list[Step]:
            return self._solve(canvas, context if len(canvas.space) == 3 else pictorial)

        if len(shot.values) == 1:
            return solve(Canvas(shot.values[0], shot.known[0], np.ones(2, "f4"), shot.wanted[0]))
        if not _can_be_tracked(shot):
            return solve(shot)
        try:
            from spc_cli.inpainting.fillers.motion.shots import FlowPropagation
        except ImportError:
            context.run.notes.append(
                f"following the motion needs OpenCV, from {needs_extra('video')}"
            )
            return solve(shot)
        FlowPropagation(solve, self.affordable, context.run).fill(shot)
        context.choices.append(Choice("motion", "the motion can be followed between frames"))
        return []

    def _solve(self, canvas: Canvas, context: Context) -> list[Step]:
        return run_stages(self.stages_for(canvas), canvas, context)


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
