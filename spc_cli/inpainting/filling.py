"""From the options to one function that fills: a preset, inside what changes its view.

Those views are imported where they are needed, to keep the plain command quick to start.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from spc_cli.core.axes import CHANNEL
from spc_cli.core.errors import OptionError
from spc_cli.inpainting.axis_layout import fill_any_axes
from spc_cli.inpainting.canvas.context import Run
from spc_cli.inpainting.fillers.paper import fill_with_one_model
from spc_cli.inpainting.options import FillOptions, paper_settings, rho_per_axis
from spc_cli.inpainting.problem import Fill, Problem
from spc_cli.inpainting.views.circular import fill_circular
from spc_cli.inpainting.views.periodic import fill_periodic
from spc_cli.inpainting.views.remains import fill_past_remains
from spc_cli.solver.completion import SolverSettings
from spc_cli.solver.result import Result


def compose(problem: Problem, options: FillOptions, paper: dict[str, Any], run: Run) -> Fill:
    """`paper` holds the options that only that preset takes. Conflicts are raised at once."""
    if options.preset == "paper":
        _paper_settings(options, paper, problem)
    elif given := [name for name, value in paper.items() if value is not None]:
        raise OptionError(f"{' and '.join(given)} only applies to preset 'paper'; choose that")
    if paper["grid"] and (options.wrap or options.adds_channels):
        raise OptionError("grid cannot be combined with wrap, bayer, period or no blending")
    if options.adds_channels:
        options = _for_new_channels(options, problem, run)

    fill: Fill
    if options.preset == "paper":
        fill = partial(_fill_as_the_paper, options, paper, run)
    else:
        fill = partial(fill_any_axes, options, run)
    is_photograph = options.preset != "paper" and not (
        options.adds_channels or options.measures(problem.values)
    )
    if not options.blend:
        from spc_cli.inpainting.views.categorical.votes import fill_categorical

        fill = partial(fill_categorical, fill, run.monitor, options.classes)
    # One model is periodic by itself, and would leave steps at the sides of a band filled twice.
    if options.wrap and not (options.preset == "paper" and options.blend):
        from spc_cli.inpainting.views.poles import fill_sphere, is_sphere

        flat, fill = fill, partial(fill_periodic, fill, options.wrap, run.monitor)
        if is_photograph and is_sphere(problem, options.wrap):
            fill = partial(fill_sphere, flat, fill, run.monitor)
    if is_photograph and problem.values.dtype.kind == "f":
        from spc_cli.inpainting.views.linear_light import fill_in_logarithm

        fill = partial(fill_in_logarithm, fill)
    if is_photograph and options.texture and problem.axes.removesuffix(CHANNEL) == "yx":
        fill = partial(fill_past_remains, fill)
    if options.period:
        fill = partial(fill_circular, fill, options.period)
    if options.bayer:
        from spc_cli.inpainting.views.mosaic import fill_mosaic, require_mosaic

        require_mosaic(problem)
        fill = partial(fill_mosaic, fill)
    return fill


def _for_new_channels(options: FillOptions, problem: Problem, run: Run) -> FillOptions:
    if options.texture and not options.blend:
        run.notes.append("texture has no effect without blending, since it would mix the classes")
    if options.preset == "paper":
        subject = "colours of the mosaic" if options.blend else "fractions of the classes"
        subject = "cosines and sines" if options.period else subject
        run.notes.append(f"the model describes the {subject}, as channels, and not the data")
    rho = options.rho
    if rho is not None and np.size(rho) > 1 and CHANNEL not in problem.axes:
        rho = [*rho_per_axis(rho, [True] * len(problem.axes)), 0]
    texture = options.texture and options.blend
    return replace(options, rho=rho, texture=texture, measured=not texture)


def _fill_as_the_paper(
    options: FillOptions, paper: dict[str, Any], run: Run, problem: Problem
) -> Result:
    settings = _paper_settings(options, paper, problem)
    return fill_with_one_model(settings, run, problem, options.wrap if options.blend else "")


def _paper_settings(
    options: FillOptions, paper: dict[str, Any], problem: Problem
) -> SolverSettings:
    return paper_settings(
        problem.values.shape,
        problem.axes,
        method=options.method,
        rho=options.rho,
        **paper,
    )
