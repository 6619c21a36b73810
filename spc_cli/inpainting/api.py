"""The two public functions."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from spc_cli.core.axes import check_axes
from spc_cli.core.cores import available_cores
from spc_cli.core.errors import InpaintError, OptionError
from spc_cli.core.progress import Callback, Monitor, Stop
from spc_cli.core.types import Array
from spc_cli.inpainting import options
from spc_cli.inpainting.arrays import (
    all_missing,
    fill_constant_channels,
    real_array,
    require_known_channels,
    to_dtype,
)
from spc_cli.inpainting.canvas.chunks import Run
from spc_cli.inpainting.options import Grid, Rho
from spc_cli.inpainting.tiled import TiledPreset
from spc_cli.inpainting.validation.estimate import predict_rmse
from spc_cli.solver.completion import Settings, Solver, fit
from spc_cli.solver.result import Result
from spc_cli.solver.smoothness import Method

Preset = Literal["paper", "fast", "balanced", "best"]

_LARGEST_MODELLED = 1e300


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
    texture: bool = True,
    estimate: bool = False,
    threads: int | None = None,
    callback: Callback | None = None,
) -> Result:
    """Fill the missing values of an image, a video or a volume, as the command does.

    `missing` is True where a value is missing; it may lack the channel axis. Values that are
    masked or not finite are missing too. `axes` names the axes, as in "tyxc". With `texture`
    off, very wide holes stay smooth instead of borrowing detail from their surroundings.
    `estimate` also predicts the error. `threads` caps the cores used, and never changes the result.

    `grid`, `sdr`, `nu`, `max_rank`, `rank` and `solver` need `preset="paper"`. They and the
    other options are described under `complete`.
    """
    options.require_choice("preset", preset, get_args(Preset))
    options.require_choice("method", method, get_args(Method))
    run = _start(seed, time_limit, callback, threads)
    values = real_array(data)
    letters = check_axes(axes, values.shape)
    holes = all_missing(data, values, missing, letters)
    require_known_channels(holes, letters)
    paper: dict[str, Any] = {"grid": grid, "sdr": sdr, "nu": nu, "max_rank": max_rank}
    paper |= {"rank": rank, "solver": solver}

    solve: Callable[[Array], Result]
    with threadpool_limits(1):
        if preset == "paper":
            settings = options.paper_settings(
                values.shape, letters, method=method, rho=rho, **paper
            )
            solve = partial(_one_model, values, settings, letters, run)
        elif given := [name for name, value in paper.items() if value is not None]:
            raise OptionError(f"{' and '.join(given)} only applies to preset 'paper'; choose that")
        else:
            tiled = TiledPreset(preset, method, rho, texture, run)
            unlabelled_cube = axes is None and letters == "zyx" and holes.any()
            if unlabelled_cube and tiled.last_axis_is_channels(values, holes):
                letters = "yxc"
            solve = partial(_tiles, values, tiled, letters)
        if not holes.any():
            return Result(values.copy(), Stop.NOTHING_MISSING)
        with run.monitor.part(0, 0.4 if estimate else 1):
            result = solve(holes)
        if estimate:
            with run.monitor.part(0.4, 1):
                rmse = predict_rmse(values, holes, letters, lambda mask: solve(mask).data, run)
            result = replace(result, estimated_rmse=rmse)
    run.monitor.report(1, "done", result.rank)
    return replace(result, notes=tuple(dict.fromkeys(run.notes)))


def complete(
    tensor: ArrayLike,
    missing: ArrayLike | None = None,
    *,
    method: Method = "qv",
    rho: Rho | None = None,
    grid: Grid | None = None,
    sdr: float | None = None,
    nu: float | None = None,
    max_rank: int | None = None,
    rank: int | None = None,
    restart: bool = False,
    solver: Solver = "block",
    seed: int | np.random.Generator = 0,
    time_limit: float | None = None,
    callback: Callback | None = None,
) -> Result:
    """The paper's smooth PARAFAC completion of a tensor with two or more axes.

    It minimises ||X - Z||^2 / 2 + sum_r g_r^2 / 2 sum_n rho_n ||L u_r^(n)||_p^p, with p = 2 for
    `method` "qv" and 1 for "tv". `rho` is one value for all smooth axes, or one per axis. `grid`
    maps an axis to the (height, width) of the image flattened into it. The last axis is taken
    as channels, and not smoothed, if it has up to four entries; `rho` per axis overrides that.

    The rank grows until the fit reaches `sdr` decibels (25) or `max_rank` (3000), whenever a
    sweep closes less than `nu` (0.01) of the gap: Algorithm 3. `rank` fixes it instead
    (Algorithm 1), and `restart` solves afresh at every rank (Algorithm 2).

    `callback` gets a `Progress`, and cancels the run by returning True. A run that is cancelled,
    or reaches `time_limit` seconds, returns its best result so far.
    """
    options.require_choice("method", method, get_args(Method))
    run = _start(seed, time_limit, callback, threads=1)
    values = real_array(tensor)
    letters = check_axes(None, values.shape)
    holes = all_missing(tensor, values, missing, letters)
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
        restart=restart,
    )
    with threadpool_limits(1):
        result = _one_model(values, settings, letters, run, holes)
    run.monitor.report(1, "done", result.rank)
    return result


def _start(
    seed: int | np.random.Generator,
    time_limit: float | None,
    callback: Callback | None,
    threads: int | None,
) -> Run:
    options.require_positive("time_limit", time_limit)
    options.require_count("threads", threads)
    if isinstance(seed, int) and seed < 0:
        raise OptionError(f"seed is {seed}; give a whole number of at least 0")
    monitor = Monitor(callback, time_limit)
    return Run(np.random.default_rng(seed), monitor, threads or available_cores())


def _one_model(values: Array, settings: Settings, axes: str, run: Run, missing: Array) -> Result:
    if values.ndim < 2:
        raise InpaintError("the paper's model needs two axes or more; use preset 'balanced'")
    known = values[~missing]
    if max(-float(known.min()), float(known.max())) > _LARGEST_MODELLED:
        raise InpaintError(
            f"values beyond {_LARGEST_MODELLED:g} overflow the paper's model; "
            "mark them as missing, or use preset 'balanced'"
        )
    model, stop, history = fit(values, ~missing, settings, run.rng, run.monitor)
    filled = values.copy()
    filled[missing] = to_dtype(model.to_tensor()[missing], values.dtype)
    # The model only comes within the fit target of a constant.
    fill_constant_channels(filled, missing, axes)
    return Result(filled, stop, tuple(history), model)


def _tiles(values: Array, preset: TiledPreset, axes: str, missing: Array) -> Result:
    filled, history = preset.fill(values, missing, axes)
    return Result(filled, preset.run.monitor.interrupted or Stop.DONE, tuple(history))
