"""The caller's array on its way in, and the filled one on its way out."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spc_cli.core.axes import CHANNEL
from spc_cli.core.errors import InpaintError
from spc_cli.core.types import Array


def real_array(data: ArrayLike) -> Array:
    values = np.asarray(data)
    if values.dtype.kind == "c":
        raise InpaintError("the data is complex; fill its real and imaginary parts as channels")
    if values.dtype.kind not in "biuf":
        raise InpaintError(f"the data has type {values.dtype}; give integers or floats")
    if values.ndim == 0 or values.size == 0:
        raise InpaintError(f"the data has shape {values.shape}; give an array with values in it")
    return values


def all_missing(data: ArrayLike, values: Array, missing: ArrayLike | None, axes: str) -> Array:
    """The union of `missing`, a masked array's mask and the values that are not finite."""
    union = np.broadcast_to(False, values.shape)
    if missing is not None:
        union = _fit_mask(np.asarray(missing), values.shape, axes)
    # The first test spares plain arrays the import of numpy.ma.
    if type(data) is not np.ndarray and isinstance(data, np.ma.MaskedArray):
        union = union | np.ma.getmaskarray(data)
    if values.dtype.kind == "f":
        union = union | ~np.isfinite(values)
    if union.all():
        raise InpaintError("every value is missing; check the mask, which may be inverted")
    return union


def require_known_channels(missing: Array, axes: str) -> None:
    if CHANNEL not in axes:
        return
    for index, channel in enumerate(np.moveaxis(missing, axes.index(CHANNEL), 0)):
        if channel.all():
            raise InpaintError(
                f"channel {index} has no known value, so nothing can predict it; "
                "leave some of it unmasked, or remove the channel"
            )


def fill_constant_channels(values: Array, missing: Array, axes: str) -> None:
    """Where all the known values of a channel are the same, set its missing ones to that."""
    pairs = [(values, missing)]
    if CHANNEL in axes:
        pairs += zip(*(np.moveaxis(each, axes.index(CHANNEL), 0) for each in pairs[0]), strict=True)
    for channel, holes in pairs:
        known = channel[~holes]
        if known.size and known.min() == known.max():
            channel[holes] = known[0]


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


def _fit_mask(mask: Array, shape: tuple[int, ...], axes: str) -> Array:
    """A mask may lack the channel axis, or have the y and x axes alone."""
    if mask.dtype.kind != "b" and not np.isin(mask, (0, 1, 255)).all():
        raise InpaintError(
            "missing is not a boolean array; threshold it first, as in `mask > mask.max() / 2`"
        )
    for letters in (axes, axes.replace(CHANNEL, ""), "yx"):
        spread = tuple(n if axis in letters else 1 for axis, n in zip(axes, shape, strict=True))
        expected = tuple(n for axis, n in zip(axes, shape, strict=True) if axis in letters)
        if mask.shape in (expected, spread):
            return np.broadcast_to(mask.astype(bool, copy=False).reshape(spread), shape)
    raise InpaintError(
        f"missing has shape {mask.shape} but the data has shape {shape} (axes {axes}); "
        "give it the data's shape, with or without the channel axis"
    )
