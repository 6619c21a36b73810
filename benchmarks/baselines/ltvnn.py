"""LTVNN: Han et al.'s nuclear norm with linear total variation, one colour at a time."""

import numpy as np
from scipy.fft import dctn, idctn

from benchmarks.baselines.admm import Array, Proximal, minimise, nuclear_norm

# Tuned as HaLRTC was. Gammas of 0.1, 0.3, 1, 3 and 30 score 24.4, 25.5, 26.0, 26.1 and 26.2 dB:
# on photographs the smoothness does the work. 120 iterations gain 0.01 dB over 40.
_GAMMA = 30.0
_ITERATIONS = 40


def ltvnn(
    image: Array, missing: Array, gamma: float = _GAMMA, iterations: int = _ITERATIONS
) -> Array:
    """Minimise ||X||_* + gamma sum (X_v^2 + X_h^2) with the known values held."""
    if image.ndim == 3:
        planes = zip(np.moveaxis(image, 2, 0), np.moveaxis(missing, 2, 0), strict=True)
        return np.dstack([ltvnn(plane, holes, gamma, iterations) for plane, holes in planes])
    terms = [nuclear_norm(0, 1.0), _squared_differences(image.shape, gamma)]
    # Long steps carry values across wide holes, and short ones settle the detail.
    steps = np.geomspace(10, 0.3, iterations) / (gamma + image.size**-0.25)
    return minimise(image, missing, terms, steps)


def _squared_differences(shape: tuple[int, ...], gamma: float) -> Proximal:
    """The cosine transform diagonalises this term."""
    vertical, horizontal = (2 - 2 * np.cos(np.pi * np.arange(n) / n) for n in shape)
    eigenvalues = np.add.outer(vertical, horizontal).astype(np.float32)
    return lambda plane, step: idctn(dctn(plane) / (1 + 2 * gamma * step * eigenvalues))
