"""The settings of `fast`, `balanced` and `best`, by the number of smooth axes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from spc_cli.inpainting.groups import Patches
from spc_cli.inpainting.refinement import Refinement
from spc_cli.inpainting.tiles import Tiling

_TILES = {
    1: Tiling(side=64, stride=32, rank=4, sweeps=30),
    2: Tiling(side=32, stride=16, rank=24, sweeps=30),
    3: Tiling(side=16, stride=12, rank=48, sweeps=30),
    4: Tiling(side=8, stride=6, rank=48, sweeps=30),
}
_WIDE_TILES = {2: Tiling(side=256, stride=192, rank=48, sweeps=40, rho=0.1)}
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
class Recipe:
    tiles: Tiling
    wide_tiles: Tiling | None = None
    """Blended in where held-back values show that the picture repeats over long distances."""
    refinements: Sequence[Refinement] = ()
    """Each starts from the tiles, and their results are averaged."""


def recipe_for(preset: str, axes: int) -> Recipe:
    tiles, wide, sizes = _TILES[axes], _WIDE_TILES.get(axes), _PATCHES[axes]
    if preset == "fast":
        return Recipe(tiles)
    if preset == "balanced":
        quick = replace(tiles, stride=tiles.side * 3 // 4, sweeps=16)
        return Recipe(quick, wide, [Refinement(sizes)])
    return Recipe(
        tiles,
        wide,
        [Refinement([_scaled(each, scale) for each in sizes], 6) for scale in (0.8, 1, 1.5)],
    )


def _scaled(patches: Patches, scale: float) -> Patches:
    return replace(
        patches,
        side=round(patches.side * scale),
        stride=round(patches.stride * scale * 0.85),
        radius=round(patches.radius * 1.5),
        count=round(patches.count * 1.3 * scale**0.5),
    )
