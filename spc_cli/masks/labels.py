"""--mask-values: the chosen classes of a map of labels."""

import io
from dataclasses import replace
from pathlib import Path

import numpy as np

from spc_cli.core.errors import InpaintError, OptionError
from spc_cli.core.types import Array
from spc_cli.masks.values import near, parse_number
from spc_cli.media import Media

_MOST_LISTED = 12


def parse_labels(text: str) -> list[float]:
    try:
        if np.isfinite(list(map(float, text.split(",")))).all():
            return [parse_number(part) for part in text.split(",")]
    except ValueError:
        pass
    raise OptionError(f"--mask-values '{text}' is not a list of numbers; write it like 3,8,9")


def with_indices(mask: Media, source: str | Path | bytes) -> Media:
    """A picture with a coloured palette as its indices, which are the labels of most data sets."""
    if not (mask.axes or "").endswith("c") or _is_grey(_colours(mask)):
        return mask
    from PIL import Image, ImageOps, ImageSequence

    try:
        with Image.open(io.BytesIO(source) if isinstance(source, bytes) else source) as image:
            frames = [ImageOps.exif_transpose(frame) for frame in ImageSequence.Iterator(image)]
    except (OSError, ValueError, Image.DecompressionBombError):
        return mask
    if any(frame.mode != "P" for frame in frames):
        return mask
    indices = np.stack([np.asarray(frame) for frame in frames]).reshape(mask.data.shape[:-1])
    return replace(mask, data=indices, axes=mask.layout[:-1], alpha=False)


def labelled(mask: Media, text: str, notes: list[str] | None) -> Array:
    """Where the mask holds one of the labels. A picture's channels are dropped."""
    labels = mask.data
    if (mask.axes or "").endswith("c"):
        if not _is_grey(colours := _colours(mask)):
            raise InpaintError(
                f"{mask.name}: --mask-values needs one number for each pixel, and the mask has "
                "colours; use a grey or palette picture, or an array"
            )
        labels = colours[..., 0]
    marked = np.zeros(labels.shape, bool)
    for label in parse_labels(text):
        marked |= near(labels, label)
    if notes is not None and mask.lossy:
        notes.append("lossy compression has disturbed the mask's labels; use a lossless mask")
    if notes is not None and not marked.any():
        held = np.unique(labels)
        listing = ", ".join(f"{label:g}" for label in held[:_MOST_LISTED])
        more = " and more" * (held.size > _MOST_LISTED)
        notes.append(f"the mask has none of the labels {text}: it holds {listing}{more}")
    return marked


def _colours(mask: Media) -> Array:
    return mask.data[..., :-1] if mask.alpha else mask.data


def _is_grey(colours: Array) -> bool:
    return bool((colours == colours[..., :1]).all())
