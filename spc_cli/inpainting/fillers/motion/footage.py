"""Frames of one shot with their motion, and the paths that pixels take through them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

import cv2
import numpy as np

from spc_cli.core.boxes import coarsened
from spc_cli.core.types import Array, Box
from spc_cli.inpainting.fillers.motion.planes import CELL, positions, sample, to_pixels
from spc_cli.inpainting.fillers.motion.tracking import CAMERA, FLOW

SETTLED = 0.02
"""Steps of fewer pixels than this are taken for noise. More misses slow objects and parallax."""

# Of 255: how known an interpolated pixel must be. Less lets a hole's guess leak into the fill.
_IN_VIEW = 240
# So many pixels of a hole are followed to choose its source frames. More finds smaller newly
# visible parts, and is slower. The golden ratio spreads them evenly.
_PROBES, _GOLDEN_RATIO = 200, 0.6180339887
# Larger boxes are given fewer warps: the pair below holds at these two areas.
_AREAS = (8_000, 25_000)
# A frame is warped once it shows this fraction of a hole that nearer frames do not, or nearly as
# much as the best frame. Less takes pixels from nearer frames, at the cost of more warps.
_LEAST_NEWLY_VISIBLE, _NEARLY_BEST = (0.1, 0.5), 0.9
# No frame is warped for less than this fraction of a hole; interpolation closes it more cheaply.
_NEGLIGIBLE = 0.02


class SourceFrame(NamedTuple):
    """Another frame, and a box of this one in it."""

    frame: int
    distance: int
    where: Array
    """Where each of its pixels lies in that frame, as (x, y)."""
    shown: Array
    """Whether it is known there."""


@dataclass(frozen=True)
class Footage:
    values: Array
    """(t, y, x, channels). Holes hold a smooth guess."""
    holes: Array
    wanted: Array
    steps: Array
    """As `track` gives them."""

    def residual_motion(self, frame: int, box: Box) -> float:
        """The mean step in the box, other than the camera's, to the frames on either side."""
        rows, columns = coarsened(box, (CELL, CELL))
        near = self.steps[max(frame - 1, 0) : frame + 1, 0, :, rows, columns]
        return float(abs(near[:, FLOW] - near[:, CAMERA]).mean())

    def sources(self, frame: int, box: Box, motion: int, direction: int) -> Iterator[SourceFrame]:
        """The nearest frames that show the holes: later ones if `direction` is 1, else earlier."""
        steps = self._steps_from(frame, motion, direction)
        wanted, corner = self.wanted[frame][box], [box[1].start, box[0].start]
        spots = np.flatnonzero(wanted)
        spots = spots[(np.arange(_PROBES) * _GOLDEN_RATIO % 1 * len(spots)).astype(int)]
        probes = np.stack(np.unravel_index(spots, wanted.shape)[::-1], -1)
        in_view = self._in_view(frame, probes + corner, steps, direction)
        least = float(np.interp(wanted.size, _AREAS, _LEAST_NEWLY_VISIBLE))
        distances = _choose_sources(in_view, least)

        pixels = positions(np.r_[box[0]], np.r_[box[1]])
        start = positions(*(np.r_[side] for side in coarsened(box, (CELL, CELL))))
        for distance, shift in _shifts(start, steps, distances):
            where = pixels + to_pixels(shift, pixels.shape)
            other = frame + direction * distance
            clear = self.holes[other].view(np.uint8) - np.uint8(1)  # 255 where known
            shown = cv2.remap(clear, where, None, cv2.INTER_LINEAR) > _IN_VIEW
            yield SourceFrame(other, distance, where, shown)

    def camera_shifts(self, frame: int, distances: Sequence[int]) -> Iterator[tuple[int, Array]]:
        """The frames this far away, each with how far the camera moves every cell, in pixels."""
        start = positions(*map(np.arange, self.steps.shape[3:5]))
        for direction in (1, -1):
            steps = self._steps_from(frame, CAMERA, direction)
            for distance, shift in _shifts(start, steps, distances):
                yield frame + direction * distance, shift

    def _steps_from(self, frame: int, motion: int, direction: int) -> Array:
        if direction > 0:
            return self.steps[frame:, 0, motion]
        return self.steps[:frame, 1, motion][::-1]

    def _in_view(self, frame: int, probes: Array, steps: Array, direction: int) -> Array:
        """For each step, whether each probe is then known."""
        start = ((probes[None] + 0.5) / CELL - 0.5).astype(np.float32)
        path = np.concatenate(list(accumulate(steps, _advance, initial=start)))[1:]
        x, y = np.floor((path + 0.5) * CELL).astype(int).transpose(2, 0, 1)
        height, width = self.holes.shape[1:]
        inside = (x >= 0) & (x < width) & (y >= 0) & (y < height)
        frames = frame + direction * np.arange(1, len(path) + 1)
        return inside & ~self.holes[frames[:, None], y * inside, x * inside]


def _shifts(start: Array, steps: Array, distances: Sequence[int]) -> Iterator[tuple[int, Array]]:
    """How many pixels these cells have moved after each of these numbers of steps."""
    path = accumulate(steps[: max(distances, default=0)], _advance, initial=start)
    for distance, here in enumerate(path):
        if distance in distances:
            yield distance, (here - start) * CELL


def _advance(places: Array, step: Array) -> Array:
    """Places are counted in cells. Adding up steps, not warps, spares each pixel repeated blur."""
    return cv2.scaleAdd(sample(step, places), 1 / CELL, places)


def _choose_sources(in_view: Array, fraction: float) -> list[int]:
    """The distances of the frames to take, from whether each step shows each probe."""
    chosen, lacking = [], in_view.any(0)
    while lacking.any():
        newly_visible = np.count_nonzero(in_view & lacking, axis=1)
        enough = newly_visible >= min(fraction * _PROBES, _NEARLY_BEST * newly_visible.max())
        enough[0] = newly_visible[0] > 0  # the neighbour is what keeps the fill steady
        index = int(enough.argmax())
        chosen.append(index + 1)
        lacking = lacking & ~in_view[index]
        if min(newly_visible.max(), lacking.sum()) < _NEGLIGIBLE * _PROBES:
            break
    return chosen
