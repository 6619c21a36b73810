"""Boundary cross-validation: known values around each hole are hidden, and then predicted.

Errors and their ratios are maps of the shape of the canvas's space.
"""

import numpy as np
from scipy.ndimage import distance_transform_cdt, maximum_filter, uniform_filter

from spc_cli.core.types import Array
from spc_cli.imageops.morphology import dilate
from spc_cli.imageops.resample import double, halve, push_pull
from spc_cli.inpainting.canvas.canvas import Canvas

# The hidden band is this much narrower than its hole is deep. A wider one tests a harder problem.
_DEPTH_PER_WIDTH = 4
# The greatest fraction of the known values that is hidden around shallow holes, and deep ones.
# More is better evidence, and leaves less to predict it from.
_SHALLOW_FRACTION, _DEEP_FRACTION = 0.15, 0.5
# Errors are pooled in cells of 2 ** this many pixels each way, by the number of axes.
# Larger cells are steadier, and follow a change of terrain less closely.
_CELL_HALVINGS = {1: 6, 2: 3, 3: 2, 4: 1}
# This many hidden pixels weigh as much as the evidence from further away. Fewer trust chance.
_CONVINCING = 32
# Squared errors below this, in z-scores, are rounding.
_NEGLIGIBLE = 1e-12


class BoundaryCrossValidation:
    """The `held` values, shaped like `canvas.known`, and the canvas without them."""

    def __init__(self, canvas: Canvas, rng: np.random.Generator) -> None:
        self._canvas = canvas
        self.depth = np.zeros(canvas.space, np.int32)
        """How far the wanted pixels are from known values, without a limit."""
        planes = [self._hold(known, rng) for known in np.moveaxis(canvas.known, -1, 0)]
        self.held = np.stack(planes, -1)
        self.pixels = np.asarray(self.held.any(-1))

    def trial(self, where: Array | bool = True) -> Canvas:
        """A new canvas, on which the holes and their boundaries are wanted `where` it is asked."""
        canvas, known = self._canvas, self._canvas.known & ~self.held
        wanted = (canvas.wanted | self.pixels) & where
        return Canvas(canvas.values * known, known, canvas.anisotropy, wanted)

    def errors(self, filled: Array) -> Array:
        """The mean squared error of each pixel's held values, and zero where it has none."""
        errors = np.square(filled - self._canvas.values) * self.held
        return errors.mean(-1) * self.held.shape[-1] / np.maximum(self.held.sum(-1, np.float32), 1)

    def _hold(self, known: Array, rng: np.random.Generator) -> Array:
        holes, count = self._canvas.wanted & ~known, np.count_nonzero(known)
        held = dilate(holes) & known
        fraction = _SHALLOW_FRACTION * count / max(int(np.count_nonzero(held)), 1)
        held[held] = rng.random(np.count_nonzero(held)) < fraction
        depth = distance_transform_cdt(~known) * holes
        np.maximum(self.depth, depth, out=self.depth)
        width = 1
        while (deep := depth >= _DEPTH_PER_WIDTH * width).any():
            reach = (_DEPTH_PER_WIDTH + 1) * width
            wider = held | (maximum_filter(deep, 2 * reach + 1) & known)
            if np.count_nonzero(wider) > _DEEP_FRACTION * count:
                break
            held, width = wider, width + (width + 1) // 2
        return held if np.count_nonzero(held) < count else np.zeros_like(held)


def error_ratio(errors: Array, other_errors: Array, tested: Array) -> Array:
    """At every pixel, the ratio of two RMS errors on the `tested` pixels around it."""
    sums = np.stack([errors * tested, other_errors * tested, tested], -1)
    spaces = []
    for _ in range(_CELL_HALVINGS[tested.ndim]):
        spaces.append(sums.shape[:-1])
        sums = halve(sums)
    own, other = (
        np.maximum(uniform_filter(sums[..., n : n + 1], 3, np.float64), 0) + _NEGLIGIBLE
        for n in (0, 1)
    )
    # Logarithms keep one bright star from deciding for the sky far away from it.
    weights = sums[..., 2:] / _CONVINCING
    logs = push_pull(np.log(own / other) / 2 * weights, weights).astype(np.float32)
    for space in reversed(spaces):
        logs = double(logs, space)
    return np.exp(logs[..., 0])


def typical_error(errors: Array, tested: Array, window: int) -> Array:
    """At every pixel, the RMS error that is usual on the `tested` pixels nearest to it."""
    counts = tested.astype(np.float32)
    local = uniform_filter(errors, window)[tested] / uniform_filter(counts, window)[tested]
    logs = np.zeros_like(counts)
    logs[tested] = np.log(np.maximum(local, _NEGLIGIBLE)) / 2
    return np.exp(push_pull(logs[..., None], counts[..., None])[..., 0])
