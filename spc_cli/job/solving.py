"""From a file's data, mask and settings to `inpaint`."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from spc_cli.core.marks import marked_tiles
from spc_cli.core.types import Array
from spc_cli.inpainting.api import inpaint
from spc_cli.job.description import Resources, Settings, Solving
from spc_cli.job.transparency import solve_with_alpha
from spc_cli.masks import Mask, keep_off_markers
from spc_cli.media import Media
from spc_cli.solver.result import Result

_CLASSES_HINT = (
    "it has flat regions of whole numbers, and the fill blends them; "
    "if they are classes, --no-blend keeps them apart"
)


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


def blanked(media: Media, missing: Array) -> Array:
    """The data with zeros in its holes, so that the truth cannot reach the solver."""
    data = media.data.copy()
    for box in marked_tiles(missing, media.layout):
        np.copyto(data[box], data.dtype.type(0), where=missing[box])
    return data


@contextmanager
def _blanked_for_now(media: Media, missing: Array, in_place: bool) -> Iterator[Array]:
    if not in_place:
        yield blanked(media, missing)
        return
    held = [(box, media.data[box].copy()) for box in marked_tiles(missing, media.layout)]
    try:
        for box, _ in held:
            np.copyto(media.data[box], media.data.dtype.type(0), where=missing[box])
        yield media.data
    finally:
        for box, values in held:
            media.data[box] = values
