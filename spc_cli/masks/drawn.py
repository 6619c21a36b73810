"""A picture or an array as a mask: judged once as a whole, and then applied to any part."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from spc_cli.core.axes import guess_axes
from spc_cli.core.errors import InpaintError
from spc_cli.core.notes import Note
from spc_cli.core.types import Array, Box
from spc_cli.masks.labels import label_numbers, label_rule
from spc_cli.masks.levels import has_channels, has_pure_colours, threshold_rule
from spc_cli.masks.nodata import nodata_cells
from spc_cli.masks.options import MaskOptions
from spc_cli.masks.placement import fits, place
from spc_cli.media import Media

# The distinct values that a rule is chosen from: all that 16 bits can hold, in bounded memory.
_MOST_VALUES = 2**16
# Known pixels that follow each other this much more often than by chance form solid shapes.
# Less would take random samples for a drawing, and more would miss thin strokes.
_SOLID = 0.25
_SHORT_AXIS = 4  # as channels are, which agree with each other in any whole-pixel mask
_CHANNELS_DIFFER = "the mask differs between channels; add --per-channel to follow it"


class DrawnMask:
    """`parts` cover the file that `mask` describes, and are read once. `media` is the input."""

    def __init__(
        self,
        mask: Media,
        parts: Iterable[Media],
        media: Media,
        options: MaskOptions,
        notes: list[str],
    ) -> None:
        self._options, self._notes, self._media = options, notes, media
        self._nan_is_nodata = mask.axes is not None  # a bare array cannot declare any
        self._markers = [0.0] if options.labels is None else label_numbers(options.labels, mask)
        self._has_nodata = False
        mask = _as_colour_picture(mask, media) or mask
        values = _value_set(map(self._values, parts), channels=has_channels(mask))
        self._held = held = replace(mask, data=values)
        if options.labels is None:
            self._rule = threshold_rule(held, options, notes)
        else:  # one frame of many need not show the label
            self._rule = label_rule(held, options.labels, [] if options.partial else notes)
        self._merges, shape = False, mask.data.shape
        if has_channels(mask):
            pixel = values[(slice(1),) * (values.ndim - 1)]
            count = self._rule(pixel).shape[pixel.ndim - 1 :]
            self._merges = bool(count) and not self._follows_channels(self._rule(values))
            shape = shape[:-1] if self._merges else (*shape[:-1], *count)
        self.alignment = place(mask, shape, media, notes)

    def marks(self, part: Media, window: Box) -> Array:
        """What it marks in a window of the input. `part` holds `alignment.source(window)`."""
        marked = self._rule(self._values(part))
        # Inverting comes before channels are merged, so that one lost entry loses the pixel.
        marked = ~marked if self._options.invert else marked
        if (empty := self._nodata(part)) is not None:
            marked = marked & ~(empty.all(axis=-1) if empty.ndim > marked.ndim else empty)
        marked = self._merged(marked, -1)[..., 0] if self._merges else marked
        marked = self.alignment.apply(marked, window)
        media, axis = self._media, self._media.layout.find("c")
        if axis < 0 or marked.shape[axis] == 1:
            return marked
        if not self._options.per_channel:
            return self._merged(marked, axis)
        if marked.shape[axis] < media.channels:  # it has no plane for alpha
            marked = np.concatenate([marked, np.zeros_like(marked[..., :1])], axis=-1)
        return marked[(slice(None),) * axis + (window[axis],)]

    def add_hints(self, marked: Callable[[], Iterable[Array]]) -> None:
        """Note what looks unintended in all that it marks, which may be asked for twice."""
        counts = np.array([(np.count_nonzero(part), part.size) for part in marked()]).sum(axis=0)
        fraction, options = counts[0] / counts[1], self._options
        if self._has_nodata and not fraction and not options.partial:
            remedy = "" if options.ignoring else "; to fill a marker's cells, use --mask-values"
            self._notes.append(f"the mask's own nodata marks nothing{remedy}")
        # Coloured strokes are small. Colour all over is what a mask of single entries looks like.
        is_mostly_white = (1 - fraction if options.invert else fraction) > 0.5
        if is_mostly_white and not options.per_channel and has_pure_colours(self._held):
            self._notes.append(_CHANNELS_DIFFER)
        if 0.5 < fraction < 1 and not options.ignoring and _leaves_shapes(marked(), 1 - fraction):
            text = (
                f"the mask marks {fraction:.0%} as missing; if that is the part to keep, "
                f"{'leave out' if options.invert else 'add'} --invert-mask"
            )
            self._notes.append(Note(text, "inverted mask"))

    def _nodata(self, part: Media) -> Array | None:
        """A marker of 0 is plain black, and one that --mask-values names is a label."""
        markers = tuple(marker for marker in part.nodata if marker not in self._markers)
        empty = nodata_cells(replace(part, nodata=markers))
        if self._nan_is_nodata and part.data.dtype.kind == "f" and np.isnan(part.data).any():
            empty = np.isnan(part.data) | (False if empty is None else empty)
        self._has_nodata |= empty is not None
        return empty

    def _values(self, part: Media) -> Array:
        empty = None if self._options.labels is not None else self._nodata(part)
        return part.data if empty is None else np.where(empty, part.data.dtype.type(0), part.data)

    def _follows_channels(self, entries: Array) -> bool:
        if not self._options.per_channel or (entries == entries[..., :1]).all():
            return False
        media = self._media
        if entries.shape[-1] not in (media.channels, media.channels - media.has_alpha):
            raise InpaintError(
                f"{self._held.name}: the mask has {entries.shape[-1]} channels and {media.name} "
                f"has {media.channels}; leave out --per-channel, or use a mask with as many"
            )
        return True

    def _merged(self, entries: Array, axis: int) -> Array:
        pixels: Array = np.logical_or.reduce(entries, axis, keepdims=True)
        if (pixels != entries).any():
            self._notes.append(_CHANNELS_DIFFER)
        return pixels


def _as_colour_picture(mask: Media, media: Media) -> Media | None:
    """A bare array that does not fit the input may hold the mask as a colour picture."""
    shape = mask.data.shape
    squeezed = tuple(length for length in shape if length > 1)
    if mask.axes or fits(shape, media) or fits(squeezed, media) or guess_axes(squeezed) != "yxc":
        return None
    return replace(mask, axes="yxc".rjust(len(shape), "n"), alpha=shape[-1] == 4)


def _value_set(parts: Iterable[Array], *, channels: bool) -> Array:
    """The values, or pixels, that occur. A single part stands for itself, which spares sorting."""
    held = None
    for part in parts:
        if held is None:
            held = part
            continue
        rows = [each.reshape(-1, each.shape[-1] if channels else 1) for each in (held, part)]
        held = np.concatenate(rows)
        held = held[np.r_[True, (held[1:] != held[:-1]).any(axis=1)]]  # masks are mostly runs
        held = np.unique(held, axis=0 if channels else None)
        held = held[np.linspace(0, len(held) - 1, min(len(held), _MOST_VALUES)).round().astype(int)]
    assert held is not None
    return held


def _leaves_shapes(marked: Iterable[Array], known_fraction: float) -> bool:
    """Whether what is not marked forms strokes or shapes, unlike random samples."""
    together, pairs = np.zeros(2), np.zeros(2)
    for part in marked:
        long_axes = [axis for axis, length in enumerate(part.shape) if length > _SHORT_AXIS]
        for direction, axis in enumerate(long_axes[:-3:-1]):
            lines = np.moveaxis(part, axis, 0)
            pairs[direction] += lines[1:].size
            together[direction] += lines[1:].size - np.count_nonzero(lines[1:] | lines[:-1])
    probability = float((together / np.maximum(pairs, 1)).max()) / known_fraction
    return probability - known_fraction > _SOLID * (1 - known_fraction)
