"""The `paper` preset: one model of the whole array."""

from dataclasses import replace

import numpy as np

from spc_cli.core.errors import InpaintError
from spc_cli.inpainting.arrays import fill_constant_channels, to_dtype
from spc_cli.inpainting.canvas.chunks import Run
from spc_cli.inpainting.problem import Problem
from spc_cli.solver.completion import Settings, fit
from spc_cli.solver.model import Model
from spc_cli.solver.result import Result

_LARGEST_MODELLED = 1e300


def fill_with_one_model(settings: Settings, run: Run, problem: Problem) -> Result:
    """The model is zero in margins that are wholly ignored."""
    shape = problem.values.shape
    if len(shape) < 2:
        raise InpaintError("the paper's model needs two axes or more; use preset 'balanced'")
    box = tuple(
        part if len(grid) == 1 else slice(0, length)
        for part, grid, length in zip(problem.extent(), settings.grids, shape, strict=True)
    )
    used = problem.part(box)
    known = used.values[~used.unknown]
    if max(-float(known.min()), float(known.max())) > _LARGEST_MODELLED:
        raise InpaintError(
            f"values beyond {_LARGEST_MODELLED:g} overflow the paper's model; "
            "mark them as missing, or use preset 'balanced'"
        )
    grids = [
        grid if len(grid) > 1 else (length,)
        for grid, length in zip(settings.grids, used.values.shape, strict=True)
    ]
    model, stop, history = fit(
        used.values, ~used.unknown, replace(settings, grids=grids), run.rng, run.monitor
    )
    filled = problem.values.copy()
    filled[box][used.missing] = to_dtype(model.to_tensor()[used.missing], filled.dtype)
    # The model only comes within the fit target of a constant.
    fill_constant_channels(filled[box], used)
    factors = [
        np.pad(factor, ((part.start, length - part.stop), (0, 0)))
        for factor, part, length in zip(model.factors, box, shape, strict=True)
    ]
    return Result(filled, stop, tuple(history), Model(model.weights, factors))
