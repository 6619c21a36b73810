"""The rule that makes each value known, missing or ignored.

`combine` needs only the values themselves. `extend` looks at their neighbours, so a window gives
the mask of the whole input wherever it has a halo of `MaskOptions.halo`.
"""

from typing import NamedTuple

import numpy as np

from spc_cli.core.marks import across_channels, count, stored
from spc_cli.core.soft_observations import SoftObservations
from spc_cli.core.types import Array, Box
from spc_cli.masks.extent import beyond_reach, grow
from spc_cli.masks.nodata import nodata_cells
from spc_cli.masks.options import MaskOptions
from spc_cli.media import Media


class Mask(NamedTuple):
    missing: Array
    """True where a value is missing, in the data's shape. A read-only, often broadcast, view."""
    fraction: float
    """Of all values, those that are missing."""
    opaque: Array | None = None
    """Under --mask-from-alpha, the pixels that come out opaque. It has no channel axis."""
    ignored: Array | None = None
    """Like `missing`, and never True where that is. None if nothing is ignored."""
    observations: SoftObservations | None = None
    """From --detect."""
    has_remains: bool = False
    """Whether something of an object is left around a hole, which --grow auto would take in."""

    @classmethod
    def of(cls, missing: Array, ignored: Array | None, opaque: Array | None = None) -> "Mask":
        """`missing` has the data's shape, and `ignored` broadcasts to it."""
        if ignored is not None:
            ignored = np.broadcast_to(ignored, missing.shape) if stored(ignored).any() else None
        return cls(missing, count(missing) / missing.size, opaque, ignored)

    @property
    def known(self) -> Array:
        return ~self.missing if self.ignored is None else ~(self.missing | self.ignored)


class Marked(NamedTuple):
    """What the sources say of each value. An array has length one on axes that it repeats along."""

    missing: Array
    ignored: Array
    nodata: Array
    transparent: Array
    """What --mask-from-alpha marks and makes opaque."""
    skipped: Array
    """What lies outside --frames or --within."""

    def ignoring(self, more: Array) -> "Marked":
        return self._replace(missing=without(self.missing, more), ignored=union(self.ignored, more))


def combine(
    media: Media,
    marked: Array | None,
    ignored: Array,
    skipped: Array,
    notes: list[str],
    nan_is_nodata: Array | None = None,
) -> Marked:
    """`marked` is the union of the sources. Without any, the file's nodata is missing.

    NaN is missing too, except that it is treated as nodata is where `nan_is_nodata`.
    """
    nodata, not_finite = union(nothing(media), nodata_cells(media)), not_finite_cells(media)
    if not_finite is not None and nan_is_nodata is not None and nan_is_nodata.any():
        nodata, not_finite = nodata | (not_finite & nan_is_nodata), not_finite & ~nan_is_nodata
    missing = union(without(nodata if marked is None else marked, skipped), not_finite)
    if not_finite is not None and skipped.any() and (not_finite & skipped).any():
        notes.append("NaN is filled in every frame, whatever --frames says; see --ignore-nan")
    return Marked(without(missing, ignored), ignored, nodata, nothing(media), skipped)


def extend(
    marked: Marked, like: Media, options: MaskOptions, notes: list[str], core: Box = ()
) -> Mask:
    """Apply --grow and --max-distance to a window of the shape and axes of `like`.

    The mask is that of its `core`, by default all of it.
    """
    layout, wrap = like.layout, like.wrap
    missing, ignored = marked.missing, marked.ignored

    def cropped(marks: Array) -> Array:
        return np.broadcast_to(marks, like.data.shape)[core]

    if options.fixed_growth:  # only now, so that what is ignored does not eat into the known values
        grown = grow(missing, options.fixed_growth, layout, wrap=wrap)
        missing = missing | without(without(grown, marked.skipped), ignored)
    if marked.nodata.any():
        unmarked = without(without(marked.nodata, missing), ignored)
        if cropped(unmarked).any():
            notes.append(
                "nodata cells that the options do not mark are left as they are, "
                "and not filled from"
            )
        ignored = union(ignored, unmarked)
    if options.max_distance is not None:
        far = missing & beyond_reach(~(missing | ignored), options.max_distance, layout, wrap)
        missing, ignored = without(missing, far), union(ignored, far)
    opaque = None
    if marked.transparent.any():
        grown = grow(marked.transparent, options.fixed_growth, layout, wrap=wrap)
        opaque = cropped(grown)[..., -1] & cropped(missing)[..., -1]
    return Mask.of(cropped(missing), cropped(ignored), opaque)


def not_finite_cells(media: Media) -> Array | None:
    if media.data.dtype.kind != "f" or (finite := np.isfinite(media.data)).all():
        return None
    return np.logical_not(finite, out=finite)


def gaps(media: Media) -> Array:
    """The cells that hold no value by the file's own word: nodata, NaN and infinity."""
    return union(nothing(media), nodata_cells(media), not_finite_cells(media))


def nothing(media: Media) -> Array:
    return np.zeros((1,) * media.data.ndim, bool)


def union(first: Array, *others: Array | None) -> Array:
    """It may be one of its arguments, so do not write to it."""
    for other in others:
        if other is not None and stored(other).any():
            first = other if first.size == 1 and not first.any() else first | other
    return first


def without(marked: Array, others: Array) -> Array:
    return marked & ~others if others.any() else marked


def in_any_channel(marked: Array) -> Array:
    return across_channels(np.logical_or, np.atleast_3d(marked))
