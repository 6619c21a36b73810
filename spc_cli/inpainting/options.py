"""Checks on the library's options, and their translation into the solver's settings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import isfinite, prod
from numbers import Integral
from typing import Any

import numpy as np

from spc_cli.core.axes import CHANNEL, SMOOTH
from spc_cli.core.errors import OptionError
from spc_cli.core.types import Array
from spc_cli.inpainting.problem import Problem
from spc_cli.solver.completion import SolverSettings
from spc_cli.solver.smoothness import Method

Rho = float | Sequence[float]
Grid = Mapping[int, tuple[int, int]]

# Sections IV-B, IV-C and IV-D of the paper.
IMAGE_RHO = {"qv": 1.0, "tv": 0.05}
_VOLUME_RHO = {"qv": 0.5, "tv": 0.01}
_FLATTENED_IMAGE_RHO = {"qv": 0.1, "tv": 0.01}


@dataclass(frozen=True)
class FillOptions:
    """How to fill: the options of `inpaint`, checked and with their defaults settled."""

    preset: str
    method: Method
    rho: Rho | None
    texture: bool
    wrap: str = ""
    blend: bool = True
    bayer: bool = False
    classes: bool = False
    period: float | None = None
    one_shot: bool = False
    measured: bool = False
    paper: Mapping[str, Any] = field(default_factory=dict)
    """What was given of the options that only that preset takes."""

    @property
    def adds_channels(self) -> bool:
        """Whether the preset sees sites of a mosaic, maps of classes, or cosines and sines."""
        return self.bayer or not self.blend or self.period is not None

    def measures(self, values: Array) -> bool:
        """Whether to fill these values as measurements, and not as a picture."""
        return self.measured and values.dtype.itemsize > 1


def is_picture(values: Array, axes: str) -> bool:
    """Whether an array is plainly a picture: it has 8 bits, or three or four channels."""
    return values.dtype.itemsize == 1 or has_colour(values, axes)


def has_colour(values: Array, axes: str) -> bool:
    return CHANNEL in axes and values.shape[axes.index(CHANNEL)] in (3, 4)


def wrapped_axes(wrap: str | None, axes: str) -> str:
    if wrap == "":
        raise OptionError("wrap is empty; name the periodic axes, such as 'x'")
    letters = "".join(dict.fromkeys((wrap or "").lower()))
    smooth = [letter for letter in axes if letter in SMOOTH]
    if not set(letters) <= set(smooth):
        raise OptionError(
            f"wrap is {wrap!r} but the data has axes {axes}; name only its smooth axes"
            + (f", such as {smooth[-1]!r}" if smooth else ", of which it has none")
        )
    return letters


def require_choice(name: str, value: str, choices: Sequence[str]) -> None:
    if value not in choices:
        raise OptionError(f"{name} is {value!r}; choose one of {', '.join(choices)}")


def require_positive(name: str, value: float | None) -> None:
    if value is not None and not (isfinite(value) and value > 0):
        raise OptionError(f"{name} is {value}; give a number above 0")


def require_count(name: str, value: int | None) -> None:
    if value is not None and not (isinstance(value, Integral) and value >= 1):
        raise OptionError(f"{name} is {value}; give a whole number of at least 1")


def rho_per_axis(rho: Rho, smooth: Sequence[bool]) -> list[float]:
    """One value serves all the smooth axes."""
    values = [float(value) for value in np.ravel(rho)]
    if not all(isfinite(value) and value >= 0 for value in values):
        raise OptionError(f"rho is {rho}; give numbers of at least 0")
    if len(values) == 1:
        return [values[0] * flag for flag in smooth]
    if len(values) != len(smooth):
        raise OptionError(
            f"rho has {len(values)} values but the data has {len(smooth)} axes; "
            "give one value, or one per axis"
        )
    return values


def given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def paper_settings(options: FillOptions, problem: Problem) -> SolverSettings:
    """Whatever was not given takes the paper's value."""
    paper, method = dict(options.paper), options.method
    require_choice("solver", paper.get("solver", "block"), ("block", "hals"))
    require_positive("sdr", paper.get("sdr"))
    require_positive("nu", paper.get("nu"))
    require_count("rank", paper.get("rank"))
    require_count("max_rank", paper.get("max_rank"))
    growth = [name for name in ("sdr", "nu", "max_rank", "restart") if paper.get(name)]
    if "rank" in paper and growth:
        raise OptionError(f"a fixed rank leaves no use for {' or '.join(growth)}; drop one of them")
    if paper.get("restart") and "nu" in paper:
        raise OptionError("the restarting search has no use for nu; drop one of them")
    grids = _grids(problem.values.shape, grid := paper.pop("grid", {}))
    smooth = [a in SMOOTH or len(sides) > 1 for a, sides in zip(problem.axes, grids, strict=True)]
    usual = _FLATTENED_IMAGE_RHO if grid else _VOLUME_RHO if sum(smooth) > 2 else IMAGE_RHO
    rho = usual[method] if options.rho is None else options.rho
    return SolverSettings(method, rho_per_axis(rho, smooth), grids, **paper)


def _grids(shape: tuple[int, ...], grid: Grid) -> list[tuple[int, ...]]:
    grids: list[tuple[int, ...]] = [(length,) for length in shape]
    for axis, sides in grid.items():
        if not -len(shape) <= axis < len(shape):
            raise OptionError(f"grid names axis {axis}; the axes are 0 to {len(shape) - 1}")
        if min(sides) < 1 or prod(sides) != shape[axis]:
            raise OptionError(
                f"grid {'x'.join(map(str, sides))} does not fit axis {axis}; "
                f"give sides whose product is its length, {shape[axis]}"
            )
        grids[axis] = tuple(sides)
    return grids
