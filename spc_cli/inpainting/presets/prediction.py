"""The stages that predict missing values most accurately, with their settings."""

from collections.abc import Sequence
from dataclasses import replace

from spc_cli.core.axes import MOST_COLOUR_CHANNELS
from spc_cli.inpainting.canvas.canvas import Canvas
from spc_cli.inpainting.stages.groups import Patches
from spc_cli.inpainting.stages.interpolation import Interpolation
from spc_cli.inpainting.stages.pyramid import CoarserLevel
from spc_cli.inpainting.stages.refinement import PatchGroups, Refinement
from spc_cli.inpainting.stages.repetition import IfRepetitive, WideModels
from spc_cli.inpainting.stages.sequence import Stage
from spc_cli.inpainting.stages.tiles import Tiles, Tiling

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


def prediction(preset: str, canvas: Canvas, finish: Sequence[Stage] = ()) -> list[Stage]:
    """`finish` follows the patch groups of a picture that does not repeat."""
    smooth: list[Stage] = [Interpolation(), Tiles(_tiling(preset, canvas))]
    if preset == "fast":
        return [CoarserLevel(smooth), *smooth]
    refinements = _refinements(preset, canvas)
    groups = PatchGroups(refinements)
    coarser = CoarserLevel([*smooth, groups])
    local = [coarser, *smooth, groups]
    if len(canvas.space) != 2 or _is_spectral(canvas):
        return local
    trial = replace(_WIDE, rank=32, sweeps=30)
    choice = IfRepetitive(trial, local, [_wide_models(refinements)], [groups, *finish])
    return [coarser, *smooth, choice]


def _is_spectral(canvas: Canvas) -> bool:
    return canvas.channels > MOST_COLOUR_CHANNELS and not canvas.whole_pixels


def _tiling(preset: str, canvas: Canvas) -> Tiling:
    tiles = _TILES[len(canvas.space)]
    # With many channels missing one by one, nearly every pixel has a known value. The tiles
    # then have far more detail to hold, and less to smooth over.
    if _is_spectral(canvas):
        side = tiles.side // 2
        tiles = Tiling(side, side * 3 // 4, 2 * tiles.rank, tiles.sweeps, rho=0.003, curvature=0)
    return replace(tiles, sweeps=16) if preset == "balanced" else tiles


def _refinements(preset: str, canvas: Canvas) -> list[Refinement]:
    sizes = _PATCHES[len(canvas.space)]
    if preset == "balanced":
        return [Refinement(sizes)]
    return [Refinement([_scaled(each, scale) for each in sizes], 6) for scale in (0.8, 1, 1.5)]


def _wide_models(refinements: Sequence[Refinement]) -> WideModels:
    far = [
        replace(
            refinement,
            sizes=[replace(each, radius=64, nearness=0.002) for each in refinement.sizes],
            rounds=refinement.rounds * 2 // 3,
        )
        for refinement in refinements
    ]
    models = [_WIDE, replace(_WIDE, rank=160, rho=0.3)] * len(refinements)
    return WideModels(models, PatchGroups(far))


def _scaled(patches: Patches, scale: float) -> Patches:
    return replace(
        patches,
        side=round(patches.side * scale),
        stride=round(patches.stride * scale * 0.85),
        radius=round(patches.radius * 1.5),
        count=round(patches.count * 1.3 * scale**0.5),
    )
