"""The union of all that the options mark as missing."""

from __future__ import annotations

from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spc_cli.core.errors import InpaintError, OptionError
from spc_cli.masks.drawn import marked_by_file
from spc_cli.masks.growth import grow
from spc_cli.masks.options import MaskOptions
from spc_cli.masks.values import matching
from spc_cli.media import Media

# Known pixels that follow each other this much more often than by chance form solid shapes.
_SOLID = 0.25


class Mask(NamedTuple):
    missing: NDArray[np.bool_]
    """True where a value is missing, in the data's shape. A read-only, often broadcast, view."""
    fraction: float
    """The share of values that is missing."""
    notes: tuple[str, ...]
    opaque: NDArray[np.bool_] | None = None
    """Under --mask-from-alpha, the pixels that come out opaque. It has no channel axis."""


def find_missing(
    media: Media, options: MaskOptions, *, seed: int | np.random.Generator = 0
) -> Mask:
    """Combine the sources in `options` with the NaN and infinite values of the data.

    To name the axes of a bare array, pass `dataclasses.replace(media, axes=...)`. Nothing missing
    gives a note. Everything missing is an `InpaintError`, and no source at all an `OptionError`.
    """
    options.check()
    notes: list[str] = []
    # Each part has length one on the axes that it repeats along, which keeps it small.
    parts = []
    if options.mask is not None:
        parts.append(marked_by_file(media, options, notes))
        if _looks_inverted(parts[-1]):
            change = "leave out" if options.invert else "add"
            notes.append(
                f"the mask marks {_share(parts[-1]):.0%} as missing; "
                f"if that is the part to keep, {change} --invert-mask"
            )
    if options.value is not None:
        value, tolerance = options.value, options.tolerance
        parts.append(matching(media, value, tolerance, per_channel=options.per_channel))
        if media.lossy and not tolerance:
            notes.append("lossy compression blurs --missing-value; try --tolerance 30 --grow 2")
    if options.ratio is not None:
        parts.append(_at_random(media, options.ratio, options.per_channel, seed))
    transparent = _transparent(media, options, notes) if options.from_alpha else None
    if transparent is not None:
        parts.append(transparent)
    if media.data.dtype.kind == "f" and not (finite := np.isfinite(media.data)).all():
        parts.append(~finite)
    if not parts:
        raise OptionError(
            f"{media.name}: nothing says what is missing; give --mask, --missing-ratio, "
            "--missing-value or --mask-from-alpha, or data with NaN"
        )

    missing = reduce(np.logical_or, parts)
    if options.grow:
        missing = grow(missing, options.grow, media.layout)
        if transparent is not None:
            transparent = grow(transparent, options.grow, media.layout)
    fraction = _share(missing)
    if fraction == 1:
        hint = "; in a mask white is missing, and --invert-mask swaps that" * bool(options.mask)
        raise InpaintError(
            f"{media.name}: everything is missing, so nothing is known to fill from{hint}"
        )
    if fraction == 0:
        notes.append("nothing is missing, so the output is a copy of the input")
    opaque = None if transparent is None else transparent[..., 0]
    return Mask(np.broadcast_to(missing, media.data.shape), fraction, tuple(notes), opaque)


def _share(marked: NDArray[np.bool_]) -> float:
    return int(np.count_nonzero(marked)) / marked.size


def _at_random(
    media: Media, ratio: float, per_channel: bool, seed: int | np.random.Generator
) -> NDArray[np.bool_]:
    lengths = zip(media.data.shape, media.layout, strict=True)
    marked = np.zeros([1 if axis == "c" and not per_channel else n for n, axis in lengths], bool)
    flat = marked.reshape(-1)
    flat[: round(ratio * flat.size)] = True
    np.random.default_rng(seed).shuffle(flat)
    return marked


def _transparent(media: Media, options: MaskOptions, notes: list[str]) -> NDArray[np.bool_]:
    if not media.has_alpha:
        raise InpaintError(
            f"{media.name}: --mask-from-alpha needs an alpha channel and it has none; "
            "use --mask or --missing-value"
        )
    alpha, top = media.data[..., -1:], media.data_range or 1.0
    transparent = alpha < top * (1 - (0.5 if options.threshold is None else options.threshold))
    if options.threshold is None and not options.grow and (~transparent & (alpha < top)).any():
        notes.append("pixels that are over half opaque are kept; --mask-threshold 0 fills them too")
    return transparent


def _looks_inverted(marked: NDArray[np.bool_]) -> bool:
    """Whether most is missing and the rest forms strokes or shapes, unlike random samples."""
    known_share = 1 - _share(marked)
    if not 0 < known_share < 0.5:
        return False
    known = ~marked
    # Leave out short axes: channels agree with each other in any whole-pixel mask.
    lines = (np.moveaxis(known, axis, 0) for axis in range(known.ndim) if known.shape[axis] > 4)
    together = max((_share(line[1:] & line[:-1]) / known_share for line in lines), default=0)
    return together - known_share > _SOLID * (1 - known_share)
