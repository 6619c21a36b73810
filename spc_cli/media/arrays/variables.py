"""What the array formats share: which types are usable, and choosing among several arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from spc_cli.core.errors import InpaintError
from spc_cli.core.types import Array
from spc_cli.media.model import Media

DEFAULT_VARIABLE = "data"
MATLAB_DTYPES = {"double": "float64", "single": "float32", "logical": "bool"} | {
    f"{sign}int{bits}": f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}


class SeveralArraysError(InpaintError):
    """The file holds several arrays and none was chosen."""

    names: tuple[str, ...] = ()


def check_dtype(dtype: np.dtype[Any]) -> None:
    if dtype.hasobject:
        raise InpaintError(
            "it holds pickled Python objects, which are unsafe to load; save a numeric array"
        )
    if dtype.kind == "c":
        raise InpaintError(
            "complex numbers are not supported; save the real and imaginary parts as two channels"
        )
    if dtype.kind not in "biuf":
        raise InpaintError(f"it holds {dtype} values, not real numbers; save a numeric array")


def choose_variable(shapes: Mapping[str, tuple[int, ...]], wanted: str | None) -> str:
    """Pick from the numeric arrays of a file. Scalars and vectors yield to a lone larger array."""
    if not shapes:
        raise InpaintError("it holds no plain numeric array; save the array as its own variable")
    listing = ", ".join(
        f"{name} ({'x'.join(map(str, shape)) or 'scalar'})" for name, shape in shapes.items()
    )
    if wanted is not None:
        if wanted not in shapes:
            raise InpaintError(f"it has no numeric array named '{wanted}'; it holds {listing}")
        return wanted
    grids = [name for name, shape in shapes.items() if sum(length > 1 for length in shape) >= 2]
    candidates = grids or list(shapes)
    if len(candidates) == 1:
        return candidates[0]
    error = SeveralArraysError(f"it holds {listing}; choose one with --variable NAME")
    error.names = tuple(shapes)
    raise error


def named_array(data: Array, variable: str, variables: int, details: Any) -> Media:
    """Media for one of the `variables` entries of a file."""
    if variables == 1:
        return Media(data, variable=variable, details=details)
    notes = (f"filling the array '{variable}'",)
    others = "the file's other variables"
    return Media(data, variable=variable, companions=others, notes=notes, details=details)
