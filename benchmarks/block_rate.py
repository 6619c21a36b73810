"""The block solver against the machine's float32 matrix-product rate, and against HALS.

Everything runs in this process on one core, so use a quiet machine.
"""

import argparse
import time
from collections.abc import Callable
from pathlib import Path
from typing import get_args

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.flops import sweep_flops
from benchmarks.images import SAMPLES, centre, load, mosaic
from benchmarks.masks import make_mask
from benchmarks.tables import Row, markdown
from spc_cli import complete, psnr
from spc_cli.core.types import Array
from spc_cli.solver.block import BlockSweep
from spc_cli.solver.completion import Solver
from spc_cli.solver.differences import Differences
from spc_cli.solver.smoothness import Smoothness

_MASK = "entries80"
_RHO = (0.0, 1.0, 1.0)
_SQUARE = 1024
_WHOLE_SIDE = 256
# As the presets solve them, less their additions to the penalty.
_TILES, _TILE_SIDE, _TILE_RANK = 85, 32, 24


def median_seconds(work: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def machine_rate(repeats: int) -> float:
    """Operations a second in one large square product."""
    left, right, out = np.random.default_rng(0).random((3, _SQUARE, _SQUARE), np.float32)
    return 2 * _SQUARE**3 / median_seconds(lambda: np.matmul(left, right, out=out), repeats)


def sweep_row(count: int, side: int, rank: int, repeats: int, peak: float) -> Row:
    strip = mosaic(side, count * side).reshape(side, count, side, 3)
    batch = np.ascontiguousarray(strip.transpose(1, 3, 0, 2), np.float32) / 255
    shape, known = batch.shape[1:], ~make_mask(_MASK, batch.shape)
    smoothness = Smoothness("qv", [Differences((length,)) for length in shape], _RHO)
    start = np.full_like(batch, batch[known].mean())
    solver = BlockSweep(batch, known, start, smoothness, np.random.default_rng(0))
    solver.grow(rank)
    seconds = median_seconds(solver.sweep, repeats)
    flops = count * sweep_flops(shape, _RHO, rank)
    rate = flops / seconds
    name = f"{count} of {side}x{side}x3, rank {rank}"
    return name, flops / 1e9, 1000 * seconds, rate / 1e9, f"{rate / peak:.0%}"


def rate_section(rank: int, repeats: int) -> str:
    with threadpool_limits(1):
        peak = machine_rate(repeats)
        rows = [
            sweep_row(1, _WHOLE_SIDE, rank, repeats, peak),
            sweep_row(_TILES, _TILE_SIDE, _TILE_RANK, repeats, peak),
        ]
    header = ("Batch", "GFLOP a sweep", "ms a sweep", "GFLOP/s", "Share")
    return (
        f"One core multiplies {_SQUARE}x{_SQUARE} float32 matrices at {peak / 1e9:.0f} GFLOP/s.\n"
        "A sweep's matrix products, over the time of the whole sweep:\n\n" + markdown(header, rows)
    )


def solver_section(truth: Array) -> str:
    missing = make_mask(_MASK, truth.shape)
    rows, times = [], {}
    for solver in get_args(Solver):
        start = time.perf_counter()
        result = complete(truth * ~missing, missing, solver=solver)
        times[solver] = time.perf_counter() - start
        figures = (times[solver], psnr(truth, result.data), result.rank, result.iterations)
        rows.append((solver, *figures))
    return (
        f"On {truth.shape[1]}x{len(truth)} under {_MASK}, with the paper's settings, block is "
        f"{times['hals'] / times['block']:.0f} times as fast as hals:\n\n"
        + markdown(("Solver", "Seconds", "PSNR (dB)", "Rank", "Sweeps"), rows)
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.block_rate", description=__doc__)
    add = parser.add_argument
    add("--rank", type=int, default=300, help="of the whole image's sweep (300)")
    add("--repeats", type=int, default=30, help="of each timing, whose median counts (30)")
    add("--image", type=Path, default=SAMPLES / "cat.png", help="for block against hals")
    add("--side", type=int, default=64, help="of its central crop (64); hals takes minutes at 256")
    options = parser.parse_args()
    if min(options.rank, options.repeats, options.side - 3) < 1:
        parser.error("--rank and --repeats must be at least 1, and --side at least 4")
    try:
        truth = centre(load(options.image), options.side, options.side)
    except OSError as error:
        parser.error(str(error))
    print(rate_section(options.rank, options.repeats), end="\n\n", flush=True)
    print(solver_section(truth))


if __name__ == "__main__":
    main()
