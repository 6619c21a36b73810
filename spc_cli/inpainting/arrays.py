"""The caller's array on its way in, and the filled one on its way out."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spc_cli.core.axes import CHANNEL, check_axes
from spc_cli.core.errors import InpaintError
from spc_cli.core.marks import stored
from spc_cli.core.mask_axes import fit_mask
from spc_cli.core.types import Array, Box
from spc_cli.imageops.morphology import along
from spc_cli.inpainting.problem import Problem


def real_array(data: ArrayLike) -> Array:
    values = np.asarray(data)
    if values.dtype.kind == "c":
        raise InpaintError("the data is complex; fill its real and imaginary parts as channels")
    if values.dtype.kind not in "biuf":
        raise InpaintError(f"the data has type {values.dtype}; give integers or floats")
    if values.ndim == 0 or values.size == 0:
        raise InpaintError(f"the data has shape {values.shape}; give an array with values in it")
    return values


def make_problem(
    data: ArrayLike, missing: ArrayLike | None, ignore: ArrayLike | None, letters: str | None
) -> Problem:
    """Missing are `missing`, masked values and those that are not finite, unless ignored."""
    values = real_array(data)
    axes = check_axes(letters, values.shape)

    def fitted(name: str, mask: ArrayLike) -> Array:
        return np.broadcast_to(fit_mask(name, np.asarray(mask), values.shape, axes), values.shape)

    union = np.broadcast_to(False, values.shape)
    if missing is not None:
        union = fitted("missing", missing)
    # The first test spares plain arrays the import of numpy.ma.
    if type(data) is not np.ndarray and isinstance(data, np.ma.MaskedArray):
        union = union | np.ma.getmaskarray(data)
    if values.dtype.kind == "f":
        union = union | ~np.isfinite(values)
    if stored(union).all():
        raise InpaintError("every value is missing; check the mask, which may be inverted")
    if ignore is not None:
        ignored = fitted("ignore", ignore)
        if ignored.any():
            wanted = np.broadcast_to(stored(union) & ~stored(ignored), values.shape)
            return Problem(values, wanted, ignored, axes)
    return Problem(values, union, None, axes)


def masked_like(data: ArrayLike, filled: Array, problem: Problem) -> Array:
    """What was masked and is ignored stays masked. If nothing does, the array is a plain one."""
    if problem.ignored is None or not np.ma.is_masked(data):
        return filled
    assert isinstance(data, np.ma.MaskedArray)
    left = np.ma.getmaskarray(data) & problem.ignored
    return np.ma.MaskedArray(filled, left, fill_value=data.fill_value) if left.any() else filled


def require_known_channels(problem: Problem) -> None:
    """A channel needs a known value only if it has a missing one."""
    if problem.ignored is not None and problem.unknown.all() and problem.missing.any():
        raise InpaintError(
            "every value is missing or ignored; check what is ignored, which may be inverted"
        )
    for index, channel in enumerate(_channels(problem.values.shape, problem.axes)):
        if stored(problem.unknown[channel]).all() and problem.missing[channel].any():
            raise InpaintError(
                f"channel {index} has no known value, so nothing can predict it; "
                "leave some of it unmasked, or remove the channel"
            )


def fill_constant_channels(filled: Array, problem: Problem) -> None:
    """Where all the known values of a channel are the same, set its missing ones to that."""
    for channel in [(), *_channels(filled.shape, problem.axes)]:
        known = filled[channel][~problem.unknown[channel]]
        if known.size and known.min() == known.max():
            filled[channel][problem.missing[channel]] = known[0]


def _channels(shape: tuple[int, ...], axes: str) -> list[Box]:
    """An index for each channel, or none if there is no such axis."""
    axis = axes.find(CHANNEL)
    return [along(axis, slice(n, n + 1)) for n in range(shape[axis] if axis >= 0 else 0)]


def to_dtype(values: Array, dtype: np.dtype[Any]) -> Array:
    """The nearest values that `dtype` can hold."""
    if dtype.kind == "b":
        return values >= 0.5
    if dtype.kind == "f":
        largest = min(float(np.finfo(dtype).max), float(np.finfo(values.dtype).max))
        return np.clip(values, -largest, largest).astype(dtype)
    limits = np.iinfo(dtype)
    # The largest 64-bit integers round up as floats, and would wrap around.
    highest = np.nextafter(float(limits.max), 0) if dtype.itemsize == 8 else limits.max
    return np.clip(np.rint(values, dtype=np.float64), limits.min, highest).astype(dtype)
