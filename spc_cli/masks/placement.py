"""Matching the axes of a mask to those of the data."""

import numpy as np
from numpy.typing import NDArray

from spc_cli.core.errors import InpaintError
from spc_cli.media import Media


def fits(shape: tuple[int, ...], media: Media) -> bool:
    return bool(_placements(shape, media))


def place(
    marked: NDArray[np.bool_], name: str, media: Media, notes: list[str]
) -> NDArray[np.bool_]:
    """Give the mask an axis of length one wherever it repeats: frames, slices and channels."""
    placements = _placements(marked.shape, media)
    if not placements:
        raise InpaintError(f"{name}: {_mismatch(marked.shape, media)}")
    axes = placements[0]
    if media.axes is None and len(placements) > 1 and "c" not in media.layout:
        notes.append(
            f"the mask fits in more than one way and is laid on axes "
            f"{' and '.join(map(str, axes))}; choose with --axes"
        )
    return np.expand_dims(marked, [axis for axis in range(media.data.ndim) if axis not in axes])


def _placements(shape: tuple[int, ...], media: Media) -> list[tuple[int, ...]]:
    """The sets of data axes that have this shape, the most natural first."""
    layout, full = media.layout, media.data.shape
    choices = [
        tuple(axis for axis, letter in enumerate(layout) if letter in letters)
        for letters in (layout, layout.replace("c", ""), "zyx", "yx", "yxc")
    ]
    if media.axes is None and len(shape) > 1:
        starts = range(len(full) - len(shape) + 1)
        choices += [tuple(range(start, start + len(shape))) for start in starts]
    # A mask may have a plane for each colour and none for alpha.
    sizes = [full, (*full[:-1], full[-1] - 1)] if media.has_alpha else [full]
    return [
        axes
        for axes in dict.fromkeys(choices)
        if any(tuple(size[axis] for axis in axes) == shape for size in sizes)
    ]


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
