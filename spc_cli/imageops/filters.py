"""The filters of `planes`, for pictures of shape (height, width) or (height, width, channels)."""

import numpy as np

from spc_cli.core.types import Array
from spc_cli.imageops import planes


def blur(picture: Array, sigma: float) -> Array:
    return _picture(planes.blur(_planes(picture), sigma)).reshape(picture.shape)


def known_blur(picture: Array, known: Array, sigma: float) -> Array:
    return _picture(planes.known_blur(_planes(picture), known, sigma))


def membrane(values: Array, held: Array, sweeps: int = 2) -> Array:
    return _picture(planes.membrane(_planes(values), _planes(held), sweeps))


def _planes(picture: Array) -> Array:
    return np.ascontiguousarray(np.moveaxis(np.atleast_3d(picture), -1, 0))


def _picture(stack: Array) -> Array:
    return np.ascontiguousarray(np.moveaxis(stack, 0, -1))
