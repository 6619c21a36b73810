"""What happens to one block of a lazy array: its fill, and the joins with its neighbours'."""

import sys
import warnings
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from spc_cli.core.axes import CHANNEL
from spc_cli.core.errors import InpaintError
from spc_cli.core.types import Array, Box
from spc_cli.inpainting.options import is_picture
from spc_cli.job.description import Resources, Settings
from spc_cli.job.tiling import Tile, cross_fade, solve_tile
from spc_cli.masks import Mask
from spc_cli.media import Media

_REMEDY = "raise depth, use larger chunks, or leave the area out with ignore"


class AxisChunks(NamedTuple):
    """How one axis is cut into blocks."""

    chunks: tuple[int, ...]
    depth: int
    """How far a block sees into its neighbours. It shares half of that with them."""
    is_periodic: bool

    @property
    def overlap(self) -> int:
        return self.depth if len(self.chunks) > 1 else 0

    def halo(self, number: int) -> tuple[int, int]:
        """What a block sees before and after itself."""
        before = self.is_periodic or number > 0
        after = self.is_periodic or number < len(self.chunks) - 1
        return self.overlap * before, self.overlap * after

    def shared_chunks(self) -> tuple[int, ...]:
        return tuple(size + sum(self.halo(n)) // 2 for n, size in enumerate(self.chunks))


class Plan(NamedTuple):
    axes: str
    cuts: tuple[AxisChunks, ...]
    settings: Settings
    threads: int
    measured: bool | None


def fill_block(
    window: Array, marked: Array, ignored: Array, plan: Plan, block_id: tuple[int, ...]
) -> Array:
    """The block, and the half of each halo in which it is joined to a neighbour."""
    halos = [cut.halo(number) for cut, number in zip(plan.cuts, block_id, strict=True)]
    sides = zip(halos, window.shape, strict=True)
    kept = tuple(slice(before // 2, length - after // 2) for (before, after), length in sides)
    values = np.ma.getdata(window)
    missing = (marked | np.ma.getmaskarray(window) | ~np.isfinite(values)) & ~ignored
    if not missing[kept].any():
        return values[kept]

    starts = [sum(cut.chunks[:number]) for cut, number in zip(plan.cuts, block_id, strict=True)]
    mask = Mask.of(missing, ignored)
    if not mask.known.any():
        raise InpaintError(f"the block at {tuple(starts)} sees no known value; {_REMEDY}")
    if _exceeds_halo(mask, plan, halos, kept):
        warn(
            "a hole across the edge of a block is too wide for the overlap, so it is filled from "
            f"only part of its boundary; {_REMEDY}"
        )
    measured = not is_picture(values, plan.axes) if plan.measured is None else plan.measured
    media = Media(values, plan.axes, measured=measured)
    place = tuple(start - before for start, (before, _) in zip(starts, halos, strict=True))
    result = solve_tile(Tile(media, mask, place), plan.settings, Resources(plan.threads))
    for note in result.notes:
        warn(note)
    return result.data[kept]


def _exceeds_halo(mask: Mask, plan: Plan, halos: list[tuple[int, int]], kept: Box) -> bool:
    """Whether a value that blocks share lies in the middle of a hole wider than the depth."""
    shared = np.zeros(mask.missing.shape, bool)
    for axis, (before, after) in enumerate(halos):
        lines = np.moveaxis(shared, axis, 0)
        lines[: before * 3 // 2] = lines[len(lines) - after * 3 // 2 :] = True
    if not (shared := (shared & mask.missing)[kept]).any():
        return False
    channels = tuple(axis for axis, letter in enumerate(plan.axes) if letter == CHANNEL)
    known = mask.known.any(channels, keepdims=True)
    near = ndimage.maximum_filter(known, [cut.depth + 1 for cut in plan.cuts], mode="constant")
    return bool((shared & ~near[kept]).any())


def join_block(
    block: Array, cut: AxisChunks, axis: int, blend: bool, block_id: tuple[int, ...]
) -> Array:
    """At each end that has a neighbour, `block` holds both fills of the part that they share."""
    before, after = cut.halo(block_id[axis])
    lines = np.moveaxis(block, axis, 0)
    end = len(lines) - 2 * after
    first = cross_fade(lines[:before], lines[before : 2 * before], blend=blend)
    last = cross_fade(lines[end : end + after], lines[end + after :], blend=blend)
    joined = np.concatenate([first[before // 2 :], lines[2 * before : end], last[: after // 2]])
    return np.moveaxis(joined, 0, axis)


def warn(message: str) -> None:
    """On a cluster a plain warning would stay in the worker's log."""
    getattr(sys.modules.get("distributed"), "warn", warnings.warn)(message, stacklevel=2)
