"""--mask-values: the chosen classes of a map of labels, or of a file of shapes."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from spc_cli.core.errors import InpaintError, OptionError
from spc_cli.core.types import Array
from spc_cli.masks.values import near, parse_number
from spc_cli.media import Media

_MOST_LISTED = 12

Label = float | str


def as_label(text: object) -> Label:
    """A number however it is written, or a name whatever its case."""
    name = str(text).strip().casefold()
    try:
        return number if math.isfinite(number := parse_number(name)) else name
    except (ValueError, OverflowError):
        return name


def parse_labels(text: str) -> list[Label]:
    labels = [as_label(part) for part in text.split(",")]
    if "" in labels:
        raise OptionError(
            f"--mask-values '{text}' is not a list of labels; write it like 3,8,9 or person,car"
        )
    return labels


def label_numbers(text: str, mask: Media) -> list[float]:
    labels = parse_labels(text)
    numbers = [label for label in labels if not isinstance(label, str)]
    if numbers != labels:
        raise OptionError(
            f"{mask.name}: its labels are numbers, and --mask-values '{text}' is not a list of "
            "numbers; write it like 3,8,9"
        )
    return numbers


def absent_labels_note(text: str, held: Sequence[Label]) -> str:
    names = [label if isinstance(label, str) else f"{label:g}" for label in held[:_MOST_LISTED]]
    more = " and more" if len(held) > _MOST_LISTED else ""
    return f"the mask has none of the labels {text}: it holds {', '.join(names) or 'none'}{more}"


def with_indices(mask: Media) -> Media:
    """A picture with a coloured palette as its indices, which are the labels of most data sets."""
    if mask.indexed is None or _is_grey(mask):
        return mask
    return replace(mask, data=mask.indexed.indices, axes=mask.layout[:-1], alpha=False)


def label_rule(mask: Media, text: str, notes: list[str]) -> Callable[[Array], Array]:
    """From a mask's values to where they are among the labels. Channels are dropped."""
    has_channels, numbers = (mask.axes or "").endswith("c"), label_numbers(text, mask)
    if has_channels and not _is_grey(mask):
        raise InpaintError(
            f"{mask.name}: --mask-values needs one number for each pixel, and the mask has "
            "colours; use a grey or palette picture, or an array"
        )

    def chosen(values: Array) -> Array:
        labels = values[..., 0] if has_channels else values
        return reduce(np.logical_or, (near(labels, number) for number in numbers))

    if mask.lossy:
        notes.append("lossy compression has disturbed the mask's labels; use a lossless mask")
    if not chosen(mask.data).any():
        held = np.unique(mask.data[..., 0] if has_channels else mask.data)
        notes.append(absent_labels_note(text, held[: _MOST_LISTED + 1].tolist()))
    return chosen


def _is_grey(mask: Media) -> bool:
    colours = mask.data[..., :-1] if mask.alpha else mask.data
    return bool((colours == colours[..., :1]).all())
