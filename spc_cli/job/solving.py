"""From a file's data, mask and settings to `inpaint`."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from spc_cli.core.marks import count, marked_tiles
from spc_cli.core.progress import Stop
from spc_cli.core.types import Array
from spc_cli.inpainting.api import inpaint
from spc_cli.job.description import Resources, Settings, Solving
from spc_cli.masks import Mask, keep_off_markers
from spc_cli.media import Media
from spc_cli.solver.result import Result, apportioned

_CLASSES_HINT = (
    "it has flat regions of whole numbers, and the fill blends them; "
    "if they are classes, --no-blend keeps them apart"
)
Solve = Callable[[Array, Array, Array | None], Result]
"""From the data, what is missing and what is ignored."""


def solve(
    media: Media, mask: Mask, settings: Settings, resources: Resources, *, is_own: bool = False
) -> Result:
    """Data that `is_own`, which no other thread reads, is blanked for a while and not copied."""
    options = solving_options(media, settings)

    def fill(data: Array, missing: Array, ignored: Array | None) -> Result:
        return inpaint(
            data,
            missing,
            ignore=ignored,
            measured=not is_photograph(media, options),
            axes=media.axes,
            threads=resources.threads,
            callback=resources.callback,
            **options._asdict(),
        )

    with _blanked_for_now(media, mask.missing, is_own and media.data.flags.writeable) as data:
        result = solve_with_alpha(fill, replace(media, data=data), mask)
    if mask.observations is not None and options.averages:
        mask.observations.mix_into(result.data, mask.missing)
    if media.measured and options.averages and mask.fraction:
        from spc_cli.inpainting.views.categorical.evidence import looks_like_classes

        if looks_like_classes(media.data, mask.known, media.channels):
            result = replace(result, notes=(*result.notes, _CLASSES_HINT))
    return replace(result, data=keep_off_markers(media, mask.missing, result.data))


def solving_options(media: Media, settings: Settings) -> Solving:
    """The file's own facts supply what the options leave open."""
    given = settings.solving
    classes, period = given.classes or media.categorical, given.period or media.period
    blend, bayer = given.blend and not classes, given.bayer or media.bayer
    options = given._replace(
        wrap=(media.wrap or None) if given.wrap is None else given.wrap,
        blend=blend,
        classes=classes,
        period=period,
        bayer=bayer,
    )
    texture = is_photograph(media, options) if given.texture is None else given.texture
    return options._replace(texture=texture)


def is_photograph(media: Media, options: Solving) -> bool:
    return options.blend and not (media.measured or options.bayer or options.period)


def blanked(media: Media, missing: Array, *, in_place: bool = False) -> Array:
    """The data with zeros in its holes, so that the truth cannot reach the solver."""
    data = media.data if in_place else media.data.copy()
    for box in marked_tiles(missing, media.layout):
        np.copyto(data[box], data.dtype.type(0), where=missing[box])
    return data


@contextmanager
def _blanked_for_now(media: Media, missing: Array, in_place: bool) -> Iterator[Array]:
    tiles = marked_tiles(missing, media.layout) if in_place else ()
    held = [(box, media.data[box].copy()) for box in tiles]
    try:
        yield blanked(media, missing, in_place=in_place)
    finally:
        for box, values in held:
            media.data[box] = values


def solve_with_alpha(solve: Solve, media: Media, mask: Mask) -> Result:
    """Media without alpha passes straight through.

    Alpha is filled first and by itself: it is an outline, which the colours' texture would turn
    into a haze. `mask.opaque` pixels come out opaque. Colour is then filled only where it will
    show, and only from where it shows; under transparent pixels it is kept.
    """
    data, missing, ignored = media.data, mask.missing, mask.ignored
    if not media.has_alpha or not missing.any():
        return solve(data, missing, ignored)

    filled, fillers, colour = data.copy(), Counter[str](), np.s_[..., :-1]
    alpha, unknown, top = (
        filled[..., -1:],
        missing[..., -1:],
        data.dtype.type(media.data_range or 1),
    )
    known = alpha[mask.known[..., -1:]]
    only_opaque = mask.opaque is not None and not (unknown[..., 0] & ~mask.opaque).any()
    if only_opaque or (known == known[:1]).all():
        alpha[unknown] = known[0] if known.size else top
    else:
        outline = solve(alpha, unknown, None if ignored is None else ignored[..., -1:])
        alpha[...] = outline.data
        fillers.update(outline.fillers)
    if mask.opaque is not None:
        alpha[mask.opaque] = top

    skipped = None if ignored is None else ignored[colour]
    if (hidden := alpha == 0).any():
        skipped = (
            np.broadcast_to(hidden, data[colour].shape) if skipped is None else skipped | hidden
        )
        if (skipped | missing[colour]).all():
            return Result(filled, Stop.DONE, fillers=apportioned(fillers, count(missing)))
    result = solve(data[colour], missing[colour], skipped)
    filled[colour] = result.data
    fillers.update(result.fillers)
    stop = Stop.DONE if result.stop is Stop.NOTHING_MISSING else result.stop
    return replace(result, data=filled, stop=stop, fillers=apportioned(fillers, count(missing)))
