"""Photographs of high dynamic range are filled in the logarithm of their light.

In linear light one sun sets the scale for everything, so shadows have no detail to match, and the
least trace of the sun in an average lights up the fill. The transform is the inverse hyperbolic
sine, which is a logarithm that also takes zero and negative values.
"""

from dataclasses import replace

import numpy as np

from spc_cli.core.axes import CHANNEL
from spc_cli.imageops.morphology import dilate
from spc_cli.inpainting.arrays import to_dtype
from spc_cli.inpainting.problem import Fill, Problem
from spc_cli.solver.result import Result

# Below this percentile of the light, the transform is linear. A lower one amplifies the noise of
# the darkest pixels, and a higher one flattens the shadows.
_SHADOWS = 10
# Light is linear if its peak is this many times the shadows. Values that stay within 1 are usually
# an 8-bit picture divided by 255, so for them the ratio must be beyond any that 8 bits can hold.
_LEAST_RATIO, _LEAST_RATIO_WITHIN_ONE = 64, 1024
# The shadows count as no darker than this fraction of the peak, however near zero they are.
_GREATEST_RATIO = 1e8
# The fill sees no light above this multiple of the brightest that touches a hole, so a sun nearby
# is neither copied nor makes the fill ring. A lower multiple would dim the highlights of a texture.
_HEADROOM = 8
_SAMPLE_SIZE = 1 << 18


def fill_in_logarithm(fill: Fill, problem: Problem) -> Result:
    """For floats. Those of ordinary range, and whole numbers, are filled as they are."""
    values, known = problem.values, ~problem.unknown
    light = values[known & (values > 0)]
    sample = light[:: len(light) // _SAMPLE_SIZE | 1].astype(np.float64)
    if (sample == np.rint(sample)).all():
        return fill(problem)
    peak = float(light.max())
    shadows = max(float(np.percentile(sample, _SHADOWS)), peak / _GREATEST_RATIO)
    if peak < shadows * (_LEAST_RATIO if peak > 1 else _LEAST_RATIO_WITHIN_ONE):
        return fill(problem)
    del light
    space = tuple(axis for axis, letter in enumerate(problem.axes) if letter != CHANNEL)
    beside = known & dilate(problem.missing)
    low = np.min(values, space, keepdims=True, where=known, initial=np.inf).astype(np.float64)
    high = np.max(values, space, keepdims=True, where=known, initial=-np.inf).astype(np.float64)
    edge = np.max(values, space, keepdims=True, where=beside, initial=0).astype(np.float64)
    high = np.where(edge > 0, np.minimum(high, _HEADROOM * edge), high)

    logarithm = np.where(known, values, 0).astype(np.result_type(values, np.float32), copy=False)
    np.minimum(logarithm, high, out=logarithm)
    np.arcsinh(np.divide(logarithm, shadows, out=logarithm), out=logarithm)
    result = fill(replace(problem, values=logarithm))

    # Rounding must not take a channel out of its range: an opaque alpha has to stay exactly 1.
    holes, filled = problem.missing, values.copy()
    restored = np.sinh(result.data[holes].astype(np.float64)) * shadows
    limits = (np.broadcast_to(limit, holes.shape)[holes] for limit in (low, high))
    filled[holes] = to_dtype(np.clip(restored, *limits), values.dtype)
    return replace(result, data=filled)
