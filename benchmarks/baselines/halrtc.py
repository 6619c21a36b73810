"""HaLRTC: Liu, Musialski, Wonka and Ye's high accuracy low rank tensor completion."""

from collections.abc import Sequence

import numpy as np

from benchmarks.baselines.admm import Array, minimise, nuclear_norm

# Tuned for mean PSNR on the central 160x160 of astronaut.png and coffee.png, under entries90,
# pixels80 and text. Colour weights of 0, 0.01, 0.3, 1 and 3 score 21.4, 21.4, 21.2, 20.5 and
# 18.0 dB, so the colour axis is left out. 200 iterations score no higher than 60.
IMAGE_ALPHA = (1.0, 1.0, 0.0)
_ITERATIONS = 60
# The threshold on the singular values falls between these shares of the tensor's norm.
_FIRST_STEP, _LAST_STEP = 0.3, 0.003


def halrtc(
    tensor: Array,
    missing: Array,
    alpha: Sequence[float] | None = None,
    iterations: int = _ITERATIONS,
) -> Array:
    """Minimise sum_i alpha_i ||X_(i)||_* with the known values held. `alpha` defaults to equal."""
    weights = np.ones(tensor.ndim) if alpha is None else np.array(alpha)
    terms = [nuclear_norm(axis, each) for axis, each in enumerate(weights / weights.sum()) if each]
    steps = np.sqrt(tensor.size) * np.geomspace(_FIRST_STEP, _LAST_STEP, iterations)
    return minimise(tensor, missing, terms, steps)
