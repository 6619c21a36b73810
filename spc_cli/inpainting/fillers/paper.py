"""The `paper` preset: one model of the whole array."""

import numpy as np

from spc_cli.core.errors import InpaintError
from spc_cli.core.marks import count
from spc_cli.core.types import Array
from spc_cli.inpainting.arrays import fill_constant_channels, to_dtype
from spc_cli.inpainting.canvas.chunks import ramp
from spc_cli.inpainting.canvas.context import Choice, Run
from spc_cli.inpainting.options import FillOptions, paper_settings
from spc_cli.inpainting.problem import Problem
from spc_cli.inpainting.views.periodic import overlap
from spc_cli.solver.completion import fit
from spc_cli.solver.model import Model
from spc_cli.solver.result import Result

_LARGEST_MODELLED = 1e300  # a weight is a norm over all values, and must stay finite


def fill_with_one_model(options: FillOptions, run: Run, problem: Problem) -> Result:
    """The model is zero in margins that are wholly ignored.

    A periodic axis is modelled with its ends overlapping. Fading these into each other is
    linear in that axis's factor, so the result is still one model.
    """
    shape, grids = problem.values.shape, paper_settings(options, problem).grids
    wrap = options.wrap if options.blend else ""
    if len(shape) < 2:
        raise InpaintError("the paper's model needs two axes or more; use preset 'balanced'")
    margins = [overlap(n) if a in wrap else 0 for a, n in zip(problem.axes, shape, strict=True)]
    box = tuple(
        slice(0, shape[axis]) if margins[axis] or len(grids[axis]) > 1 else part
        for axis, part in enumerate(problem.extent())
    )
    used = problem.part(box)
    known = used.values[~used.unknown]
    if max(-float(known.min()), float(known.max())) > _LARGEST_MODELLED:
        raise InpaintError(
            f"values beyond {_LARGEST_MODELLED:g} overflow the paper's model; "
            "mark them as missing, or use preset 'balanced'"
        )
    modelled = _overlapped(used, margins)
    settings = paper_settings(options, modelled)
    model, stop, history = fit(modelled.values, ~modelled.unknown, settings, run.rng, run.monitor)
    if any(margins):
        model = _normalised(model.weights, list(map(_folded, model.factors, margins)))
    filled = problem.values.copy()
    filled[box][used.missing] = to_dtype(model.to_tensor()[used.missing], filled.dtype)
    # The model only comes within the fit target of a constant.
    fill_constant_channels(filled[box], used)
    factors = [
        np.pad(factor, ((part.start, length - part.stop), (0, 0)))
        for factor, part, length in zip(model.factors, box, shape, strict=True)
    ]
    run.filled[Choice("paper", "one model of the whole array was asked for")] += count(used.missing)
    return Result(filled, stop, tuple(history), Model(model.weights, factors))


def _overlapped(problem: Problem, margins: list[int]) -> Problem:
    if not any(margins):
        return problem
    return problem.map(lambda array: np.pad(array, [(m, m) for m in margins], "wrap"))


def _folded(factor: Array, margin: int) -> Array:
    if not margin:
        return factor
    fade = ramp(2 * margin)[:, None]
    ends = fade * factor[: 2 * margin] + (1 - fade) * factor[-2 * margin :]
    return np.roll(np.concatenate([ends, factor[2 * margin : -2 * margin]]), -margin, 0)


def _normalised(weights: Array, factors: list[Array]) -> Model:
    norms = [np.maximum(np.linalg.norm(factor, axis=0), 1e-30) for factor in factors]
    units = [factor / norm for factor, norm in zip(factors, norms, strict=True)]
    return Model(weights * np.prod(norms, 0), units)
