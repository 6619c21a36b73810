"""From the options to one function that fills: a preset, inside what changes its view."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from spc_cli.core.axes import CHANNEL
from spc_cli.core.errors import OptionError
from spc_cli.inpainting import options
from spc_cli.inpainting.canvas.chunks import Run
from spc_cli.inpainting.mosaic import fill_mosaic, require_mosaic
from spc_cli.inpainting.options import Manner
from spc_cli.inpainting.paper import fill_with_one_model
from spc_cli.inpainting.problem import Fill, Problem
from spc_cli.inpainting.tiled import TiledPreset
from spc_cli.inpainting.unblended.votes import fill_unblended
from spc_cli.inpainting.wrapping import fill_around
from spc_cli.solver.completion import Settings
from spc_cli.solver.result import Result


def compose(problem: Problem, manner: Manner, paper: dict[str, Any], run: Run) -> Fill:
    """`paper` holds the options that only that preset takes. Conflicts are raised at once."""
    if manner.preset == "paper":
        _paper_settings(manner, paper, problem)
    elif given := [name for name, value in paper.items() if value is not None]:
        raise OptionError(f"{' and '.join(given)} only applies to preset 'paper'; choose that")
    if paper["grid"] and (manner.wrap or manner.bayer or not manner.blend):
        raise OptionError("grid cannot be combined with wrap, bayer or no blending; drop one")
    if manner.bayer or not manner.blend:
        manner = _for_new_channels(manner, problem, run)

    fill: Fill
    if manner.preset == "paper":
        fill = partial(_fill_as_the_paper, manner, paper, run)
    else:
        fill = TiledPreset(manner, run).fill
    if not manner.blend:
        fill = partial(fill_unblended, fill, run.monitor)
    # One model closes its circles by itself, and would leave steps at the sides of a mended band.
    if manner.wrap and not (manner.preset == "paper" and manner.blend):
        fill = partial(fill_around, fill, manner.wrap, run.monitor)
    if manner.bayer:
        require_mosaic(problem)
        fill = partial(fill_mosaic, fill)
    return fill


def _for_new_channels(manner: Manner, problem: Problem, run: Run) -> Manner:
    """The preset will see channels that the data lacks: sites of the mosaic, or classes."""
    if manner.texture and not manner.blend:
        run.notes.append("texture has no effect without blending, since it would mix the classes")
    if manner.preset == "paper":
        subject = "colours of the mosaic" if manner.blend else "shares of the classes"
        run.notes.append(f"the model describes the {subject}, as channels, and not the data")
    rho = manner.rho
    if rho is not None and np.size(rho) > 1 and CHANNEL not in problem.axes:
        rho = [*options.rho_per_axis(rho, [True] * len(problem.axes)), 0]
    return replace(manner, rho=rho, texture=manner.texture and manner.blend)


def _fill_as_the_paper(manner: Manner, paper: dict[str, Any], run: Run, problem: Problem) -> Result:
    settings = _paper_settings(manner, paper, problem)
    return fill_with_one_model(settings, run, problem, manner.wrap if manner.blend else "")


def _paper_settings(manner: Manner, paper: dict[str, Any], problem: Problem) -> Settings:
    return options.paper_settings(
        problem.values.shape, problem.axes, method=manner.method, rho=manner.rho, **paper
    )
