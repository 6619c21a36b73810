"""Non-local low-rank shrinkage of a whole canvas, in rounds, with a patch size for each hole.

`groups` has the method and its references.
"""

from collections.abc import Sequence
from functools import partial
from math import inf, prod

import numpy as np

from spc_cli.core.types import Array
from spc_cli.imageops.morphology import corners, lattice, window_sums
from spc_cli.inpainting.canvas.canvas import Canvas, Proposal
from spc_cli.inpainting.canvas.chunks import split
from spc_cli.inpainting.canvas.context import Run
from spc_cli.inpainting.fillers.predict.groups import Patches, Round, shrink_groups

# Chunks do not see each other within a round, so larger ones converge sooner, in more memory.
_VALUES_PER_CHUNK = 1 << 21
_PIXELS_PER_CHUNK = 1 << 17
# Depth is averaged over at least this many pixels each way, so that chance does not pick the size.
_DEPTH_WINDOW = 16
# The mean depths at which the second and the third size of patch take over. Larger
# patches span deeper holes, and follow detail less closely.
_DEPTH_LIMITS = (1.6, 2.8)


def refine(
    canvas: Canvas, scales: Sequence[Sequence[Patches]], rounds: Sequence[Round], run: Run
) -> None:
    """Each scale has patches for shallow, middling and deep holes. Their results are averaged."""

    def shrink(plan: Round, chunk: tuple[Patches, Array]) -> Proposal | None:
        return shrink_groups(canvas, *chunk, plan, run.monitor)

    def at_scale(sizes: Sequence[Patches]) -> None:
        for plan in run.each(rounds):
            if not run.monitor.should_stop():
                chunks = _chunks(canvas, sizes, run)
                canvas.blend(filter(None, run.map(partial(shrink, plan), chunks, "refining")))

    canvas.average(at_scale, scales, run)


def _chunks(canvas: Canvas, sizes: Sequence[Patches], run: Run) -> list[tuple[Patches, Array]]:
    """The corners of this round's patches. Their lattice moves from round to round."""
    chunks = []
    limits = (0, *_DEPTH_LIMITS, inf)
    for patches, shallowest, deepest in zip(sizes, limits[:-1], limits[1:], strict=True):
        size = patches.size(canvas.space)
        starts = [
            lattice(length, side, patches.stride, int(run.rng.integers(patches.stride)))
            for length, side in zip(canvas.space, size, strict=True)
        ]
        depth = _mean_depth(canvas.depth * canvas.wanted, starts, size)
        suited = (shallowest <= depth) & (depth < deepest)
        chosen = corners(starts, suited & (window_sums(canvas.wanted, starts, size) > 0))
        most = _VALUES_PER_CHUNK // (prod(size) * patches.count * canvas.channels)
        widest = _PIXELS_PER_CHUNK ** (1 / len(size))
        chunks += [(patches, chunk) for chunk in split(chosen, most, widest, shared=True)]
    return chunks


def _mean_depth(depth: Array, starts: Sequence[Array], size: Sequence[int]) -> Array:
    """Of the empty pixels in and around each patch."""
    wide = [min(max(side, _DEPTH_WINDOW), n) for side, n in zip(size, depth.shape, strict=True)]
    starts = [
        np.clip(first - (outer - inner) // 2, 0, length - outer)
        for first, outer, inner, length in zip(starts, wide, size, depth.shape, strict=True)
    ]
    return window_sums(depth, starts, wide) / np.maximum(window_sums(depth > 0, starts, wide), 1)
