"""Laying a mask on the data: by what both files say of their axes, and else by its shape."""

from typing import NamedTuple

import numpy as np

from spc_cli.core.errors import InpaintError
from spc_cli.core.mask_axes import spanned_axes
from spc_cli.core.types import Array, Box
from spc_cli.masks.alignment import Match, matched_axes, note_turning
from spc_cli.media import Media


class Alignment(NamedTuple):
    matches: dict[int, Match]
    """By the mask's axis. Those that are left out have length one."""
    layout: str
    """Of the data."""

    def source(self, window: Box, shape: tuple[int, ...]) -> Box:
        """The part of a mask of this shape that covers a window of the data, with all channels."""
        box = [slice(0, length) for length in shape]
        for own, (axis, order) in self.matches.items():
            if self.layout[axis] == "c":
                continue
            start, stop, _ = window[axis].indices(shape[own])
            if order is not None:
                start, stop = int(order[start:stop].min()), int(order[start:stop].max()) + 1
            box[own] = slice(start, stop)
        return tuple(box)

    def apply(self, marked: Array, window: Box) -> Array:
        """From that part of the mask to the window, with length one on the axes that it lacks."""
        shape = [1] * len(self.layout)
        for own, (axis, order) in self.matches.items():
            if order is not None:
                wanted = order if self.layout[axis] == "c" else order[window[axis]]
                marked = marked.take(wanted - wanted.min(), own)
            shape[axis] = marked.shape[own]
        in_data_order = sorted(self.matches, key=lambda own: self.matches[own].axis)
        return np.moveaxis(marked, in_data_order, range(len(in_data_order))).reshape(shape)


def fits(shape: tuple[int, ...], media: Media) -> bool:
    return bool(_placements(shape, media))


def place(mask: Media, shape: tuple[int, ...], media: Media, notes: list[str]) -> Alignment:
    """`shape` is that of what the mask marks, which may lack its channels."""
    matches = matched_axes(mask, media)
    matches = {own: match for own, match in matches.items() if own < len(shape)}
    if not matches:
        return Alignment(_by_shape(mask, shape, media, notes), media.layout)
    for own in reversed(range(len(shape))):
        if own in matches or shape[own] == 1:
            continue
        taken = {match.axis for match in matches.values()}
        fitting = {axis for axis, n in enumerate(media.data.shape) if n == shape[own]}
        if media.has_alpha and shape[own] == media.channels - 1:
            fitting.add(media.data.ndim - 1)
        free = sorted(fitting - taken)
        if not free:
            raise InpaintError(f"{mask.name}: {_mismatch(shape, media)}")
        alike = [axis for axis in free if media.layout[axis] == mask.layout[own]]
        matches[own] = Match((alike or free)[-1])
    note_turning(mask, matches, notes, "mask")
    if _length("t", mask) == 1 and (_length("t", media) or 0) > 1:
        notes.append("the mask has one step of time, which applies to every step")
    return Alignment(matches, media.layout)


def _length(letter: str, media: Media) -> int | None:
    return media.data.shape[media.layout.index(letter)] if letter in media.layout else None


def _by_shape(
    mask: Media, shape: tuple[int, ...], media: Media, notes: list[str]
) -> dict[int, Match]:
    kept = list(range(len(shape)))
    if not fits(shape, media):  # a land mask often has a time axis of one step
        kept = [own for own in kept if shape[own] > 1 or (mask.axes and mask.axes[own] in "yx")]
    shape = tuple(shape[own] for own in kept)
    placements = _placements(shape, media) if kept else []
    if not placements:
        raise InpaintError(f"{mask.name}: {_mismatch(shape, media)}")
    if media.axes is None and len(placements) > 1 and "c" not in media.layout:
        notes.append(
            f"the mask fits in more than one way and is laid on axes "
            f"{' and '.join(map(str, placements[0]))}; choose with --axes"
        )
    return dict(zip(kept, map(Match, placements[0]), strict=True))


def _placements(shape: tuple[int, ...], media: Media) -> list[tuple[int, ...]]:
    """A mask may have a plane for each colour and none for alpha."""
    full, guessed = media.data.shape, media.axes is None
    found = spanned_axes(shape, full, media.layout, adjacent=guessed)
    if found or not media.has_alpha:
        return found
    return spanned_axes(shape, (*full[:-1], full[-1] - 1), media.layout)


def _mismatch(shape: tuple[int, ...], media: Media) -> str:
    layout, full = media.layout, media.data.shape
    if len(shape) == 2 and (media.axes or layout in ("yx", "yxc")) and "yx" in layout:
        width, height = full[layout.index("x")], full[layout.index("y")]
        sizes = f"the mask is {shape[1]}x{shape[0]} but {media.name} is {width}x{height}"
    else:
        sizes = f"the mask has shape {shape} but {media.name} has shape {full}"
    if fits(shape[::-1], media):
        return f"{sizes}; width and height are swapped, so rotate or transpose the mask"
    return f"{sizes}; use a mask of the same size"
