"""What the attributes of the CF conventions say about a variable's numbers."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from spc_cli.core.errors import InpaintError
from spc_cli.core.types import Array
from spc_cli.media.arrays.coding import Coding

Attributes = Mapping[Any, Any]


def coding_of(stored: np.dtype[Any], attributes: Attributes) -> Coding:
    dtype = stored.newbyteorder("=")
    kind = {"true": "u", "false": "i"}.get(str(attributes.get("_Unsigned")).lower())
    if kind and dtype.kind in "iu":
        dtype = np.dtype(f"{kind}{dtype.itemsize}")
    scale, offset = (_numbers(attributes, key)[:1] for key in ("scale_factor", "add_offset"))
    is_single = dtype.itemsize <= 2 and all(n.dtype == np.float32 for n in (*scale, *offset))
    markers = (_as_marker(_with_sign(number, dtype), dtype) for number in _declared(attributes))
    coding = Coding(
        dtype,
        tuple(dict.fromkeys(marker for marker in markers if marker is not None)),
        scale=float(next(iter(scale), 1)),
        offset=float(next(iter(offset), 0)),
        precision=np.float32 if is_single else np.float64,
    )
    if coding.scale == 0 or not math.isfinite(coding.scale + coding.offset):
        raise InpaintError(
            f"scale_factor {coding.scale:g} and add_offset {coding.offset:g} give no values; "
            "correct these attributes"
        )
    return coding._replace(valid=_valid_range(coding, attributes))


def flags_only_mark_gaps(dtype: np.dtype[Any], attributes: Attributes) -> bool:
    """Whether all `flag_values` are outside the valid range, as in maps of ice concentration."""
    coding = coding_of(dtype, attributes)
    flags = [_with_sign(flag, coding.dtype) for flag in _numbers(attributes, "flag_values")]
    return bool(flags) and not any(coding.valid[0] <= flag <= coding.valid[1] for flag in flags)


def declares_nan(attributes: Attributes) -> bool:
    return not all(map(math.isfinite, _declared(attributes)))


def _declared(attributes: Attributes) -> list[Any]:
    return [*_numbers(attributes, "_FillValue"), *_numbers(attributes, "missing_value")]


def _numbers(attributes: Attributes, key: str) -> Array:
    """Some programs write numbers as text."""
    found = np.ravel(attributes.get(key, ()))
    try:
        return found if found.dtype.kind in "iuf" else np.array([float(item) for item in found])
    except (TypeError, ValueError):
        return np.empty(0)


def _with_sign(number: Any, dtype: np.dtype[Any]) -> Any:
    """Under _Unsigned, attributes are stored in the type of the other sign, as the data is."""
    is_twin = {number.dtype.kind, dtype.kind} == {"i", "u"} and number.itemsize == dtype.itemsize
    return number.view(dtype) if is_twin else number


def _as_marker(number: Any, dtype: np.dtype[Any]) -> float | None:
    """None if the type cannot hold it, or if it is missing without being declared."""
    if dtype.kind == "f":
        with np.errstate(over="ignore"):
            marker = float(dtype.type(number))
        return marker if math.isfinite(marker) else None
    is_held = float(number).is_integer() and np.iinfo(dtype).min <= number <= np.iinfo(dtype).max
    return int(number) if is_held else None


def _valid_range(coding: Coding, attributes: Attributes) -> tuple[float, float]:
    both = _numbers(attributes, "valid_range")
    given = [_numbers(attributes, "valid_min"), _numbers(attributes, "valid_max")]
    given = [both[:1], both[1:]] if len(both) == 2 else given
    low, high = (
        _with_sign(end[0], coding.dtype).item() if len(end) else default
        for end, default in zip(given, (-math.inf, math.inf), strict=True)
    )
    if not low < high:
        return -math.inf, math.inf
    if coding.dtype.kind == "f":
        with np.errstate(over="ignore"):
            return float(coding.dtype.type(low)), float(coding.dtype.type(high))
    if coding.is_packed and any(len(end) and end.dtype.kind == "f" for end in given):
        # Floats on packed integers are values and not numbers, as in NCEP's reanalyses.
        low, high = sorted(np.rint(coding.exact(np.array([low, high]))).tolist())
    return low, high
