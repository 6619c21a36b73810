"""Frames of one shot with their motion, and the paths that pixels take through them."""

from dataclasses import dataclass, field
from typing import NamedTuple

import cv2
import numpy as np

from spc_cli.core.types import Array, Box
from spc_cli.inpainting.motion.planes import CELL, positions, sample, to_pixels
from spc_cli.inpainting.motion.tracking import Motions

# Of 255: an interpolated pixel may draw this little on holes.
_IN_VIEW = 240
_PROBES = 200
_GOLDEN_RATIO = 0.6180339887
# A frame is worth a warp once it shows a share of a hole that nearer frames do not. A smaller
# share takes each pixel from a nearer frame, and more warps, so it follows the area of the box.
_NEWS = (0.1, 0.3)
_AREAS = (5_000, 25_000)
_SLIVER = 0.03


class Source(NamedTuple):
    """Another frame, and the cells of a box in it."""

    frame: int
    distance: int
    shift: Array
    """How far each has moved by then, as (x, y)."""
    mismatch: Array
    """How badly the motion fits there. It is high on whatever moves in another way."""


@dataclass(frozen=True)
class Footage:
    values: Array
    """(t, y, x, channels). Holes hold a smooth guess."""
    holes: Array
    wanted: Array
    motions: Motions
    invented: dict[int, Array] = field(default_factory=dict)
    """For each key frame, 1 at the pixels that were filled as a picture."""

    def sources(self, frame: int, box: Box, motion: int, way: int) -> list[Source]:
        """The nearest few frames that show the holes: later ones if `way` is 1, else earlier."""
        pairs = np.s_[frame:, 0, motion] if way > 0 else np.s_[:frame, 1, motion]
        steps, mismatch = (each[pairs][::way] for each in self.motions)
        share = float(np.interp(self.holes[frame][box].size, _AREAS, _NEWS))
        distances = _worth_a_warp(self._in_view(frame, box, steps, way), share)
        cells = positions(*(np.arange(part.start // CELL, -(-part.stop // CELL)) for part in box))
        here, sources = cells, []
        for distance, step in enumerate(steps[: max(distances, default=0)], 1):
            before, here = here, cv2.scaleAdd(sample(step, here), 1 / CELL, here)
            if distance in distances:
                # The step that arrives starts in a hole, so the one that leaves tells more.
                onward = distance < len(steps)
                fit = sample(mismatch[distance], here) if onward else sample(mismatch[-1], before)
                sources.append(Source(frame + way * distance, distance, (here - cells) * CELL, fit))
        return sources

    def _in_view(self, frame: int, box: Box, steps: Array, way: int) -> Array:
        """For each step, whether each of a sample of the wanted pixels is then known."""
        ys, xs = np.nonzero(self.wanted[frame][box])
        picked = (np.arange(_PROBES) * _GOLDEN_RATIO % 1 * len(ys)).astype(int)
        probes = np.stack([xs[picked] + box[1].start, ys[picked] + box[0].start], -1)
        path = [((probes[None] + 0.5) / CELL - 0.5).astype(np.float32)]
        for step in steps:
            path.append(cv2.scaleAdd(sample(step, path[-1]), 1 / CELL, path[-1]))
        x, y = np.floor((np.concatenate(path)[1:] + 0.5) * CELL).astype(int).transpose(2, 0, 1)
        height, width = self.holes.shape[1:]
        inside = (x >= 0) & (x < width) & (y >= 0) & (y < height)
        frames = frame + way * np.arange(1, len(path))
        return inside & ~self.holes[frames[:, None], y * inside, x * inside]

    def locate(self, source: Source, box: Box) -> tuple[Array, Array]:
        """Where each pixel of the box is in the source, and whether it is in view there."""
        pixels = positions(*(np.arange(part.start, part.stop) for part in box))
        where = pixels + to_pixels(source.shift, pixels.shape)
        clear = (~self.holes[source.frame]).view(np.uint8) * np.uint8(255)
        return where, cv2.remap(clear, where, None, cv2.INTER_LINEAR) > _IN_VIEW

    def shown_elsewhere(self, frame: int, box: Box, motion: int) -> Array:
        shown = np.zeros_like(self.holes[frame][box])
        for way in (1, -1):
            for source in self.sources(frame, box, motion, way):
                shown |= self.locate(source, box)[1]
        return shown


def _worth_a_warp(in_view: Array, share: float) -> list[int]:
    """The distances of the frames to take, from which probes each frame shows."""
    distances, lacking = [], in_view.any(0)
    while lacking.any():
        news = np.count_nonzero(in_view & lacking, axis=1)
        enough = news >= min(share * _PROBES, news.max())
        enough[0] = news[0] > 0  # the neighbour is what keeps the fill steady
        index = int(enough.argmax())
        distances.append(index + 1)
        lacking &= ~in_view[index]
        if news.max() < _SLIVER * _PROBES:
            break
    return distances
