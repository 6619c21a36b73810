"""SPC on batches of overlapping tiles."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import prod

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from spc_cli.core.progress import Step
from spc_cli.core.types import Array
from spc_cli.inpainting.canvas.canvas import Canvas, Proposal
from spc_cli.inpainting.canvas.channels import ChannelPrior
from spc_cli.inpainting.canvas.chunks import split, taper
from spc_cli.inpainting.canvas.holes import corners, lattice, window_sums
from spc_cli.inpainting.stages.sequence import Context
from spc_cli.solver.block import BlockSweep
from spc_cli.solver.differences import Differences
from spc_cli.solver.smoothness import Smoothness

# Large enough to hide the interpreter, small enough to stay in the cache.
_VALUES_PER_BATCH = 1 << 18
# TV wants half the weight of QV, and the paper's rho for it is a twentieth.
_TV_SCALE = 10
_RIDGE = 1e-4
_SWEEPS_PER_RANK = 6
_CHANNEL_TRUST = 0.8
# Tiles and interpolation err differently, so a little of the latter is kept.
_TILE_SHARE = 0.8


@dataclass(frozen=True)
class Tiling:
    side: int
    stride: int
    rank: int
    sweeps: int
    rho: float = 0.02
    """What the paper's rho for images becomes on these tiles, under QV."""
    curvature: float = 3.0
    """The weight of second differences, relative to rho."""
    growing: bool = False
    """Raise the rank step by step, as the paper does, which finds what repeats."""

    @property
    def ranks(self) -> list[int]:
        """The rank in each sweep."""
        if not self.growing:
            return [self.rank] * self.sweeps
        steps = np.geomspace(2, self.rank, max(self.sweeps // _SWEEPS_PER_RANK - 1, 2)).astype(int)
        return [int(steps[min(n // _SWEEPS_PER_RANK, len(steps) - 1)]) for n in range(self.sweeps)]


@dataclass(frozen=True)
class Tiles:
    tiling: Tiling

    def cost(self, canvas: Canvas) -> float:
        return 3

    def apply(self, canvas: Canvas, context: Context) -> list[Step]:
        return fit_tiles(canvas, canvas.anchored, self.tiling, context, _TILE_SHARE)


def fit_tiles(
    canvas: Canvas,
    anchored: Array,
    tiling: Tiling,
    context: Context,
    share: float = 1.0,
) -> list[Step]:
    """Fit a model to the `anchored` values of each tile with a hole."""
    method, rho, run = context.method, context.rho, context.run
    if run.monitor.should_stop():
        return []
    size = [min(tiling.side, length) for length in canvas.space]
    starts = [lattice(n, side, tiling.stride) for n, side in zip(canvas.space, size, strict=True)]
    chosen = corners(starts, window_sums(canvas.wanted, starts, size) > 0)
    batches = split(chosen, _VALUES_PER_BATCH // (prod(size) * canvas.channels))
    axes = tuple(range(len(size)))
    window = taper(size, 2)
    differences = [Differences((length,)) for length in (canvas.channels, *size)]
    scale = tiling.rho * (1 if method == "qv" else _TV_SCALE)
    smoothness = Smoothness(
        method,
        differences,
        [each * scale for each in rho],
        _RIDGE,
        tiling.curvature * (method == "qv"),
    )
    errors, counted = np.zeros(tiling.sweeps), np.zeros(tiling.sweeps)

    def solve(task: tuple[Array, np.random.Generator]) -> tuple[Proposal, list[float], int] | None:
        if run.monitor.should_stop():
            return None
        batch, rng = task
        tiles, known, slots = (
            sliding_window_view(array, size, axes)[tuple(batch.T)]
            for array in (canvas.values, anchored, canvas.slots)
        )
        tiles, known = np.ascontiguousarray(tiles), np.broadcast_to(known, tiles.shape)
        mean = tiles.mean(tuple(range(2, tiles.ndim)), keepdims=True)
        tiles -= mean
        penalty = smoothness
        if not rho[0]:
            prior = ChannelPrior.of(
                np.moveaxis(tiles, 1, -1), range(1, len(size) + 1), _CHANNEL_TRUST
            )
            penalty = replace(smoothness, channel_basis=prior.basis, channel_costs=prior.costs)
        solver = BlockSweep(tiles, known, tiles, penalty, rng)
        trace: list[float] = []
        for rank in tiling.ranks:
            if run.monitor.should_stop():
                return None  # a half-fitted model is worse than the guess it started from
            if rank > solver.rank:
                solver.grow(rank - solver.rank)
            if not trace:
                solver.imitate_start(sweeps=2)
            trace.append(solver.sweep())
        holes = slots >= 0
        values = np.moveaxis(solver.estimate + mean, 1, -1)[holes]
        proposal = Proposal(slots[holes], values, np.broadcast_to(window, holes.shape)[holes])
        return proposal, trace, int(np.count_nonzero(known))

    def proposals() -> Iterator[Proposal]:
        tasks = list(zip(batches, run.rng.spawn(len(batches)), strict=True))
        for proposal, trace, count in filter(None, run.map(solve, tasks, "fitting tiles")):
            errors[:] += trace
            counted[:] += count
            yield proposal

    canvas.blend(proposals(), share)
    if counted.any():
        return list(map(Step, (errors / counted).tolist(), tiling.ranks))
    return []
