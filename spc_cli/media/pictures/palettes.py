"""Colours <-> indices into a palette. A palette is an array of one colour per row."""

import numpy as np

from spc_cli.core.types import Array
from spc_cli.media.model import Indexed, Media

FULL_COLOUR_NOTE = "written in full colour: the fill does not fit in the palette"
_BATCH = 4096


def kept(media: Media, data: Array, *, room: int = 0, opaque: bool = False) -> Indexed | None:
    """`data` in the palette of `media`, if it has one of bytes, and without alpha if `opaque`."""
    indexed = media.indexed
    if indexed is None or indexed.indices.dtype != np.uint8 or data.dtype != np.uint8:
        return None
    return None if opaque and media.alpha else fit(indexed, data, media.filled, room)


def fit(
    source: Indexed, colours: Array, filled: Array | None = None, room: int = 0
) -> Indexed | None:
    """The source's indices, and new ones where `colours` differ or are `filled`.

    New colours are added to the palette, up to `room` entries in all; past that there is no result.
    """
    changed = pack(source.palette)[source.indices] != pack(colours)
    if filled is not None:
        changed |= np.broadcast_to(filled, colours.shape).any(axis=-1)
    palette = extend(source.palette, colours[changed])
    if len(palette) > max(room, len(source.palette)):
        # Some formats pad the palette with copies of one entry, which can make way.
        unlike = np.flatnonzero((source.palette != source.palette[-1]).any(axis=-1))
        needed = max(unlike.max(initial=-1) + 1, int(source.indices.max())) + 1
        if len(palette := extend(source.palette[:needed], colours[changed])) > room:
            return None
    keys, indices = pack(palette), source.indices.copy()
    uses = np.bincount(indices[~changed], minlength=len(palette))
    order = np.lexsort((-uses, keys))  # of the entries of one colour, the commonest comes first
    indices[changed] = order[np.searchsorted(keys[order], pack(colours[changed]))]
    used, counts = np.unique(keys[uses > 0], return_counts=True)
    if len(shared := np.intersect1d(used[counts > 1], keys[indices[changed]])):
        _follow_neighbours(indices, changed, keys, shared)
    return Indexed(palette, indices)


def _follow_neighbours(indices: Array, changed: Array, keys: Array, shared: Array) -> None:
    """Among entries of the same colour, take the one that is nearest around the holes."""
    from scipy.ndimage import maximum_filter
    from scipy.spatial import KDTree

    boundary, holes = np.argwhere(maximum_filter(changed, 3) & ~changed), np.argwhere(changed)
    boundary_keys, hole_keys = (keys[indices[tuple(places.T)]] for places in (boundary, holes))
    for key in np.intersect1d(shared, boundary_keys):
        donors, takers = boundary[boundary_keys == key], holes[hole_keys == key]
        indices[tuple(takers.T)] = indices[tuple(donors[KDTree(donors).query(takers)[1]].T)]


def pack(colours: Array) -> Array:
    """One integer per colour, so that colours can be sorted and compared."""
    padded = np.zeros((*colours.shape[:-1], 4), colours.dtype)
    padded[..., : colours.shape[-1]] = colours
    return padded.view(f"u{4 * colours.itemsize}")[..., 0]


def distinct(colours: Array) -> Array:
    return np.unique(pack(colours)).view(colours.dtype).reshape(-1, 4)[:, : colours.shape[-1]]


def extend(palette: Array, colours: Array) -> Array:
    """`palette`, followed by those of `colours` that it lacks."""
    colours = distinct(colours)
    return np.concatenate([palette, colours[~np.isin(pack(colours), pack(palette))]])


def nearest(palette: Array, colours: Array) -> Array:
    """The index of the palette's closest entry to each colour."""
    unique = distinct(colours)
    entries = palette.astype(np.float32)  # exact: every sum below is an integer under 2**24
    lengths = (entries**2).sum(axis=1)
    best = np.empty(len(unique), np.uint8)
    for start in range(0, len(unique), _BATCH):
        batch = unique[start : start + _BATCH].astype(np.float32)
        best[start : start + _BATCH] = (lengths - 2 * batch @ entries.T).argmin(axis=1)
    return best[np.searchsorted(pack(unique), pack(colours))]
