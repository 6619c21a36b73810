"""From the options to one function that fills: a preset, inside what changes its view.

Those views are imported where they are needed, to keep the plain command quick to start.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from spc_cli.core.axes import CHANNEL
from spc_cli.core.errors import OptionError
from spc_cli.inpainting.axis_layout import fill_any_axes
from spc_cli.inpainting.canvas.context import Run
from spc_cli.inpainting.fillers.paper import fill_with_one_model
from spc_cli.inpainting.options import FillOptions, paper_settings, rho_per_axis
from spc_cli.inpainting.problem import Fill, Problem
from spc_cli.inpainting.remains.api import fill_past_remains
from spc_cli.inpainting.views.circular import fill_circular
from spc_cli.inpainting.views.periodic import fill_periodic


def compose(problem: Problem, options: FillOptions, run: Run) -> Fill:
    """Conflicts between the options are raised at once."""
    if options.preset == "paper":
        paper_settings(options, problem)
    elif given := options.paper:
        raise OptionError(f"{' and '.join(given)} only applies to preset 'paper'; choose that")
    if options.paper.get("grid") and (options.wrap or options.adds_channels):
        raise OptionError("grid cannot be combined with wrap, bayer, period or no blending")
    if options.adds_channels:
        options = _for_new_channels(options, problem, run)

    solve = fill_with_one_model if options.preset == "paper" else fill_any_axes
    fill: Fill = partial(solve, options, run)
    is_photograph = options.preset != "paper" and not (
        options.adds_channels or options.measures(problem.values)
    )
    if not options.blend:
        from spc_cli.inpainting.views.categorical.votes import fill_categorical

        fill = partial(fill_categorical, fill, run, options.classes)
    # One model is periodic by itself, and would leave steps at the sides of a band filled twice.
    if options.wrap and not (options.preset == "paper" and options.blend):
        from spc_cli.inpainting.views.poles import fill_sphere, is_sphere

        flat, fill = fill, partial(fill_periodic, fill, options.wrap, run)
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
