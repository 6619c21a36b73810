"""The stages that predict missing values most accurately, with their settings."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import sqrt

import numpy as np

from spc_cli.core.axes import MOST_COLOUR_CHANNELS
from spc_cli.inpainting.canvas.canvas import Canvas
from spc_cli.inpainting.fillers.predict.fourier_shrinkage import FourierShrinkage
from spc_cli.inpainting.fillers.predict.groups import Patches, Round
from spc_cli.inpainting.fillers.predict.interpolation import Interpolation
from spc_cli.inpainting.fillers.predict.non_local import NonLocalLowRank, ShrinkageSchedule
from spc_cli.inpainting.fillers.predict.pyramid import CoarserLevel
from spc_cli.inpainting.fillers.predict.repetition import IfRepetitive, WideModels
from spc_cli.inpainting.fillers.predict.sequence import Stage
from spc_cli.inpainting.fillers.predict.tiles import TileModel, Tiles

# By the number of axes. Larger tiles and patches span wider holes, and follow detail less closely.
_TILES = {
    1: TileModel(side=64, stride=48, rank=4, sweeps=30),
    2: TileModel(side=32, stride=24, rank=24, sweeps=30),
    3: TileModel(side=16, stride=12, rank=48, sweeps=30),
    4: TileModel(side=8, stride=6, rank=48, sweeps=30),
}
# Wide models span the repeats of a facade. They get two weights of smoothness, which err
# differently, and the trial that chooses them gets a low rank, since most pictures lose it.
_WIDE = TileModel(side=256, stride=192, rank=144, sweeps=72, rho=0.1, curvature=0, growing=True)
_WIDE_VARIANTS = (1, 3)
_WIDE_TRIAL = replace(_WIDE, rank=32, sweeps=30)
# With many bands missing one by one, nearly every pixel has a known value. The tiles then have far
# more detail to hold, and less to smooth over: they get this rho, half the side and twice the rank.
_SPECTRAL_RHO = 0.003
# By the number of axes, for shallow, middling and deep holes. A patch must reach past its hole to
# be matched, and larger ones have fewer good matches, so they search further and shrink harder.
# Time grows with the count and the radius, and falls with the stride.
_PATCHES = {
    1: (
        Patches(side=16, stride=4, radius=256, count=16, distance_penalty=0.002),
        Patches(side=24, stride=6, radius=256, count=16, distance_penalty=0.002),
        Patches(
            side=48, stride=8, radius=512, count=16, distance_penalty=0.001, noise=2, hole_penalty=2
        ),
    ),
    2: (
        Patches(side=6, stride=6, radius=13, count=28, distance_penalty=0.1),
        Patches(side=12, stride=12, radius=22, count=36, distance_penalty=0.04, noise=1.3),
        Patches(
            side=18,
            stride=13,
            radius=30,
            count=40,
            distance_penalty=0.02,
            noise=1.9,
            hole_penalty=1,
        ),
    ),
    3: (
        Patches(side=4, stride=4, radius=4, count=24, distance_penalty=0.1),
        Patches(side=8, stride=8, radius=6, count=24, distance_penalty=0.04, noise=1.3),
        Patches(
            side=14,
            stride=12,
            radius=12,
            count=24,
            distance_penalty=0.01,
            noise=2.3,
            hole_penalty=2,
        ),
    ),
    4: (
        Patches(side=3, stride=3, radius=2, count=24, distance_penalty=0.1),
        Patches(side=5, stride=5, radius=3, count=24, distance_penalty=0.04, noise=1.3),
        Patches(
            side=8, stride=8, radius=4, count=16, distance_penalty=0.01, noise=2.3, hole_penalty=2
        ),
    ),
}
# In a picture that repeats, patches search farther, which leaves time for two thirds of the rounds.
_FAR_RADIUS, _FAR_DISTANCE_PENALTY = 48, 0.002
# The noise of the first and the last round. A picture's frequencies leave less to remove.
_NOISE, _LAST_PICTURE_NOISE = (0.22, 0.085), 0.065
# Thoroughness goes mostly to a wider search, which costs less than more patches do.
_STRIDE_POWER, _RADIUS_POWER = 0.6, 1.5
# How many principal components of colour are shrunk in each third of the rounds. The later
# ones hold little detail, and brightness alone takes half the time of all three.
_COMPONENTS = (1, 2, None)


@dataclass(frozen=True)
class _Effort:
    sweeps: int
    picture_sweeps: int
    """Fewer do where frequencies follow."""
    frequency_steps: int
    rounds: int
    first_noise: float
    """For a picture. A higher start converges in fewer rounds, and smooths away more detail."""
    scales: Sequence[float]
    """Of the patches. The results of all are averaged."""
    thoroughness: float
    """A factor on how many patches are compared and grouped."""
    passes: int = 8
    """In each round."""


# Each number buys accuracy with time. `balanced` stops where the gain per second falls off.
_EFFORTS = {
    "balanced": _Effort(16, 6, 40, 3, 0.145, (1,), 1),
    "best": _Effort(30, 16, 100, 5, 0.105, (0.8, 1, 1.5), 1.3, passes=12),
}
# Where a picture lacks single values, colour spreads only slowly, and a new matching gains less.
_EFFORTS_FOR_VALUES = {
    "balanced": replace(
        _EFFORTS["balanced"],
        frequency_steps=28,
        rounds=2,
        first_noise=0.17,
        thoroughness=0.9,
        passes=12,
    ),
    "best": replace(_EFFORTS["best"], first_noise=0.125),
}


def prediction(preset: str, canvas: Canvas) -> list[Stage]:
    tiling = _tiling(canvas)
    if preset == "fast":
        return _from_coarse_to_fine([Interpolation(), Tiles(tiling)])
    single_values = _is_picture(canvas) and not canvas.whole_pixels
    effort = (_EFFORTS_FOR_VALUES if single_values else _EFFORTS)[preset]
    schedules = _schedules(effort, canvas)
    if not _is_picture(canvas):
        tiles = Tiles(replace(tiling, sweeps=effort.sweeps))
        return _from_coarse_to_fine([Interpolation(), tiles, NonLocalLowRank(schedules)])
    smooth: list[Stage] = [Interpolation(), Tiles(replace(tiling, sweeps=effort.picture_sweeps))]
    detail: list[Stage] = [
        FourierShrinkage(effort.frequency_steps),
        NonLocalLowRank(schedules),
    ]
    local = _from_coarse_to_fine([*smooth, *detail])
    choice = IfRepetitive(_WIDE_TRIAL, local, [_wide_models(schedules)], detail)
    return [local[0], *smooth, choice]


def _from_coarse_to_fine(stages: list[Stage]) -> list[Stage]:
    return [CoarserLevel(stages), *stages]


def _is_picture(canvas: Canvas) -> bool:
    return len(canvas.space) == 2 and not _is_spectral(canvas)


def _is_spectral(canvas: Canvas) -> bool:
    return canvas.channels > MOST_COLOUR_CHANNELS and not canvas.whole_pixels


def _tiling(canvas: Canvas) -> TileModel:
    tiles = _TILES[len(canvas.space)]
    if _is_spectral(canvas):
        side = tiles.side // 2
        tiles = TileModel(
            side, side * 3 // 4, 2 * tiles.rank, tiles.sweeps, rho=_SPECTRAL_RHO, curvature=0
        )
    return tiles


def _schedules(effort: _Effort, canvas: Canvas) -> list[ShrinkageSchedule]:
    picture = _is_picture(canvas)
    first, last = (effort.first_noise, _LAST_PICTURE_NOISE) if picture else _NOISE
    noises = np.geomspace(first, last, effort.rounds).tolist()
    colour = picture and canvas.whole_pixels and canvas.channels <= MOST_COLOUR_CHANNELS
    rounds = [
        Round(
            noise,
            effort.passes,
            _COMPONENTS[number * len(_COMPONENTS) // len(noises)] if colour else None,
        )
        for number, noise in enumerate(noises)
    ]
    sizes = _PATCHES[len(canvas.space)]
    return [
        ShrinkageSchedule([_scaled(each, scale, effort.thoroughness) for each in sizes], rounds)
        for scale in effort.scales
    ]


def _scaled(patches: Patches, scale: float, thoroughness: float) -> Patches:
    return replace(
        patches,
        side=round(patches.side * scale),
        stride=round(patches.stride * scale / thoroughness**_STRIDE_POWER),
        radius=round(patches.radius * thoroughness**_RADIUS_POWER),
        count=round(patches.count * thoroughness * sqrt(scale)),
    )


def _wide_models(schedules: Sequence[ShrinkageSchedule]) -> WideModels:
    far = [
        ShrinkageSchedule(
            [
                replace(size, radius=_FAR_RADIUS, distance_penalty=_FAR_DISTANCE_PENALTY)
                for size in each.sizes
            ],
            each.rounds[len(each.rounds) // len(_COMPONENTS) :],
        )
        for each in schedules
    ]
    models = replace(_WIDE, variants=_WIDE_VARIANTS * len(schedules))
    return WideModels(models, NonLocalLowRank(far))
