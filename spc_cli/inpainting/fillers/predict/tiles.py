"""Smooth PARAFAC completion (Yokota et al., 2016) of overlapping tiles, with overlap-add.

The tiles are fitted in batches of (tiles, channels, *size).
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import prod

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from spc_cli.core.progress import Step
from spc_cli.core.types import Array
from spc_cli.imageops.morphology import corners, lattice, window_sums
from spc_cli.inpainting.canvas.canvas import Canvas, Proposal
from spc_cli.inpainting.canvas.channels import ChannelPrior
from spc_cli.inpainting.canvas.chunks import split, taper
from spc_cli.inpainting.canvas.context import Context
from spc_cli.solver.block import BlockSweep
from spc_cli.solver.differences import Differences
from spc_cli.solver.smoothness import Smoothness

# Large enough to hide the interpreter, small enough to stay in the cache.
_VALUES_PER_BATCH = 1 << 18
# TV wants half the weight of QV, and the paper's rho for it is a twentieth.
_TV_SCALE = 10
# Keeps perfectly smooth components, which cost nothing else, from growing to cancel each other.
_RIDGE = 1e-4
# A growing model stays this long at each rank, for the missing values to follow.
_SWEEPS_PER_RANK = 6
# The power of the channel prior, which comes from interpolated values and so is not trusted fully.
# Higher prevents more colour fringes, and greys more real colour detail.
_CHANNEL_TRUST = 0.8
# Sweeps that fit the first guess. With fewer, the random start washes it out.
_WARM_UP_SWEEPS = 2


@dataclass(frozen=True)
class TileModel:
    side: int
    stride: int
    rank: int
    sweeps: int
    rho: float = 0.02
    """What the paper's rho for images becomes on these tiles, under QV."""
    curvature: float = 3.0
    """The weight of second differences, relative to rho."""
    weight: float = 0.8
    """In the result. Tiles and interpolation err differently, so a little of the latter is kept."""
    growing: bool = False
    """Raise the rank step by step, as the paper does, which finds what repeats."""

    @property
    def ranks(self) -> list[int]:
        """The rank in each sweep."""
        if not self.growing:
            return [self.rank] * self.sweeps
        steps = np.geomspace(2, self.rank, max(self.sweeps // _SWEEPS_PER_RANK - 1, 2)).astype(int)
        return [int(steps[min(n // _SWEEPS_PER_RANK, len(steps) - 1)]) for n in range(self.sweeps)]


def fit_tiles(canvas: Canvas, tiling: TileModel, context: Context) -> list[Step]:
    """Fit a model to the anchored values of each tile with a hole."""
    run = context.run
    # One value of rho follows the data from axis to axis; several are taken as given.
    if context.options.rho is None or np.size(context.options.rho) == 1:
        context = replace(context, rho=(context.rho * np.append(canvas.anisotropy, [1])).tolist())
    size = [min(tiling.side, length) for length in canvas.space]
    starts = [lattice(n, side, tiling.stride) for n, side in zip(canvas.space, size, strict=True)]
    chosen = corners(starts, window_sums(canvas.wanted, starts, size) > 0)
    batches = split(chosen, _VALUES_PER_BATCH // (prod(size) * canvas.channels), shared=True)
    axes = tuple(range(len(size)))
    window = taper(size, 2)
    errors, counted = np.zeros(tiling.sweeps), np.zeros(tiling.sweeps)

    def solve(task: tuple[Array, np.random.Generator]) -> tuple[Proposal, list[float], int] | None:
        if run.monitor.should_stop():
            return None
        batch, rng = task
        tiles, known, slots = (
            sliding_window_view(array, size, axes)[tuple(batch.T)]
            for array in (canvas.values, canvas.anchored, canvas.slots)
        )
        if (fit := fit_batch(tiles, known, tiling, context, rng)) is None:
            return None
        estimate, trace = fit
        holes = slots >= 0
        values = np.moveaxis(estimate, 1, -1)[holes]
        proposal = Proposal(slots[holes], values, np.broadcast_to(window, holes.shape)[holes])
        return proposal, trace, int(np.count_nonzero(np.broadcast_to(known, tiles.shape)))

    def proposals() -> Iterator[Proposal]:
        tasks = list(zip(batches, run.rng.spawn(len(batches)), strict=True))
        for proposal, trace, count in filter(None, run.map(solve, tasks, "fitting tiles")):
            errors[:] += trace
            counted[:] += count
            yield proposal

    canvas.blend(proposals(), tiling.weight)
    if counted.any():
        return list(map(Step, (errors / counted).tolist(), tiling.ranks))
    return []


def fit_batch(
    tiles: Array, known: Array, tiling: TileModel, context: Context, rng: np.random.Generator
) -> tuple[Array, list[float]] | None:
    """The models of tiles that hold a first guess, and each sweep's error.

    None if time ran out, since a half-fitted model is worse than the guess that it started from.
    """
    method = context.options.method
    is_quadratic = method == "qv"
    differences = [Differences((length,)) for length in tiles.shape[1:]]
    scale = tiling.rho * (1 if is_quadratic else _TV_SCALE)
    rho = [each * scale for each in (context.rho[-1], *context.rho[:-1])]
    penalty = Smoothness(method, differences, rho, _RIDGE, tiling.curvature * is_quadratic)
    tiles, known = np.array(tiles, order="C"), np.broadcast_to(known, tiles.shape)
    mean = tiles.mean(tuple(range(2, tiles.ndim)), keepdims=True)
    tiles -= mean
    if not rho[0]:
        prior = ChannelPrior.of(np.moveaxis(tiles, 1, -1), range(1, tiles.ndim - 1), _CHANNEL_TRUST)
        penalty = replace(penalty, channel_basis=prior.basis, channel_costs=prior.costs)
    solver = BlockSweep(tiles, known, tiles, penalty, rng)
    trace: list[float] = []
    for rank in tiling.ranks:
        if context.run.monitor.should_stop():
            return None
        if rank > solver.rank:
            solver.grow(rank - solver.rank)
        if not trace:
            solver.imitate_start(_WARM_UP_SWEEPS)
        trace.append(solver.sweep())
    return solver.estimate + mean, trace
