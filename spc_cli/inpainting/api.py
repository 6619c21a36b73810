"""The two public functions."""

from collections import Counter
from dataclasses import replace
from functools import partial
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from spc_cli.core.cores import available_cores
from spc_cli.core.errors import OptionError
from spc_cli.core.marks import count, stored
from spc_cli.core.progress import Callback, Monitor, Stop
from spc_cli.inpainting import options
from spc_cli.inpainting.arrays import make_problem, masked_like, require_known_channels
from spc_cli.inpainting.axis_layout import last_axis_is_channels
from spc_cli.inpainting.canvas.context import Run
from spc_cli.inpainting.fillers.paper import fill_with_one_model
from spc_cli.inpainting.filling import compose
from spc_cli.inpainting.options import FillOptions, Grid, Rho
from spc_cli.inpainting.ordering import unordered_hint
from spc_cli.inpainting.problem import Problem
from spc_cli.inpainting.views.circular import nearest_turn
from spc_cli.solver.completion import Solver
from spc_cli.solver.result import Result, apportioned
from spc_cli.solver.smoothness import Method

Preset = Literal["paper", "fast", "balanced", "best"]


def inpaint(
    data: ArrayLike,
    missing: ArrayLike | None = None,
    *,
    ignore: ArrayLike | None = None,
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
    texture: bool | None = None,
    measured: bool | None = None,
    wrap: str | None = None,
    blend: bool = True,
    classes: bool = False,
    period: float | None = None,
    bayer: bool = False,
    one_shot: bool = False,
    estimate: bool = False,
    threads: int | None = None,
    callback: Callback | None = None,
) -> Result:
    """Fill the missing values of an image, a video or a volume.

    Parameters
    ----------
    data : array_like, such as (rows, columns) or (frames, rows, columns, channels)
        Integers or floats. Masked values, and those that are not finite, count as missing.
    missing : array_like of bool, optional
        True where a value is missing. It has the shape of `data`, that shape without the
        channels, or (rows, columns).
    ignore : array_like of bool, optional
        True where a value is neither filled nor used. Shaped like `missing`, which it overrides.
    preset : {"balanced", "fast", "best", "paper"}
        The effort. "paper" fits one model to the whole array, as `complete` does.
    method : {"qv", "tv"}
        The smoothness penalty: quadratic variation or total variation.
    rho : float or sequence of float, optional
        The weight of that penalty, for all smooth axes or for each axis.
    axes : str, optional
        A letter for each axis, as in "tyxc": x, y and z for space, t for time, c for channels
        and n for items in no order. By default it is guessed from the shape.
    grid, sdr, nu, max_rank, rank, solver : optional
        As for `complete`. They need ``preset="paper"``.
    seed : int or numpy.random.Generator
        Equal seeds give equal results.
    time_limit : float, optional
        Seconds after which the best result so far is returned.
    texture : bool, optional
        Whether solid holes get detail that is copied from their surroundings. That looks right,
        but has a larger error. By default it is on for 8 bits, and for three or four channels.
    measured : bool, optional
        Whether values of over 8 bits are measurements, which splines may fill and carry past the
        known range, and not a picture's light. By default they are if `texture` is off.
    wrap : str, optional
        The letters of the periodic axes. With "x", a picture twice as wide as high is taken as a
        full panorama, with a pole in its first and last row.
    blend : bool
        If False, each filled value belongs to one class or surface, and never lies between two.
    classes : bool
        Whether every value is a class, however many there are. It turns `blend` off.
    period : float, optional
        A full turn, such as 360, if the values are directions.
    bayer : bool
        Whether the picture is a 2x2 colour mosaic.
    one_shot : bool
        Whether the frames of a video are known to hold no cut, so that none is looked for.
    estimate : bool
        Whether to predict the error too, from held-back values. It takes over twice as long.
    threads : int, optional
        The most cores to use; by default all. It never changes the result.
    callback : callable, optional
        Gets a `Progress` from time to time, and cancels the run by returning True.

    Returns
    -------
    Result
        Its `data` is a new array of the shape and type of `data`, in which only missing values
        differ. It is a masked array if masked values were ignored.

    Raises
    ------
    InpaintError
        If the data or a mask cannot be used. An `OptionError` if an option cannot.

    Examples
    --------
    >>> import numpy as np
    >>> ramp = np.add.outer(np.arange(32.0), np.arange(32.0))
    >>> hole = np.zeros((32, 32), bool)
    >>> hole[12:16, 12:16] = True
    >>> result = inpaint(np.where(hole, 0, ramp), hole)
    >>> bool(abs(result.data - ramp).max() < 0.5)
    True
    """
    options.require_choice("preset", preset, get_args(Preset))
    options.require_choice("method", method, get_args(Method))
    run = _start(seed, time_limit, callback, threads)
    problem = make_problem(data, missing, ignore, axes)
    values, letters = problem.values, problem.axes
    require_known_channels(problem)
    options.require_positive("period", period)
    blend = blend and not classes
    period = period if blend else None
    if texture is None:
        texture = blend and not (bayer or period) and options.is_picture(values, letters)
    fill_options = FillOptions(
        preset,
        method,
        rho,
        texture,
        options.wrapped_axes(wrap, letters),
        blend,
        bayer,
        classes,
        period,
        one_shot,
        measured=not texture and measured is not False,
        paper=options.given(grid=grid, sdr=sdr, nu=nu, max_rank=max_rank, rank=rank, solver=solver),
    )
    fill = compose(problem, fill_options, run)
    if not stored(problem.missing).any():
        return Result(masked_like(data, values.copy(), problem), Stop.NOTHING_MISSING)

    with threadpool_limits(1):
        unlabelled_cube = axes is None and letters == "zyx" and preset != "paper"
        unlabelled_cube &= not (fill_options.wrap or bayer or period) and blend
        if unlabelled_cube and last_axis_is_channels(problem, run):
            problem = replace(problem, axes="yxc")
        if not bayer and blend and not options.has_colour(values, problem.axes):
            run.notes.extend(unordered_hint(problem))
        with run.monitor.part(0, 0.4 if estimate else 1):
            result = fill(problem)
        result = _with_fillers(result, problem, run)
        if estimate:
            from spc_cli.inpainting.validation.estimate import predict_rmse

            fill = partial(nearest_turn, fill, period) if period else fill
            with run.monitor.part(0.4, 1):
                result = replace(result, estimated_rmse=predict_rmse(problem, fill, run))
    run.monitor.report(1, "done", result.rank)
    filled = masked_like(data, result.data, problem)
    return replace(result, data=filled, notes=tuple(dict.fromkeys(run.notes)))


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
    """Smooth PARAFAC tensor completion, as in the paper (Yokota et al., 2016).

    It minimises ||X - Z||^2 / 2 + sum_r g_r^2 / 2 sum_n rho_n ||L u_r^(n)||_p^p. By default the
    rank grows as in the paper's Algorithm 3.

    Parameters
    ----------
    tensor : array_like with two or more axes
        Masked values, and those that are not finite, count as missing. A last axis of up to
        four entries is taken as channels, and is not smoothed unless `rho` says so.
    missing : array_like of bool, optional
        True where a value is missing. Shaped as for `inpaint`.
    method : {"qv", "tv"}
        The penalty's norm: p = 2 or p = 1.
    rho : float or sequence of float, optional
        The penalty's weight, for all smooth axes or for each axis. By default the paper's.
    grid : mapping of int to (int, int), optional
        For an axis into which an image was flattened, that image's height and width.
    sdr : float, optional
        The rank grows until the fit to the known values reaches this many decibels (25).
    nu : float, optional
        It grows whenever a sweep closes less than this fraction of the gap (0.01).
    max_rank : int, optional
        Where it stops growing (3000).
    rank : int, optional
        A fixed rank instead (Algorithm 1).
    restart : bool
        Whether to solve afresh at every rank (Algorithm 2).
    solver : {"block", "hals"}
        Whether to update whole factor matrices or, as in the paper, one component at a time.
    seed, time_limit, callback
        As for `inpaint`.

    Returns
    -------
    Result
        With the filled tensor as `data`, of the same shape and type, and the fitted `model`.

    Raises
    ------
    InpaintError
        If the tensor or the mask cannot be used. An `OptionError` if an option cannot.

    Examples
    --------
    >>> import numpy as np
    >>> table = np.outer(np.linspace(1, 2, 20), np.linspace(3, 4, 30))
    >>> lost = np.random.default_rng(0).random(table.shape) < 0.5
    >>> result = complete(np.where(lost, np.nan, table), rank=1, rho=0.01)
    >>> result.model.rank, bool(abs(result.data - table).max() < 0.1)
    (1, True)
    """
    options.require_choice("method", method, get_args(Method))
    run = _start(seed, time_limit, callback, threads=1)
    problem = make_problem(tensor, missing, None, None)
    paper = options.given(
        grid=grid, sdr=sdr, nu=nu, max_rank=max_rank, rank=rank, solver=solver, restart=restart
    )
    fill_options = FillOptions("paper", method, rho, texture=False, paper=paper)
    with threadpool_limits(1):
        result = _with_fillers(fill_with_one_model(fill_options, run, problem), problem, run)
    run.monitor.report(1, "done", result.rank)
    return result


def _with_fillers(result: Result, problem: Problem, run: Run) -> Result:
    """A change of view may have filled more values than are missing, or fewer."""
    choices, fillers = +run.filled, Counter[str]()
    for choice, filled in choices.items():
        fillers[choice.filler] += filled
    reasons = tuple(f"{filler}: {reason}" for filler, reason in choices)
    return replace(result, fillers=apportioned(fillers, count(problem.missing)), reasons=reasons)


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
