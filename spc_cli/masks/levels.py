"""Thresholding a mask: the rule that takes its greys, colours or alpha to True and False.

The rule is chosen from the values that the whole file holds, and then applies to any part of it.
"""

from collections.abc import Callable

import numpy as np

from spc_cli.core.errors import InpaintError
from spc_cli.core.marks import across_channels
from spc_cli.core.notes import Note
from spc_cli.core.types import Array
from spc_cli.masks.options import MaskOptions
from spc_cli.media import Media

Rule = Callable[[Array], Array]
"""From a mask's values to what they mark. It drops the channels, unless they mark separately."""

# A mask that reaches this fraction of full scale is cut at half scale. A lower one would
# lose the edges of dim strokes, and a higher one would move the cut of near-white masks.
_BRIGHT = 0.75
# Whole numbers up to this are labels, not shades of black. More would take in JPEG's noise.
_HIGHEST_LABEL = 32
# Visible pixels within this fraction of full scale of each other are one colour of paint.
# It allows for a soft brush, and stays below the contrast of any photograph.
_ONE_COLOUR = 0.1


def has_channels(mask: Media) -> bool:
    return (mask.axes or "").endswith("c")


def threshold_rule(mask: Media, options: MaskOptions, notes: list[str]) -> Rule:
    """Only the set of values in `mask` matters, not their places or their counts."""
    if mask.data.dtype.kind == "f" and not np.isfinite(mask.data).all():
        raise InpaintError(
            f"{mask.name}: the mask holds NaN or infinite values; use 0 for known and 1 for missing"
        )
    if not has_channels(mask):
        return _cut(mask.data, mask, options, notes)
    top = _full_scale(mask)
    drops_alpha = mask.alpha and not (options.per_channel and _alpha_is_a_plane(mask))
    if drops_alpha and (by_alpha := _alpha_rule(mask, options, notes)):
        return by_alpha

    def colours(values: Array) -> Array:
        values = values[..., :-1] if drops_alpha else values
        if mask.cmyk:
            return np.minimum(int(top) - values[..., :3], int(top) - values[..., 3:])
        return values

    if options.per_channel or _is_array(mask):
        cut = _cut(colours(mask.data), mask, options, notes)
        return lambda values: cut(colours(values))
    brightness = across_channels(np.maximum, colours(mask.data))
    # If nothing is dark, this is colour on white, and only white counts as white.
    extreme = np.minimum if brightness.min() > top / 2 else np.maximum
    if extreme is np.minimum:
        brightness = across_channels(extreme, colours(mask.data))
    cut = _cut(brightness, mask, options, notes)
    return lambda values: cut(across_channels(extreme, colours(values)))


def has_pure_colours(mask: Media) -> bool:
    """Whether each channel is black and white, and they differ, as in a mask of single entries."""
    colours = mask.data[..., :-1] if mask.alpha else mask.data
    if not has_channels(mask) or not _is_two_tone(colours, mask):
        return False
    has_black = not colours.any(axis=-1).all()  # without it, these are strokes on white
    is_opaque = not mask.alpha or bool(mask.data[..., -1].all())
    return has_black and is_opaque and bool((colours != colours[..., :1]).any())


def _is_two_tone(levels: Array, mask: Media) -> bool:
    return bool(((levels == 0) | (levels == _full_scale(mask))).all())


def _alpha_is_a_plane(mask: Media) -> bool:
    """Whether the last channel is one more plane of a mask whose channels all differ."""
    *colours, alpha = planes = np.moveaxis(mask.data, -1, 0)
    return (
        _is_two_tone(mask.data, mask)
        and all(plane.min() < plane.max() for plane in planes)
        and all((plane != alpha).any() for plane in colours)
    )


def _alpha_rule(mask: Media, options: MaskOptions, notes: list[str]) -> Rule | None:
    """For a shape that is drawn in the mask's alpha channel. None if its colours count."""
    colours, alpha, top = mask.data[..., :-1], mask.data[..., -1], _full_scale(mask)
    half = alpha.max() / 2
    visible = alpha > half
    if visible.all() or not visible.any():
        notes.append("the mask's alpha channel shows no shape, so its colours are used")
        return None
    paint = colours[visible]
    contrast = paint.max(axis=0).astype(float) - paint.min(axis=0)
    sense = "ignored" if options.ignoring else "known" if options.invert else "missing"
    if contrast.max() > _ONE_COLOUR * top:
        notes.append(f"the mask is a picture with transparent parts: those are {sense}")
        opacity = top * (1 - (0.5 if options.threshold is None else options.threshold))
        return lambda values: values[..., -1] < opacity
    if paint.max() <= _ONE_COLOUR * top and colours[~visible].min() > top / 2:
        notes.append("the mask is black and transparent white, so its colours are used")
        return None
    notes.append(f"the mask is one colour on a transparent ground: the painted part is {sense}")
    cut = half if options.threshold is None else top * options.threshold
    return lambda values: values[..., -1] > cut


def _full_scale(mask: Media) -> float:
    peak = float(mask.data.max())
    if peak <= 1 and (peak > 0 or mask.data_range is None):
        return 1.0
    return mask.data_range or (255.0 if mask.data.dtype == np.uint8 else peak)


def _cut(levels: Array, mask: Media, options: MaskOptions, notes: list[str]) -> Rule:
    if levels.dtype == bool:
        return np.asarray
    advice = "" if options.ignoring else "; set the cut with --mask-threshold"
    if options.threshold is None and _is_array(mask):
        if not _are_whole(levels):
            notes.append(f"all of the mask that is not 0 counts{advice}")
        return lambda values: np.not_equal(values, 0)
    top, low, peak = _full_scale(mask), float(levels.min()), float(levels.max())
    low = 0.0 if options.partial else low
    if options.threshold is not None:
        cut = options.threshold * top
    elif mask.lossy and peak <= _HIGHEST_LABEL:  # black, with the noise of its compression
        cut = peak
    elif low < peak <= _HIGHEST_LABEL and _are_whole(levels):
        cut = low
        if peak > 1:
            text = f"the mask holds labels up to {peak:g}: all above {low:g} count as white"
            notes.append(Note(text, "mask labels"))
    elif low < peak < _BRIGHT * top:
        cut = (low + peak) / 2
        text = f"the mask's brightest value is only {peak:g}, so it is cut at {cut:g}{advice}"
        notes.append(Note(text, "dim mask"))
    else:
        cut = top / 2
    # An integer cut keeps the comparison in the mask's own narrow type.
    return lambda values: values > (cut if values.dtype.kind == "f" else int(cut))


def _is_array(mask: Media) -> bool:
    """Whether its values are numbers, as opposed to shades of grey."""
    is_tiff_picture = mask.format == "TIFF" and mask.data.dtype.kind == "u" and not mask.placement
    return mask.measured and not is_tiff_picture


def _are_whole(levels: Array) -> bool:
    return levels.dtype.kind != "f" or bool((levels == np.rint(levels)).all())
