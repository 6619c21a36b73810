"""What a mask file marks: from its greys, colours or alpha to True and False."""

from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spc_cli.core.errors import InpaintError
from spc_cli.masks.labels import labelled
from spc_cli.masks.nodata import nodata_cells
from spc_cli.masks.options import MaskOptions
from spc_cli.masks.placement import fits, place
from spc_cli.media import Media

# A mask whose brightest value reaches this share of full scale is cut at half scale.
_BRIGHT = 0.75
# Whole numbers up to this are labels, not shades of black.
_HIGHEST_LABEL = 32
# Visible pixels within this share of full scale of each other are one colour of paint.
_ONE_COLOUR = 0.1
_CHANNELS_DIFFER = "the mask differs between channels; add --per-channel to follow it"


def marked_by(
    mask: Media, media: Media, options: MaskOptions, notes: list[str]
) -> NDArray[np.bool_]:
    """What a picture or an array marks, broadcastable to the data of `media`."""
    if options.labels is None:
        mask = _without_nodata(mask)
    if mask.axes is None and not fits(mask.data.shape, media):
        # A bare array may be a colour picture of the mask, or have spare axes of length one.
        mask = replace(mask, data=np.atleast_1d(mask.data.squeeze()))
        if not fits(mask.data.shape, media) and mask.layout == "yxc":
            mask = replace(mask, axes="yxc", alpha=mask.channels == 4)
    elif mask.axes and mask.measured and not fits(mask.data.shape, media):
        # A land mask often has a time axis of one step.
        sides = zip(mask.axes, mask.data.shape, strict=True)
        kept = [(axis, length) for axis, length in sides if length > 1 or axis in "yxc"]
        data = mask.data.reshape([length for _, length in kept])
        mask = replace(mask, data=data, axes="".join(axis for axis, _ in kept), voids=None)
    if options.labels is not None:
        marked = labelled(mask, options.labels, None if options.partial else notes)
    else:
        marked = _by_level(mask, media, options, notes)
    marked = place(marked, mask.name, media, notes)
    axis = media.layout.find("c")
    if axis >= 0 and marked.shape[axis] > 1 and not options.per_channel:
        # Only an array gets here. Inverting comes first, so that one lost entry loses the pixel.
        marked = ~marked if options.invert else marked
        pixels = np.logical_or.reduce(marked, axis, keepdims=True)
        if (pixels != marked).any():
            notes.append(_CHANNELS_DIFFER)
        return pixels
    marked = ~marked if options.invert else marked
    if media.has_alpha and marked.shape[-1] not in (1, media.channels):
        marked = np.concatenate([marked, np.zeros_like(marked[..., :1])], axis=-1)
    return marked


def _without_nodata(mask: Media) -> Media:
    """A mask's own nodata marks nothing, unless it is all that the mask has to show."""
    nodata = nodata_cells(mask)
    if nodata is None or (max(mask.nodata, default=0) > 0 and not mask.data.any(where=~nodata)):
        return mask
    return replace(mask, data=np.where(nodata, mask.data.dtype.type(0), mask.data))


def _by_level(
    mask: Media, media: Media, options: MaskOptions, notes: list[str]
) -> NDArray[np.bool_]:
    if mask.data.dtype.kind == "f" and not np.isfinite(mask.data).all():
        raise InpaintError(
            f"{mask.name}: the mask holds NaN or infinite values; use 0 for known and 1 for missing"
        )
    if not (mask.axes or "").endswith("c"):
        return _cut(mask.data, mask, options, notes)
    marked = _marks(mask, options, notes)
    return _as_entries(marked, mask, media) if marked.ndim == mask.data.ndim else marked


def _as_entries(marked: NDArray[np.bool_], mask: Media, media: Media) -> NDArray[np.bool_]:
    """A mask with a plane per channel, checked against the channels of the data."""
    if (marked == marked[..., :1]).all():
        return marked[..., 0]
    if marked.shape[-1] not in (media.channels, media.channels - media.has_alpha):
        raise InpaintError(
            f"{mask.name}: the mask has {marked.shape[-1]} channels and {media.name} has "
            f"{media.channels}; leave out --per-channel, or use a mask with as many"
        )
    return marked


