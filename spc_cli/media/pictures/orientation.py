"""Turning pictures as their EXIF orientation says."""

from typing import Any

from spc_cli.core.types import Array
from spc_cli.media.tags import exif, xmp

# Orientation -> whether to swap rows with columns, then the step along rows and along columns.
_TURNS = {
    1: (False, 1, 1),
    2: (False, 1, -1),
    3: (False, -1, -1),
    4: (False, -1, 1),
    5: (True, 1, 1),
    6: (True, 1, -1),
    7: (True, -1, -1),
    8: (True, -1, 1),
}


def declared(block: bytes | None, packet: bytes | None) -> int:
    """The orientation that viewers apply: EXIF's, else XMP's, else upright."""
    if numbers := exif.first_directory(block).numbers(exif.ORIENTATION):
        return valid(numbers[0])
    text = xmp.value(packet or b"", "tiff:Orientation")
    return next((number for number in _TURNS if str(number) == text), 1)


def valid(number: Any) -> int:
    return int(number) if number in _TURNS else 1


def swaps_sides(orientation: int) -> bool:
    return _TURNS[orientation][0]


def upright(frames: Array, orientation: int) -> Array:
    """A view, as displayed, of an array that ends in rows, columns and channels."""
    if orientation == 1:
        return frames
    swap, down, across = _TURNS[orientation]
    return (frames.swapaxes(-3, -2) if swap else frames)[..., ::down, ::across, :]


def stored(frames: Array, orientation: int) -> Array:
    """The inverse of `upright`. All but the two quarter turns undo themselves."""
    return upright(frames, {6: 8, 8: 6}.get(orientation, orientation))
