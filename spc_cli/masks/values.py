"""Entries that are missing because of the value or colour that they hold."""

import math
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from spc_cli.core.errors import InpaintError, OptionError
from spc_cli.core.types import Array
from spc_cli.media import Media

LARGEST_MEASUREMENT = 1e30
"""Floats beyond this are markers, such as -3.4028235e38 and NetCDF's 9.96921e36."""
_USUAL_MARKERS = (3.4028235e38, 1.7976931e308, 9.96921e36)
_PRINTED_DIGITS = 6  # of "%g", and so of most programs that show a marker


class Value(NamedTuple):
    numbers: tuple[float, ...]
    is_colour: bool
    """A colour runs from 0 to 255 whatever the depth. Plain numbers are in the data's units."""


def parse_value(text: str) -> Value:
    try:
        return Value(tuple(parse_number(part) for part in text.split(",")), is_colour=False)
    except ValueError:
        from PIL import ImageColor

    try:
        return Value(ImageColor.getrgb(text.strip()), is_colour=True)
    except ValueError:
        raise OptionError(
            f"--missing-value '{text}' is not a number or a colour; "
            "write it like 255, -9999, 255,0,255, '#ff00ff' or magenta"
        ) from None


def matching(
    media: Media, text: str, tolerance: float, per_channel: bool, notes: list[str]
) -> Array:
    """Where the data holds the value. For whole pixels, every colour channel has to match."""
    numbers = channel_values(media, text)
    if media.lossy and not tolerance:
        notes.append("lossy compression blurs --missing-value; try --tolerance 30 --grow 2")
    if not math.isfinite(numbers[0]):  # value by value, as without this option
        return ~np.isfinite(media.data)
    if "c" not in media.layout:
        return near(media.data, numbers[0], tolerance)
    axis = media.layout.index("c")
    planes = np.moveaxis(media.data, axis, 0)
    matches = (near(planes[index], number, tolerance) for index, number in enumerate(numbers))
    if per_channel:
        unmarked = [np.zeros(planes.shape[1:], bool)] * (media.channels - len(numbers))
        return np.stack([*matches, *unmarked], axis)
    in_all = next(matches)
    in_some = in_all.copy()
    for match in matches:
        in_all &= match
        in_some |= match
    if len(parse_value(text).numbers) == 1 and (in_some != in_all).any():
        notes.append(
            f"some pixels hold {text} in only some bands, and those are not filled; "
            "add --per-channel to fill them too"
        )
    return np.expand_dims(in_all, axis)


def stray_marker(values: Array, known: Array) -> float | None:
    """A `known` float at the very end of what float32 or float64 can hold, or NetCDF's default."""
    for extreme in (np.min, np.max):
        value = float(extreme(values, where=known, initial=0))
        if any(math.isclose(abs(value), usual, rel_tol=1e-3) for usual in _USUAL_MARKERS):
            return value
    return None


def parse_number(text: str) -> float:
    try:
        return int(text)  # a float would round the larger 64-bit integers
    except ValueError:
        return float(text)


def channel_values(media: Media, text: str) -> tuple[float, ...]:
    """One number for each colour channel, and one for alpha only if it was given."""
    numbers, is_colour = parse_value(text)
    colours = media.channels - media.has_alpha
    if is_colour:
        if media.cmyk:
            raise InpaintError(
                f"{media.name}: it is CMYK; give --missing-value as four inks, such as 0,255,0,0"
            )
        numbers = tuple(number * white_of(media, [media]) / 255 for number in numbers)
    if len(numbers) == 3 and len(set(numbers)) == 1 and colours != 3:
        numbers = numbers[:1]
    if len(numbers) == 1:
        numbers *= colours
    if len(numbers) not in (colours, media.channels):
        raise InpaintError(
            f"{media.name}: --missing-value {text} has {len(numbers)} channels and the data has "
            f"{colours}; give one number, or one for each channel"
        )
    if media.data.dtype.kind in "iu":
        limits = np.iinfo(media.data.dtype)
        if any(number < limits.min or number > limits.max for number in numbers):
            raise InpaintError(
                f"{media.name}: --missing-value {text} cannot occur: its {media.data.dtype} "
                f"values run from {limits.min} to {limits.max}"
            )
    return numbers


def white_of(media: Media, parts: Iterable[Media]) -> float:
    """The full scale of a colour. Floats run to 1 or to 255, which only their `parts` tell."""
    dtype = media.data.dtype
    if media.data_range or dtype.kind in "ub":
        return media.data_range or (np.iinfo(dtype).max if dtype.kind == "u" else 1)
    peaks = (np.max(part.data, where=np.isfinite(part.data), initial=0) for part in parts)
    return 1 if all(peak < 2 for peak in peaks) else 255


def near(values: Array, target: float, tolerance: float = 0) -> Array:
    """Compare in the data's own type: float32 holds -9999.9 only roughly, and nothing is copied."""
    if not math.isfinite(target):
        return np.zeros(values.shape, bool)  # NaN and infinity are missing anyway
    if values.dtype.kind != "f":
        low, high = (target - tolerance, target + tolerance) if tolerance else (target, target)
        low, high = math.ceil(low), math.floor(high)
        if values.dtype.kind != "b":
            # NumPy 2.0 can crash on a bound that the type cannot hold.
            limits = np.iinfo(values.dtype)
            low, high = max(low, limits.min), min(high, limits.max)
        return (values >= low) & (values <= high) if low <= high else np.zeros(values.shape, bool)
    tolerance = max(tolerance, _last_digit(target))
    with np.errstate(over="ignore"):
        found = (values >= target - tolerance) & (values <= target + tolerance)
        narrowed = float(np.float32(target))
    if values.itemsize > 4 and narrowed != target and 0 < abs(narrowed) < math.inf:
        found |= values == narrowed  # the data was float32 once
    return found


def _last_digit(marker: float) -> float:
    """How far a huge marker may be from what was typed: -3.4e38 stands for -3.4028235e38."""
    typed = Decimal(repr(float(marker))).normalize()
    digits = len(typed.as_tuple().digits)
    if abs(marker) < LARGEST_MEASUREMENT or digits == 1:
        return 0.0
    return 10.0 ** (typed.adjusted() + 1 - min(digits, _PRINTED_DIGITS))
