"""What a rough mask leaves of an object is hidden from the fill, which would continue it."""

import numpy as np

from spc_cli.inpainting.problem import Fill, Problem
from spc_cli.inpainting.remains.api import remains_in
from spc_cli.solver.result import Result


def fill_past_remains(fill: Fill, problem: Problem) -> Result:
    """For one picture. The remains are judged from known values alone, and come out unchanged."""
    if (remains := remains_in(problem, look_under=False)) is None:
        return fill(problem)
    remains = remains[..., None] if problem.values.ndim > remains.ndim else remains
    result = fill(problem.hiding(remains))
    np.copyto(result.data, problem.values, where=remains)
    return result
