"""Frames of one shot with their motion, and the paths that pixels take through them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import NamedTuple

import cv2
import numpy as np

from spc_cli.core.boxes import coarsened, refined
from spc_cli.core.types import Array, Box
from spc_cli.inpainting.fillers.motion.planes import (
    CELL,
    dilate,
    positions,
    sample,
    to_cells,
    to_pixels,
)
from spc_cli.inpainting.fillers.motion.tracking import CAMERA, FLOW, Motions

# Of 255: how known an interpolated pixel must be. Less lets a hole's guess leak into the fill.
_IN_VIEW = 240
# So many pixels of a hole are followed to choose its source frames. More finds smaller newly
# visible parts, and is slower. The golden ratio spreads them evenly.
_PROBES, _GOLDEN_RATIO = 200, 0.6180339887
# Larger boxes are given fewer warps: each of the two pairs below holds at these two areas.
_AREAS = (8_000, 25_000)
# A frame is warped once it shows this fraction of a hole that nearer frames do not, or nearly as
# much as the best frame. Less takes pixels from nearer frames, at the cost of more warps.
_LEAST_NEWLY_VISIBLE, _NEARLY_BEST = (0.1, 0.5), 0.9
# The flow is followed too if it leaves less than this fraction of the camera's mismatch.
_FLOW_GAIN = (1.0, 0.5)
# That is judged over so many frames each way. More is steadier, and misses a brief motion.
_NEAR_FRAMES = 4
# No frame is warped for less than this fraction of a hole; interpolation closes it more cheaply.
_NEGLIGIBLE = 0.02
# A frame is warped only this far around what it is the first to show. Less saves time, and may
# leave out the known pixels by which the warp is judged.
_HALO = 24
_NEAR_CELLS = 2  # how far from a hole a moving object would be drawn into it


class SourceFrame(NamedTuple):
    """Another frame, and a part of a box in it."""

    frame: int
    distance: int
    part: Box
    """Counted from the corner of the box."""
    where: Array
    """Where each of its pixels lies in that frame, as (x, y)."""
    shown: Array
    """Whether it is known there."""
    mismatch: Array
    """For each cell, how badly the motion fits there. High on whatever moves in another way."""


@dataclass(frozen=True)
class Footage:
    values: Array
    """(t, y, x, channels). Holes hold a smooth guess."""
    holes: Array
    wanted: Array
    motions: Motions
    invented: dict[int, Array] = field(default_factory=dict)
    """For each key frame, 1 at the pixels that were filled as a picture."""

    def worth_following(self, frame: int, box: Box) -> list[int]:
        """The camera, and the flow too if it explains more around this place and time."""
        near = self.motions.mismatch[max(frame - _NEAR_FRAMES, 0) : frame + _NEAR_FRAMES, 0]
        rows, columns = coarsened(box, (CELL, CELL))
        left = near[..., rows, columns].sum((0, 2, 3))
        gain = np.interp(self.holes[frame][box].size, _AREAS, _FLOW_GAIN)
        return [CAMERA, FLOW] if left[FLOW] < gain * left[CAMERA] else [CAMERA]

    def residual_motion(self, frame: int) -> float:
        """How much moves around the frame's holes, other than with the camera."""
        near = dilate(to_cells(self.wanted[frame].astype(np.float32)) > 0, _NEAR_CELLS)
        pairs = self.motions.mismatch[max(frame - 1, 0) : frame + 1, 0, CAMERA]
        return float(pairs[:, near].mean())

    def sources(self, frame: int, box: Box, motion: int, direction: int) -> Iterator[SourceFrame]:
        """The nearest frames that show the holes: later ones if `direction` is 1, else earlier."""
        steps, mismatch = (
            each[_pairs(frame, motion, direction)][::direction] for each in self.motions
        )
        wanted, corner = self.wanted[frame][box], [box[1].start, box[0].start]
        spots = np.flatnonzero(wanted)
        spots = spots[(np.arange(_PROBES) * _GOLDEN_RATIO % 1 * len(spots)).astype(int)]
        probes = np.stack(np.unravel_index(spots, wanted.shape)[::-1], -1)
        in_view = self._in_view(frame, probes + corner, steps, direction)
        least = float(np.interp(wanted.size, _AREAS, _LEAST_NEWLY_VISIBLE))
        newly_visible = _choose_sources(in_view, least)

        pixels = positions(np.r_[box[0]], np.r_[box[1]])
        here = start = positions(*(np.r_[side] for side in coarsened(box, (CELL, CELL))))
        for distance, step in enumerate(steps[: max(newly_visible, default=0)], 1):
            before, here = here, _advance(here, step)
            if distance not in newly_visible:
                continue
            cells = _cells_around(probes[newly_visible[distance]])
            part = refined(cells, (CELL, CELL))
            where = pixels[part] + to_pixels((here - start)[cells] * CELL, pixels[part].shape)
            other = frame + direction * distance
            clear = self.holes[other].view(np.uint8) - np.uint8(1)  # 255 where known
            shown = cv2.remap(clear, where, None, cv2.INTER_LINEAR) > _IN_VIEW
            # The step that arrives starts in a hole, so the one that leaves tells more.
            fit, at = (
                (mismatch[distance], here) if distance < len(steps) else (mismatch[-1], before)
            )
            yield SourceFrame(other, distance, part, where, shown, sample(fit, at[cells]))

    def camera_shifts(self, frame: int, distances: Sequence[int]) -> Iterator[tuple[int, Array]]:
        """The frames this far away, each with how far the camera moves every cell, in pixels."""
        start = positions(*map(np.arange, self.motions.steps.shape[3:5]))
        for direction in (1, -1):
            steps = self.motions.steps[_pairs(frame, CAMERA, direction)][::direction]
            path = accumulate(steps[: max(distances)], _advance, initial=start)
            for distance, here in enumerate(path):
                if distance in distances:
                    yield frame + direction * distance, (here - start) * CELL

    def _in_view(self, frame: int, probes: Array, steps: Array, direction: int) -> Array:
        """For each step, whether each probe is then known."""
        start = ((probes[None] + 0.5) / CELL - 0.5).astype(np.float32)
        path = np.concatenate(list(accumulate(steps, _advance, initial=start)))[1:]
        x, y = np.floor((path + 0.5) * CELL).astype(int).transpose(2, 0, 1)
        height, width = self.holes.shape[1:]
        inside = (x >= 0) & (x < width) & (y >= 0) & (y < height)
        frames = frame + direction * np.arange(1, len(path) + 1)
        return inside & ~self.holes[frames[:, None], y * inside, x * inside]


