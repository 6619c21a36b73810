"""How the numbers in a scientific file stand for values: packing, markers and a valid range."""

import math
from typing import Any, NamedTuple

import numpy as np

from spc_cli.core.types import Array

_FAR_MARKER = 9.969209968386869e36  # NetCDF's default, which float32 holds exactly
CLIPPED_NOTE = "some filled values were cut off at the ends of the range that the file can store"


def unstorable(dtype: np.dtype[Any]) -> str | None:
    """The scientific formats have floats of only two sizes."""
    return f"{dtype.name} values" if dtype.kind == "f" and dtype.itemsize not in (4, 8) else None


class Coding(NamedTuple):
    """value = number * scale + offset"""

    dtype: np.dtype[Any]
    """Of the numbers. A file may store their bits in the type of the other sign."""
    markers: tuple[float, ...] = ()
    """The numbers that mean "no data"."""
    valid: tuple[float, float] = (-math.inf, math.inf)
    """Nor do numbers outside this range stand for a value."""
    scale: float = 1.0
    offset: float = 0.0
    precision: type[np.floating[Any]] = np.float64
    """Of the values, if they are packed."""

    @property
    def is_packed(self) -> bool:
        return (self.scale, self.offset) != (1, 0)

    @property
    def has_range(self) -> bool:
        return self.valid != (-math.inf, math.inf)

    @property
    def value_dtype(self) -> np.dtype[Any]:
        return np.dtype(self.precision) if self.is_packed else self.dtype

    @property
    def nodata(self) -> tuple[float, ...]:
        """The markers among the values. A packed one stays as it is, unless a value can be that."""
        if not (self.is_packed and self.markers):
            return self.markers
        low, high = sorted(end * self.scale + self.offset for end in self._limits())
        marker = float(self.precision(self.markers[0]))
        return (_FAR_MARKER if low - 1 <= marker <= high + 1 else marker,)

    def values(self, stored: Array) -> Array:
        numbers = stored.view(self.dtype)
        if not self.is_packed:
            return numbers
        values = numbers.astype(self.precision)
        values *= self.scale
        values += self.offset
        for marker in self.markers:
            values[numbers == marker] = self.nodata[0]
        return values

    def invalid(self, stored: Array) -> Array:
        """Where a number is outside the valid range, and is no marker."""
        numbers = stored.view(self.dtype)
        outside: Array = (numbers < self.valid[0]) | (numbers > self.valid[1])
        for marker in self.markers:
            outside &= numbers != marker
        return outside

    def updated(
        self, stored: Array, values: Array, filled: Array | None, notes: list[str]
    ) -> Array:
        """`stored` with the `values` that are new or `filled`. All other bits stay as they are."""
        before = self.values(stored)
        changed = (values != before) & ((values == values) | (before == before))
        if filled is not None:
            changed |= filled
        result, wanted = stored.copy(), self.exact(values[changed])
        result.view(self.dtype)[changed] = self.nearest(wanted)
        if self.is_packed and self.beyond(wanted).any():
            notes.append(CLIPPED_NOTE)
        return result

    def exact(self, values: Array) -> Array:
        """The numbers for these values, before any rounding."""
        return (values.astype(np.float64) - self.offset) / self.scale if self.is_packed else values

    def beyond(self, exact: Array) -> Array:
        low, high = self._limits()
        slack = 0 if self.dtype.kind == "f" else 0.5
        return (exact < low - slack) | (exact > high + slack)

    def nearest(self, exact: Array) -> Array:
        """The nearest numbers that read as values."""
        low, high = self._limits()
        is_rounded = self.dtype.kind != "f" and exact.dtype.kind == "f"
        numbers = (np.rint(exact) if is_rounded else exact).clip(low, high).astype(self.dtype)
        for marker in self.markers:
            if (hits := numbers == marker).any():
                numbers[hits] = self._beside(marker, 1 if marker < low / 2 + high / 2 else -1)
        return numbers

    def _limits(self) -> tuple[float, float]:
        if self.dtype.kind == "f":
            largest = float(np.finfo(self.dtype).max)
            return max(-largest, self.valid[0]), min(largest, self.valid[1])
        whole = np.iinfo(self.dtype)
        return math.ceil(max(whole.min, self.valid[0])), math.floor(min(whole.max, self.valid[1]))

    def _beside(self, number: float, side: int) -> float:
        while number in self.markers:
            if self.dtype.kind == "f":
                number = float(np.nextafter(self.dtype.type(number), side * np.inf))
            else:
                number += side
        return number
