"""One window of an input, its fill, and the joins with those that overlap it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spc_cli.core.types import Array
from spc_cli.inpainting.arrays import to_dtype
from spc_cli.inpainting.canvas.chunks import ramp
from spc_cli.job.description import Resources, Settings
from spc_cli.job.solving import solve
from spc_cli.masks import Mask
from spc_cli.media import Media
from spc_cli.solver.result import Result


class Tile(NamedTuple):
    media: Media
    """The window, with what the file says about its values."""
    mask: Mask
    place: tuple[int, ...]
    """Where the window starts in the input."""
    progress: float = 0.0
    """The fraction of the job's progress bar that it stands for."""
    stands_for: int = 1
    """How many values of the input each of its own is, if it is a reduced copy."""

    def portable(self) -> "Tile":
        """Only what the fill depends on."""
        bare = replace(
            self.media, details=None, dimensions=(), metadata=type(self.media.metadata)()
        )
        return self._replace(media=bare)


def solve_tile(tile: Tile, settings: Settings, resources: Resources) -> Result:
    """A function of the tile and the settings alone, so it is the same wherever it runs."""
    seed = settings.solving.seed
    if any(tile.place):  # an input of one tile is filled as it would be in memory
        entropy = [seed, *(int(at) % 2**32 for at in tile.place)]
        seed = int(np.random.SeedSequence(entropy).generate_state(1)[0])
    placed = settings.with_solving(seed=seed)
    return replace(solve(tile.media, tile.mask, placed, resources), model=None)


def cross_fade(earlier: Array, later: Array, axis: int = 0, *, blend: bool = True) -> Array:
    """Two fills of one overlap, going from `earlier` to `later` along `axis`."""
    weight = ramp(earlier.shape[axis]).reshape(-1, *[1] * (earlier.ndim - 1 - axis % earlier.ndim))
    return mix(earlier, later, weight, blend=blend)


def mix(earlier: Array, later: Array, weight: Array, *, blend: bool = True) -> Array:
    """With that `weight` of `later`. Without `blend`, each value is the weightier one's.

    Values on which they agree stay exact.
    """
    joined = np.where(weight < 0.5, earlier, later)
    if blend:
        differ = (weight < 1) & (earlier != later) & np.isfinite(earlier) & np.isfinite(later)
        weight = np.broadcast_to(weight, joined.shape)[differ]
        mixed = earlier[differ] * (1 - weight) + later[differ] * weight
        joined[differ] = to_dtype(mixed, joined.dtype)
    return joined
