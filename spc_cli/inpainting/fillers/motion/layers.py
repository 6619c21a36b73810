"""A two-layer model for frames whose fill is uncertain: the background, and what passes before it.

An object that moves in its own way is lost by the camera's motion and smeared by the flow, and on
the hole's boundary it spoils the evidence for the background too. So the background is propagated
again without it, and its layer, found by block matching, is composited over that.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spc_cli.core.types import Array
from spc_cli.inpainting.canvas.context import Run
from spc_cli.inpainting.fillers.motion.block_matching import FRAMES_AWAY, BlockMatcher
from spc_cli.inpainting.fillers.motion.footage import Footage
from spc_cli.inpainting.fillers.motion.foreground import OPAQUE, opacities
from spc_cli.inpainting.fillers.motion.planes import dilate
from spc_cli.inpainting.fillers.motion.propagation import propagate

# A frame is filled again if this fraction of its hole has a confidence under one half. Less
# finds smaller objects, and is slower.
_UNCERTAIN_FRACTION = 0.02
# Blocks are matched on cells, of which a hole has about this many. More is finer and slower.
_CELLS_IN_A_HOLE, _FINEST_CELL = 300, 3
# The background is not taken from above this opacity, nor from this many pixels around. A higher
# limit lets ghosts in; a lower one leaves fewer sources.
_COVERED, _COVERED_HALO = 0.3 * OPAQUE, 2
# The layer has the weight 1 - confidence ** this. More lets it replace surer pixels.
_CONFIDENCE_POWER = 6


class FrameFill(NamedTuple):
    """Of the wanted pixels of one frame."""

    values: Array
    confidence: Array


def refill_in_layers(footage: Footage, holes: Array, fills: dict[int, FrameFill], run: Run) -> None:
    """Changes the values of the uncertain `fills`. `holes` include those of key frames."""
    uncertain = [
        frame
        for frame, fill in fills.items()
        if np.mean(fill.confidence < 0.5) > _UNCERTAIN_FRACTION
    ]
    if not uncertain or run.monitor.should_stop():
        return
    area = np.mean([len(fill.confidence) for fill in fills.values()])
    cell = max(_FINEST_CELL, round((area / _CELLS_IN_A_HOLE) ** 0.5))
    halo = max(FRAMES_AWAY)
    frames = range(len(holes))[max(uncertain[0] - halo, 0) : uncertain[-1] + halo + 1]
    with run.monitor.part(0, 0.3):
        opacity = opacities(footage, holes, frames, cell // _FINEST_CELL, run)
    scene = replace(footage, holes=footage.holes.copy())  # with holes in place of the foreground
    for frame in frames:
        scene.holes[frame] |= dilate((opacity[frame] > _COVERED) & ~holes[frame], _COVERED_HALO)
    matcher = BlockMatcher(footage.values, opacity, holes, cell)

    def compose(frame: int) -> None:
        if run.monitor.should_stop():
            return
        own, (first, confidence) = footage.wanted[frame], fills[frame]
        uncertainty = np.zeros(own.shape, np.float32)
        uncertainty[own] = 1 - confidence**_CONFIDENCE_POWER
        layer, reliability = (each[own] for each in matcher.match(frame, uncertainty))
        second = first + (1 - confidence[:, None]) * (propagate(scene, frame)[0][own] - first)
        second += uncertainty[own, None] * (layer[:, :-1] - layer[:, -1:] * second)
        first += reliability[:, None] * (second - first)

    with run.monitor.part(0.3, 1):
        list(run.map(compose, uncertain, "matching"))
