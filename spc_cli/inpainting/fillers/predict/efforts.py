"""The settings of the stages that predict missing values, for each preset and kind of canvas."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import sqrt

import numpy as np

from spc_cli.core.axes import MOST_COLOUR_CHANNELS
from spc_cli.inpainting.canvas.canvas import Canvas
from spc_cli.inpainting.fillers.predict.groups import Patches, Round
from spc_cli.inpainting.fillers.predict.tiles import TileModel

# By the number of axes. Larger tiles and patches span wider holes, and follow detail less closely.
_TILES = {
    1: TileModel(side=64, stride=48, rank=4, sweeps=30),
    2: TileModel(side=32, stride=24, rank=24, sweeps=30),
    3: TileModel(side=16, stride=12, rank=48, sweeps=30),
    4: TileModel(side=8, stride=6, rank=48, sweeps=30),
}
# Wide models span the repeats of a facade. The trial that chooses them gets a low rank, since most
# pictures lose it.
_WIDE = TileModel(
    side=256, stride=192, rank=144, sweeps=72, rho=0.17, curvature=0, weight=1, growing=True
)
WIDE_TRIAL = replace(_WIDE, rank=32, sweeps=30, rho=0.1)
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
        Patches(side=48, stride=8, radius=512, count=16, distance_penalty=0.001, noise=2),
    ),
    2: (
        Patches(side=6, stride=6, radius=13, count=28, distance_penalty=0.1),
        Patches(side=12, stride=12, radius=22, count=36, distance_penalty=0.04, noise=1.3),
        Patches(side=18, stride=13, radius=30, count=40, distance_penalty=0.02, noise=1.9),
    ),
    3: (
        Patches(side=4, stride=4, radius=4, count=24, distance_penalty=0.1),
        Patches(side=8, stride=8, radius=6, count=24, distance_penalty=0.04, noise=1.3),
        Patches(side=14, stride=12, radius=12, count=24, distance_penalty=0.01, noise=2.3),
    ),
    4: (
        Patches(side=3, stride=3, radius=2, count=24, distance_penalty=0.1),
        Patches(side=5, stride=5, radius=3, count=24, distance_penalty=0.04, noise=1.3),
        Patches(side=8, stride=8, radius=4, count=16, distance_penalty=0.01, noise=2.3),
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
class _Budget:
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
_BUDGETS = {
    "balanced": _Budget(16, 6, 40, 3, 0.145, (1,), 1),
    "best": _Budget(30, 16, 100, 5, 0.105, (0.8, 1, 1.5), 1.3, passes=12),
}
# Where a picture lacks single values, colour spreads only slowly, and a new matching gains less.
_BUDGETS_FOR_VALUES = {
    "balanced": replace(
        _BUDGETS["balanced"],
        frequency_steps=28,
        rounds=2,
        first_noise=0.17,
        thoroughness=0.9,
        passes=12,
    ),
    "best": replace(_BUDGETS["best"], first_noise=0.125),
}


@dataclass(frozen=True)
class Effort:
    tiles: TileModel
    steps: int = 0
    """Of Fourier shrinkage, which only a picture gets."""
    scales: Sequence[Sequence[Patches]] = ()
    rounds: Sequence[Round] = ()


def effort_for(preset: str, canvas: Canvas) -> Effort:
    tiles, is_picture = _TILES[len(canvas.space)], len(canvas.space) == 2
    has_bands = canvas.channels > MOST_COLOUR_CHANNELS
    if has_bands and not canvas.whole_pixels:
        side, is_picture = tiles.side // 2, False
        tiles = TileModel(
            side, side * 3 // 4, 2 * tiles.rank, tiles.sweeps, rho=_SPECTRAL_RHO, curvature=0
        )
    if preset == "fast":
        return Effort(tiles)
    budget = (_BUDGETS_FOR_VALUES if is_picture and not canvas.whole_pixels else _BUDGETS)[preset]
    first, last = (budget.first_noise, _LAST_PICTURE_NOISE) if is_picture else _NOISE
    components = _COMPONENTS if is_picture and canvas.whole_pixels and not has_bands else (None,)
    rounds = [
        Round(noise, budget.passes, components[number * len(components) // budget.rounds])
        for number, noise in enumerate(np.geomspace(first, last, budget.rounds).tolist())
    ]
    scales = [
        [_scaled(each, scale, budget.thoroughness) for each in _PATCHES[len(canvas.space)]]
        for scale in budget.scales
    ]
    tiles = replace(tiles, sweeps=budget.picture_sweeps if is_picture else budget.sweeps)
    return Effort(tiles, budget.frequency_steps if is_picture else 0, scales, rounds)


def _scaled(patches: Patches, scale: float, thoroughness: float) -> Patches:
    return replace(
        patches,
        side=round(patches.side * scale),
        stride=round(patches.stride * scale / thoroughness**_STRIDE_POWER),
        radius=round(patches.radius * thoroughness**_RADIUS_POWER),
        count=round(patches.count * thoroughness * sqrt(scale)),
    )


def for_repeats(local: Effort) -> Effort:
    """What follows the tiles in a picture that repeats."""
    far = [
        [replace(each, radius=_FAR_RADIUS, distance_penalty=_FAR_DISTANCE_PENALTY) for each in own]
        for own in local.scales
    ]
    return Effort(_WIDE, 0, far, local.rounds[len(local.rounds) // len(_COMPONENTS) :])
