"""The file of --mask or --ignore, whatever its kind."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from spc_cli.core.errors import InpaintError, OptionError
from spc_cli.core.types import Array, Box
from spc_cli.masks.alignment import turned
from spc_cli.masks.drawn import marked_by
from spc_cli.masks.labels import with_indices
from spc_cli.masks.options import MaskOptions
from spc_cli.masks.pixel_lists import draw_pixels, is_pixel_list, read_pixels
from spc_cli.masks.plane import Plane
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
    source, name = options.mask, _name(options.mask)
    if not isinstance(source, bytes) and Path(source).is_fifo():
        source = Path(source).read_bytes()  # it can be read only once
    if is_pixel_list(source):
        content = source if isinstance(source, bytes) else Path(source).read_bytes()
        return _listed(content, name, whole, options, notes)
    mask = turned(read_mask(source, options, name), whole, notes)
    marked = marked_by(mask, whole, options, notes)
    if not options.ignoring and _looks_inverted(marked):
        change = "leave out" if options.invert else "add"
        notes.append(
            f"the mask marks {share(marked):.0%} as missing; "
            f"if that is the part to keep, {change} --invert-mask"
        )
    return cropping(marked)


def read_mask(
    source: str | Path | bytes, options: MaskOptions | None = None, name: str | None = None
) -> Media:
    """A picture or an array. Under the --mask-values of `options`, a palette gives its indices."""
    mask = _read_array(source, name or _name(source))
    return mask if options is None or options.labels is None else with_indices(mask, source)


def _name(source: str | Path | bytes) -> str:
    return "the mask" if isinstance(source, bytes) else str(source)


def _listed(
    content: bytes, name: str, whole: Media, options: MaskOptions, notes: list[str]
) -> Marks:
    if options.labels is not None or (options.threshold is not None and not options.from_alpha):
        option = "--mask-threshold" if options.labels is None else "--mask-values"
        raise OptionError(f"{name}: a list of pixels has no levels for {option}; leave that out")
    if options.per_channel and not options.ignoring:
        notes.append("a list marks whole pixels, also under --per-channel")
    plane = Plane.of(whole, notes)
    pixels = read_pixels(content, name, plane, notes)
    return lambda window: draw_pixels(pixels, plane, window) ^ options.invert


def _read_array(source: str | Path | bytes, name: str) -> Media:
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
