"""The file of --mask or --ignore, whatever its kind."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from spc_cli.core.errors import InpaintError
from spc_cli.core.types import Array, Box
from spc_cli.masks.drawn import marked_by
from spc_cli.masks.options import MaskOptions
from spc_cli.masks.states import share
from spc_cli.media import Media, read
from spc_cli.media.arrays.variables import SeveralArraysError

Marks = Callable[[Box], Array]
"""What a source marks in a window, with length one on the axes that it repeats along."""

# Known pixels that follow each other this much more often than by chance form solid shapes.
_SOLID = 0.25


def cropping(marked: Array) -> Marks:
    def crop(window: Box) -> Array:
        cuts = zip(window, marked.shape, strict=True)
        return marked[tuple(cut if length > 1 else slice(None) for cut, length in cuts)]

    return crop


def marks_of_file(whole: Media, options: MaskOptions, notes: list[str]) -> Marks:
    """What `options.mask` marks."""
    assert options.mask is not None
    marked = marked_by(read_mask(options.mask), whole, options, notes)
    if not options.ignoring and _looks_inverted(marked):
        change = "leave out" if options.invert else "add"
        notes.append(
            f"the mask marks {share(marked):.0%} as missing; "
            f"if that is the part to keep, {change} --invert-mask"
        )
    return cropping(marked)


def read_mask(source: str | Path | bytes) -> Media:
    name = "the mask" if isinstance(source, bytes) else str(source)
    try:
        return read(source, name=name)
    except SeveralArraysError as error:
        for variable in error.names:
            if variable.lower() in ("mask", "missing"):
                return read(source, variable=variable, name=name)
        raise InpaintError(
            f"{name}: it holds {', '.join(error.names)}; name the mask's array 'mask' or 'missing'"
        ) from error


def _looks_inverted(marked: Array) -> bool:
    """Whether most is missing and the rest forms strokes or shapes, unlike random samples."""
    known_share = 1 - share(marked)
    if not 0 < known_share < 0.5:
        return False
    known = ~marked
    # Leave out short axes: channels agree with each other in any whole-pixel mask.
    lines = (np.moveaxis(known, axis, 0) for axis in range(known.ndim) if known.shape[axis] > 4)
    together = max((share(line[1:] & line[:-1]) / known_share for line in lines), default=0)
    return together - known_share > _SOLID * (1 - known_share)
