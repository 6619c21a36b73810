"""The floating-point operations in the matrix products of one block sweep."""

from collections.abc import Sequence
from math import prod

from spc_cli.solver.block import INNER_STEPS

# Of each smooth factor: the start and the target into the cosine basis, and the solution back.
_TRANSFORMS = 3


def sweep_flops(shape: Sequence[int], rho: Sequence[float], rank: int) -> int:
    """For one tensor under the paper's QV penalty. Elementwise work is not counted."""
    contractions = 3 * prod(shape) * rank  # one for each side of the cut, and the new estimate
    grams = (INNER_STEPS + 2) * sum(shape) * rank**2  # F G at the start and each step, then F' F
    cosines = _TRANSFORMS * rank * sum(n**2 for n, each in zip(shape, rho, strict=True) if each)
    return 2 * (contractions + grams + cosines)