def _marks(mask: Media, options: MaskOptions, notes: list[str]) -> NDArray[np.bool_]:
    """For a mask with channels. The result keeps them only under --per-channel."""
    colours = mask.data[..., :-1] if mask.alpha else mask.data
    if mask.cmyk:
        top = int(_full_scale(mask))
        colours = np.minimum(top - colours[..., :3], top - colours[..., 3:])
    if mask.alpha and not (options.per_channel and _alpha_is_a_plane(mask)):
        by_alpha = _marks_by_alpha(mask, options, notes)
        if by_alpha is not None:
            return by_alpha
    elif mask.alpha:
        colours = mask.data
    if options.per_channel:
        return _cut(colours, mask, options, notes)
    if _is_array(mask):
        entries = _cut(colours, mask, options, notes)
        if (entries != entries[..., :1]).any():
            notes.append(_CHANNELS_DIFFER)
        return np.logical_or.reduce(entries, axis=-1)
    planes = list(np.moveaxis(colours, -1, 0))
    brightness = reduce(np.maximum, planes)
    if brightness.min() > _full_scale(mask) / 2:
        # Nothing is dark, so this is colour on white, and only white counts as white.
        brightness = reduce(np.minimum, planes)
        return _cut(brightness, mask, options, notes)
    marked = _cut(brightness, mask, options, notes)
    # Coloured strokes are small. Colour all over is what a mask of single entries looks like.
    is_mostly_marked = np.count_nonzero(marked) > marked.size / 2
    if is_mostly_marked and _is_two_tone(colours, mask) and (colours != colours[..., :1]).any():
        notes.append(_CHANNELS_DIFFER)
    return marked


def _is_two_tone(levels: NDArray[Any], mask: Media) -> bool:
    return bool(((levels == 0) | (levels == _full_scale(mask))).all())


def _alpha_is_a_plane(mask: Media) -> bool:
    """Whether the last channel is one more plane of a mask whose channels all differ."""
    *colours, alpha = planes = np.moveaxis(mask.data, -1, 0)
    return (
        _is_two_tone(mask.data, mask)
        and all(plane.min() < plane.max() for plane in planes)
        and all((plane != alpha).any() for plane in colours)
    )


def _marks_by_alpha(
    mask: Media, options: MaskOptions, notes: list[str]
) -> NDArray[np.bool_] | None:
    """The shape that is drawn in the mask's alpha channel, or None if its colours count."""
    colours, alpha, top = mask.data[..., :-1], mask.data[..., -1], _full_scale(mask)
    visible = alpha > alpha.max() / 2
    if visible.all() or not visible.any():
        notes.append("the mask's alpha channel shows no shape, so its colours are used")
        return None
    paint = colours[visible]
    spread = paint.max(axis=0).astype(float) - paint.min(axis=0)
    sense = "ignored" if options.ignoring else "known" if options.invert else "missing"
    if spread.max() > _ONE_COLOUR * top:
        notes.append(f"the mask is a picture with transparent parts: those are {sense}")
        return alpha < top * (1 - (0.5 if options.threshold is None else options.threshold))
    if paint.max() <= _ONE_COLOUR * top and colours[~visible].min() > top / 2:
        notes.append("the mask is black and transparent white, so its colours are used")
        return None
    notes.append(f"the mask is one colour on a transparent ground: the painted part is {sense}")
    return visible if options.threshold is None else alpha > top * options.threshold


def _full_scale(mask: Media) -> float:
    peak = float(mask.data.max())
    if peak <= 1 and (peak > 0 or mask.data_range is None):
        return 1.0
    return mask.data_range or (255.0 if mask.data.dtype == np.uint8 else peak)


def _cut(
    levels: NDArray[Any], mask: Media, options: MaskOptions, notes: list[str]
) -> NDArray[np.bool_]:
    if levels.dtype == bool:
        return levels
    advice = "" if options.ignoring else "; set the cut with --mask-threshold"
    if options.threshold is None and _is_array(mask):
        if not _are_whole(levels):
            notes.append(f"all of the mask that is not 0 counts{advice}")
        return np.not_equal(levels, 0)
    top, low, peak = _full_scale(mask), float(levels.min()), float(levels.max())
    low = 0.0 if options.partial else low
    if options.threshold is not None:
        cut = options.threshold * top
    elif mask.lossy and peak <= _HIGHEST_LABEL:  # black, with the noise of its compression
        cut = peak
    elif low < peak <= _HIGHEST_LABEL and _are_whole(levels):
        cut = low
        if peak > 1:
            notes.append(f"the mask holds labels up to {peak:g}: all above {low:g} count as white")
    elif low < peak < _BRIGHT * top:
        cut = (low + peak) / 2
        notes.append(
            f"the mask's brightest value is only {peak:g}, so it is cut at {cut:g}{advice}"
        )
    else:
        cut = top / 2
    # An integer cut keeps the comparison in the mask's own narrow type.
    return levels > (cut if levels.dtype.kind == "f" else int(cut))


def _is_array(mask: Media) -> bool:
    """Whether its values are numbers, as opposed to shades of grey."""
    is_tiff_picture = mask.format == "TIFF" and mask.data.dtype.kind == "u" and not mask.placement
    return mask.measured and not is_tiff_picture


def _are_whole(levels: NDArray[Any]) -> bool:
    return levels.dtype.kind != "f" or bool((levels == np.rint(levels)).all())