def _pairs(frame: int, motion: int, direction: int) -> tuple[slice, int, int]:
    return np.s_[frame:, 0, motion] if direction > 0 else np.s_[:frame, 1, motion]


def _advance(places: Array, step: Array) -> Array:
    """Places are counted in cells. Adding up steps, not warps, spares each pixel repeated blur."""
    return cv2.scaleAdd(sample(step, places), 1 / CELL, places)


def _cells_around(probes: Array) -> Box:
    low, high = np.maximum(probes.min(0) - _HALO, 0) // CELL, (probes.max(0) + _HALO) // CELL + 1
    return slice(low[1], high[1]), slice(low[0], high[0])


def _choose_sources(in_view: Array, fraction: float) -> dict[int, Array]:
    """The distances of the frames to take, each with the probes that it is the first to show."""
    chosen, lacking = {}, in_view.any(0)
    while lacking.any():
        newly_visible = np.count_nonzero(in_view & lacking, axis=1)
        enough = newly_visible >= min(fraction * _PROBES, _NEARLY_BEST * newly_visible.max())
        enough[0] = newly_visible[0] > 0  # the neighbour is what keeps the fill steady
        index = int(enough.argmax())
        chosen[index + 1] = lacking & in_view[index]
        lacking = lacking & ~in_view[index]
        if min(newly_visible.max(), lacking.sum()) < _NEGLIGIBLE * _PROBES:
            break
    return chosen
