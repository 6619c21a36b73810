"""The two public functions."""

from dataclasses import replace
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from spc_cli.errors import OptionError
from spc_cli.inpainting import options
from spc_cli.inpainting.arrays import all_missing, real_array, require_known_channels, to_dtype
from spc_cli.inpainting.axes import check_axes
from spc_cli.inpainting.options import Grid, Rho
from spc_cli.solver.completion import Settings, Solver, fit
from spc_cli.solver.model import Array
from spc_cli.solver.monitor import Callback, Monitor, Stop
from spc_cli.solver.result import Result
from spc_cli.solver.smoothness import Method

Preset = Literal["paper", "fast", "balanced", "best"]


def inpaint(
    data: ArrayLike,
    missing: ArrayLike | None = None,
    *,
    preset: Preset = "balanced",
    method: Method = "qv",
    rho: Rho | None = None,
    axes: str | None = None,
    grid: Grid | None = None,
    sdr: float | None = None,
    nu: float | None = None,
    max_rank: int | None = None,
    rank: int | None = None,
    solver: Solver | None = None,
    seed: int | np.random.Generator = 0,
    time_limit: float | None = None,
    estimate: bool = False,
    threads: int | None = None,
    callback: Callback | None = None,
) -> Result:
    values = real_array(data)
    letters = check_axes(axes, values.shape)
    missing = all_missing(data, values, missing, letters)
    require_known_channels(missing, letters)
    if not missing.any():
        return Result(values.copy(), Stop.NOTHING_MISSING)
    settings = options.paper_settings(
        values.shape,
        letters,
        method=method,
        rho=rho,
        grid=grid,
        sdr=sdr,
        nu=nu,
        max_rank=max_rank,
        rank=rank,
        solver=solver,
    )
    with threadpool_limits(1):
        model, stop, history = fit(
            values, ~missing, settings, np.random.default_rng(seed), Monitor(callback, time_limit)
        )
    return Result(
        np.where(missing, to_dtype(model.to_tensor(), values.dtype), values),
        stop,
        tuple(history),
        model,
    )
