"""Parsers for the values of options. A `ValueError` becomes a usage error that names the option."""

import math
import re
from collections.abc import Callable
from contextlib import suppress


def number(text: str) -> float:
    with suppress(ValueError):
        if math.isfinite(value := float(text)):
            return value
    raise ValueError(f"{text!r} is not a number")


def positive(text: str) -> float:
    if (value := number(text)) <= 0:
        raise ValueError(f"{text} is too small; give a number above 0")
    return value


def whole(least: int, most: float = math.inf) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not (str(text).isdecimal() and least <= int(text) <= most):
            span = f"from {least} to {most}" if most < math.inf else f"of at least {least}"
            raise ValueError(f"{text!r} will not do; give a whole number {span}")
        return int(text)

    return parse


def growth(text: str) -> int | str:
    if text.lower() == "auto":
        return "auto"
    if not text.isdecimal():
        raise ValueError(f"{text!r} will not do; give auto, or a whole number of at least 0")
    return int(text)


def fraction(text: str) -> float:
    value = number(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    if not 0 <= value < 1:
        raise ValueError(f"{text} is out of range; give a number from 0 to below 1, as 0.9 or 90%")
    return value


def smoothness(text: str) -> float | tuple[float, ...]:
    values = tuple(map(number, text.split(",")))
    if min(values) < 0:
        raise ValueError(f"{text} is negative; give numbers of at least 0")
    return values[0] if len(values) == 1 else values


def grid(text: str) -> tuple[int, tuple[int, int]]:
    if not (match := re.fullmatch(r"(\d+)=(\d+)[xX](\d+)", text)):
        raise ValueError(f"{text!r} is not AXIS=HxW; count axes from 0, as in 0=32x32")
    axis, height, width = map(int, match.groups())
    return axis, (height, width)


def extension(text: str) -> str:
    from spc_cli.media import OUTPUT_EXTENSIONS

    if (dotted := "." + text.lower().removeprefix(".")) not in OUTPUT_EXTENSIONS:
        choices = " ".join(sorted(known[1:] for known in OUTPUT_EXTENSIONS))
        raise ValueError(f"cannot write {text!r}; use one of {choices}")
    return dotted
