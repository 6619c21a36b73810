"""--mask-from-alpha: transparent pixels, or the dirt that a film scanner saw in infrared."""

import numpy as np

from spc_cli.core.errors import InpaintError
from spc_cli.core.types import Array
from spc_cli.masks.options import MaskOptions
from spc_cli.media import Media

# The fraction of infrared light that dirt must block. Less finds fainter dust, but also the ghost
# of the picture, since the dyes absorb a little infrared too.
_DIRT = 0.25


def is_infrared(media: Media) -> bool:
    if not media.has_alpha:
        return media.channels == 4 and not media.cmyk
    # A true alpha channel is mostly opaque or mostly clear, and clear film is neither.
    top = media.data_range or 1.0
    return media.alpha_is_assumed and bool(0 < np.median(media.data[..., -1]) < top)


def marked_by_alpha(media: Media, options: MaskOptions, notes: list[str]) -> Array:
    if is_infrared(media):
        return _dark_in_infrared(media, options, notes)
    if media.has_alpha:
        return _transparent(media, options, notes)
    raise InpaintError(
        f"{media.name}: --mask-from-alpha needs an alpha channel and it has none; "
        "use --mask or --missing-value"
    )


def _transparent(media: Media, options: MaskOptions, notes: list[str]) -> Array:
    alpha, top = media.data[..., -1:], media.data_range or 1.0
    transparent = alpha < top * (1 - (0.5 if options.threshold is None else options.threshold))
    if options.threshold is None and not options.grow and (~transparent & (alpha < top)).any():
        notes.append("pixels that are over half opaque are kept; --mask-threshold 0 fills them too")
    return transparent


def _dark_in_infrared(media: Media, options: MaskOptions, notes: list[str]) -> Array:
    """Measured against clear film, whose level depends on the scanner's exposure."""
    infrared = media.data.take([3], media.layout.index("c"))
    blocked = _DIRT if options.threshold is None else options.threshold
    notes.append(
        f"the fourth channel is not tagged as alpha, and is taken as infrared: what is over "
        f"{blocked:.0%} darker there than clear film is missing; set that with --mask-threshold"
    )
    return infrared < float(np.nanmedian(infrared)) * (1 - blocked)
