"""Frames of one shot with their motion, and the paths that pixels take through them."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import cv2
import numpy as np

from spc_cli.core.types import Array, Box
from spc_cli.inpainting.motion.planes import CELL, positions, sample, to_pixels

# Of 255: an interpolated pixel may draw this little on holes.
_IN_VIEW = 240
_PROBES = 200
_GOLDEN_RATIO = 0.6180339887
# A frame is worth a warp once it shows this share of a hole that nearer frames do not. Less
# takes each pixel from a nearer frame, and more time.
_NEWS = 0.25


class Source(NamedTuple):
    frame: int
    shift: Array
    """How far each cell of a box has moved by that frame, as (x, y)."""


@dataclass(frozen=True)
class Footage:
    values: Array
    """(t, y, x, channels). Holes hold a smooth guess."""
    holes: Array
    wanted: Array
    steps: Array
    """As `track` gives them."""
    invented: dict[int, Array] = field(default_factory=dict)
    """For each key frame, 1 at the pixels that were filled as a picture."""

    def follow(self, frame: int, box: Box, motion: int, way: int) -> Iterator[Source]:
        """Through the later frames if `way` is 1, or the earlier if it is -1."""
        cells = positions(*(np.arange(part.start // CELL, -(-part.stop // CELL)) for part in box))
        shift = np.zeros_like(cells)
        for pair in range(frame, len(self.steps)) if way > 0 else range(frame - 1, -1, -1):
            shift = shift + sample(self.steps[pair, int(way < 0), motion], cells + shift / CELL)
            yield Source(pair + (way > 0), shift)

    def sources(self, frame: int, box: Box, motion: int, way: int) -> list[Source]:
        """The nearest few frames that show the holes, as judged by some probes."""
        ys, xs = np.nonzero(self.wanted[frame][box])
        picked = (np.arange(_PROBES) * _GOLDEN_RATIO % 1 * len(ys)).astype(int)
        ys, xs = ys[picked], xs[picked]
        cells = ys // CELL, xs // CELL
        probes = np.stack([xs + box[1].start, ys + box[0].start], -1)
        last = np.array(self.holes.shape[:0:-1]) - 1
        chosen, lacking = list[Source](), np.ones(_PROBES, bool)
        best, best_shows = None, ~lacking
        for source in self.follow(frame, box, motion, way):
            there = np.rint(probes + source.shift[cells]).astype(int)
            x, y = np.minimum(np.maximum(there, 0), last).T
            inside = (x == there[:, 0]) & (y == there[:, 1])
            shows = lacking & inside & ~self.holes[source.frame, y, x]
            count = np.count_nonzero(shows)
            if count > np.count_nonzero(best_shows):
                best, best_shows = source, shows
            enough = 1 if source.frame == frame + way else min(_NEWS * _PROBES, lacking.sum())
            if count >= enough:
                chosen.append(source)
                lacking = lacking & ~shows
                best, best_shows = None, np.zeros_like(shows)
            if not (lacking & inside).any():
                break
        return chosen if best is None else [*chosen, best]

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
