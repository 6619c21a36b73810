"""The settings of `fast`, `balanced` and `best`, by the number of smooth axes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from spc_cli.core.axes import MOST_COLOUR_CHANNELS
from spc_cli.inpainting.canvas.canvas import Canvas
from spc_cli.inpainting.stages.groups import Patches
from spc_cli.inpainting.stages.refinement import Refinement
from spc_cli.inpainting.stages.tiles import Tiling

_TILES = {
    1: Tiling(side=64, stride=48, rank=4, sweeps=30),
    2: Tiling(side=32, stride=24, rank=24, sweeps=30),
    3: Tiling(side=16, stride=12, rank=48, sweeps=30),
    4: Tiling(side=8, stride=6, rank=48, sweeps=30),
}
_WIDE = Tiling(side=256, stride=192, rank=128, sweeps=72, rho=0.1, curvature=0, growing=True)
_PATCHES = {
    1: (
        Patches(side=16, stride=4, radius=256, count=16, nearness=0.002),
        Patches(side=24, stride=6, radius=256, count=16, nearness=0.002),
        Patches(side=48, stride=8, radius=512, count=16, nearness=0.001, noise=2, doubt=2),
    ),
    2: (
        Patches(side=6, stride=6, radius=13, count=24, nearness=0.1),
        Patches(side=12, stride=12, radius=22, count=36, nearness=0.04, noise=1.3),
        Patches(side=24, stride=14, radius=48, count=32, nearness=0.01, noise=2.3, doubt=2),
    ),
    3: (
        Patches(side=4, stride=4, radius=4, count=24, nearness=0.1),
        Patches(side=8, stride=8, radius=6, count=24, nearness=0.04, noise=1.3),
        Patches(side=14, stride=12, radius=12, count=24, nearness=0.01, noise=2.3, doubt=2),
    ),
    4: (
        Patches(side=3, stride=3, radius=2, count=24, nearness=0.1),
        Patches(side=5, stride=5, radius=3, count=24, nearness=0.04, noise=1.3),
        Patches(side=8, stride=8, radius=4, count=16, nearness=0.01, noise=2.3, doubt=2),
    ),
}


@dataclass(frozen=True)
class Repetition:
    """What to do for a picture that repeats over long distances, such as a facade."""

    trial: Tiling
    """A cheap wide model, to find out whether it does."""
    models: Sequence[Tiling]
    refinements: Sequence[Refinement]


@dataclass(frozen=True)
class Recipe:
    tiles: Tiling
    refinements: Sequence[Refinement] = ()
    """Each starts from the tiles, and their results are averaged."""
    repetition: Repetition | None = None
    texture: bool = False


def recipe_for(preset: str, canvas: Canvas) -> Recipe:
    axes = len(canvas.space)
    tiles, sizes = _TILES[axes], _PATCHES[axes]
    # With many channels missing one by one, nearly every pixel has a known value. The tiles
    # then have far more detail to hold, and less to smooth over.
    spectral = canvas.channels > MOST_COLOUR_CHANNELS and not canvas.whole_pixels
    if spectral:
        side = tiles.side // 2
        tiles = Tiling(side, side * 3 // 4, 2 * tiles.rank, tiles.sweeps, rho=0.003, curvature=0)
    if preset == "fast":
        return Recipe(tiles)
    if preset == "balanced":
        tiles = replace(tiles, sweeps=16)
        refinements = [Refinement(sizes)]
    else:
        scales = (0.8, 1, 1.5)
        refinements = [Refinement([_scaled(each, scale) for each in sizes], 6) for scale in scales]
    if axes != 2 or spectral:
        return Recipe(tiles, refinements)
    return Recipe(tiles, refinements, _repetition(refinements), texture=True)


def _repetition(refinements: Sequence[Refinement]) -> Repetition:
    far = [
        replace(
            refinement,
            sizes=[replace(each, radius=64, nearness=0.002) for each in refinement.sizes],
            rounds=refinement.rounds * 2 // 3,
        )
        for refinement in refinements
    ]
    models = [_WIDE, replace(_WIDE, rank=160, rho=0.3)] * len(refinements)
    return Repetition(replace(_WIDE, rank=32, sweeps=30), models, far)


def _scaled(patches: Patches, scale: float) -> Patches:
    return replace(
        patches,
        side=round(patches.side * scale),
        stride=round(patches.stride * scale * 0.85),
        radius=round(patches.radius * 1.5),
        count=round(patches.count * 1.3 * scale**0.5),
    )
