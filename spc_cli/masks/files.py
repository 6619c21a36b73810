"""The file of --mask or --ignore, whatever its kind."""

from collections.abc import Callable, Iterable
from contextlib import ExitStack
from itertools import chain
from pathlib import Path

from spc_cli.core import boxes
from spc_cli.core.errors import InpaintError, OptionError
from spc_cli.core.types import Array, Box
from spc_cli.masks.drawn import DrawnMask
from spc_cli.masks.labels import with_indices
from spc_cli.masks.levels import has_channels
from spc_cli.masks.options import MaskOptions
from spc_cli.masks.plane import Plane
from spc_cli.masks.scribbles import scribbles
from spc_cli.masks.shapes import text_of
from spc_cli.media import Media, read
from spc_cli.media.arrays.variables import SeveralArraysError
from spc_cli.media.reading import drained
from spc_cli.media.windows import open_raster
from spc_cli.media.windows.raster import Raster

Marks = Callable[[Box], Array]
"""What a source marks in a window, with length one on the axes that it repeats along."""

_MASK_NAMES = ("mask", "missing")


def cropping(marked: Array) -> Marks:
    def crop(window: Box) -> Array:
        cuts = zip(window, marked.shape, strict=True)
        return marked[tuple(cut if length > 1 else slice(None) for cut, length in cuts)]

    return crop


def marks_of_file(
    whole: Media, options: MaskOptions, notes: list[str], stack: ExitStack | None = None
) -> Marks:
    """What `options.mask` marks. The file is judged here, so the notes are complete on return.

    With a `stack` to hold it open, a file that can be read by windows is never held whole.
    """
    assert options.mask is not None
    name = "the mask" if isinstance(options.mask, bytes) else str(options.mask)
    source = drained(options.mask)
    if (content := text_of(source, name)) is not None:
        return _listed(content, name, whole, options, notes)
    if stack is not None and not isinstance(source, bytes):
        tried = (open_raster(str(source), name, variable=each) for each in (None, *_MASK_NAMES))
        raster = next(filter(None, map(stack.enter_context, tried)), None)
        # Labels in colour are a palette's, whose indices only the whole picture gives.
        if raster is not None and not (options.labels and has_channels(raster.media)):
            return _by_windows(raster, whole, options, notes)
    mask = options.decoded or read_mask(source, name)
    mask = mask if options.labels is None else with_indices(mask)
    is_plain = options.threshold is None and options.labels is None and not options.per_channel
    if is_plain and (drawn := scribbles(mask, whole)) is not None:
        notes.append("the mask is a copy of the picture, so it marks what is drawn on it")
        return cropping(Plane.of(whole, notes).lay(drawn ^ options.invert))
    return cropping(marked_by(mask, whole, options, notes))


def marked_by(mask: Media, media: Media, options: MaskOptions, notes: list[str]) -> Array:
    """What a picture or an array marks, broadcastable to the data of `media`."""
    drawn = DrawnMask(mask, [mask], media, options, notes)
    marked = drawn.marks(mask, boxes.box_of(media.data.shape))
    drawn.add_hints(lambda: [marked])
    return marked


def judge_mask(
    frames: Callable[[], Iterable[Media]], media: Media, options: MaskOptions, notes: list[str]
) -> Callable[[Media], Array]:
    """From a frame of a mask video to what it marks in a frame like `media`."""
    others, everything = iter(frames()), boxes.box_of(media.data.shape)
    first = next(others)
    drawn = DrawnMask(first, chain([first], others), media, options, notes)
    drawn.add_hints(lambda: (drawn.marks(frame, everything) for frame in frames()))
    return lambda frame: drawn.marks(frame, everything)


def _by_windows(mask: Raster, whole: Media, options: MaskOptions, notes: list[str]) -> Marks:
    shape = mask.media.data.shape
    drawn = DrawnMask(mask.media, map(mask.window, mask.sweep()), whole, options, notes)

    def marks(window: Box) -> Array:
        return drawn.marks(mask.window(drawn.alignment.source(window, shape)), window)

    steps, block = list(whole.data.shape), boxes.shape_of(next(mask.sweep()))
    for own, (axis, _) in drawn.alignment.matches.items():
        if whole.layout[axis] != "c":
            steps[axis] = block[own]
    drawn.add_hints(lambda: map(marks, boxes.tiles(boxes.box_of(whole.data.shape), steps)))
    return marks


def _listed(
    content: bytes, name: str, whole: Media, options: MaskOptions, notes: list[str]
) -> Marks:
    from spc_cli.masks.shapes.reading import read_rectangles

    if options.threshold is not None and not options.from_alpha:
        raise OptionError(f"{name}: a list has no levels for --mask-threshold; leave that out")
    if options.per_channel and not options.ignoring:
        notes.append("a list marks whole pixels, also under --per-channel")
    plane = Plane.of(whole, notes)
    rectangles = read_rectangles(content, name, plane, options, notes)
    return lambda window: plane.draw(rectangles, window) ^ options.invert


def read_mask(source: str | Path | bytes, name: str) -> Media:
    try:
        return read(source, name=name)
    except SeveralArraysError as error:
        for variable in error.names:
            if variable.lower() in _MASK_NAMES:
                return read(source, variable=variable, name=name)
        raise InpaintError(
            f"{name}: it holds {', '.join(error.names)}; name the mask's array 'mask' or 'missing'"
        ) from error
