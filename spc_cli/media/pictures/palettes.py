"""Colours <-> indices into a palette. A palette is an array of one colour per row."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_BATCH = 4096


def pack(colours: NDArray[Any]) -> NDArray[np.uint32]:
    """One integer per 8-bit colour, so that colours can be sorted and compared."""
    padded = np.zeros((*colours.shape[:-1], 4), np.uint8)
    padded[..., : colours.shape[-1]] = colours
    return padded.view(np.uint32)[..., 0]


def distinct(colours: NDArray[Any]) -> NDArray[np.uint8]:
    return np.unique(pack(colours)).view(np.uint8).reshape(-1, 4)[:, : colours.shape[-1]]


def extend(palette: NDArray[Any], colours: NDArray[Any]) -> NDArray[np.uint8]:
    """`palette`, followed by those of `colours` that it lacks."""
    colours = distinct(colours)
    return np.concatenate([palette, colours[~np.isin(pack(colours), pack(palette))]])


def nearest(palette: NDArray[Any], colours: NDArray[Any]) -> NDArray[np.uint8]:
    """The index of the palette's closest entry to each colour."""
    unique = distinct(colours)
    entries = palette.astype(np.float32)  # exact: every sum below is an integer under 2**24
    lengths = (entries**2).sum(axis=1)
    best = np.empty(len(unique), np.uint8)
    for start in range(0, len(unique), _BATCH):
        batch = unique[start : start + _BATCH].astype(np.float32)
        best[start : start + _BATCH] = (lengths - 2 * batch @ entries.T).argmin(axis=1)
    return best[np.searchsorted(pack(unique), pack(colours))]
