"""The sources of one input, which give the mask of the whole or of any block of it."""

from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from spc_cli.core.boxes import box_of
from spc_cli.core.notes import Notes
from spc_cli.core.progress import Monitor
from spc_cli.core.soft_observations import SoftObservations
from spc_cli.core.types import Array, Box
from spc_cli.masks.alpha import is_infrared, marked_by_alpha
from spc_cli.masks.census import Census
from spc_cli.masks.empty_cells import NewFlags, Series, unseen_cells
from spc_cli.masks.extent import mark_outer_areas
from spc_cli.masks.files import Marks, cropping, marks_of_file
from spc_cli.masks.frames import chosen_frames
from spc_cli.masks.nodata import nodata_cells
from spc_cli.masks.options import MaskOptions
from spc_cli.masks.plane import Plane, locate_box
from spc_cli.masks.remains import looks_for_remains, remains_around, remains_note
from spc_cli.masks.sampling import at_random
from spc_cli.masks.states import Marked, Mask, combine, extend, gaps, nothing, union, without
from spc_cli.masks.values import matching, parse_value, white_of
from spc_cli.media import Media


class Masker:
    """Coordinates and files are resolved once, against `whole`, which may lack its values.

    After `survey`, every block is given to `mask` and then to `count`; `validate` judges the sums.
    With a `stack`, which keeps them open, large mask files are read by windows. For a `stream` of
    frames, `whole` is one of them.
    """

    def __init__(
        self,
        whole: Media,
        options: MaskOptions,
        notes: list[str],
        seed: int = 0,
        threads: int = 1,
        *,
        stack: ExitStack | None = None,
        monitor: Monitor | None = None,
        stream: Media | None = None,
    ) -> None:
        options.check()
        self.whole = replace(whole, wrap=options.wrap or whole.wrap)
        self.options, self.notes = replace(options, decoded=None), notes  # which may be large
        self._seed, self._threads, self._stack, self._monitor = seed, threads, stack, monitor
        self._series = Series.of(stream or whole, streamed=stream is not None)
        self._census = Census(whole, self._series, self.options, notes)
        self._looks_for_remains = looks_for_remains(stream or whole, options)
        self._white: float | None = None
        self._unseen: Marks | None = None
        self._observations: SoftObservations | None = None
        self._boxes = self._rectangles(options.boxes, "--box")
        self._within = self._rectangles(options.within, "--within")
        self._drawn = None if options.mask is None else self._open(options, notes)
        self._ignore_notes = Notes()
        self._left_out = None
        if options.ignore is not None:
            self._left_out = self._open(options.for_ignore(), self._ignore_notes)

    def survey(
        self,
        blocks: Callable[[], Iterable[tuple[Box, Media]]],
        new_flags: NewFlags = lambda shape: np.zeros(shape, bool),
    ) -> None:
        """Gather what depends on all values. Most options need no pass over the `blocks`."""
        if self.options.value is not None and parse_value(self.options.value).is_colour:
            self._white = white_of(self.whole, (part for _, part in blocks()))
        if self.options.ignore_unseen:
            empty = ((box, union(gaps(part), self._matching(part, []))) for box, part in blocks())
            self._unseen = unseen_cells(self.whole, self._series, empty, new_flags)

    def mask(self, part: Media, marked: Marked | None = None) -> Mask:
        """Of an input in one block. Windows of a larger one go through `marked` and `extend`."""
        marked = marked or self.marked(part, box_of(part.data.shape))
        return self.extended(marked, part)._replace(observations=self._observations)

    def marked(self, part: Media, window: Box) -> Marked:
        """What the sources say of `part`, which holds that window of the input."""
        options, none = self.options, nothing(part)
        marked = union(none, *(marks(window) for marks in (self._drawn, self._boxes) if marks))
        ignored = union(none, *(marks(window) for marks in (self._left_out, self._unseen) if marks))
        skipped = none if options.frames is None else ~self._chosen(window)
        outside = none if self._within is None else ~self._within(window)
        alpha = marked_by_alpha(part, options, self.notes) if options.from_alpha else none
        held = self._matching(part, self.notes)
        removed = None if options.ratio is None else self._removed(window)
        marked = union(marked, alpha, held, removed)
        if options.detect and not skipped.all():
            excluded = union(marked, ignored, skipped, nodata_cells(part))
            marked = union(marked, self._detected(part, excluded))
        if options.edits is not None:
            lay = Plane.of(self.whole, []).lay
            added, erased, protected = (cropping(lay(plane))(window) for plane in options.edits)
            marked, outside = union(without(marked, erased), added), without(outside, added)
            ignored = union(without(ignored, erased | added), protected)
        sources, skipped = marked if options.has_source else None, union(skipped, outside)
        spared = outside | (options.ignore_nan or part.nan_is_nodata)
        found = combine(part, sources, ignored, skipped, self.notes, spared)
        self._census.inspect(self._scaled(part), marked, held, found)
        is_opacity = options.from_alpha and not is_infrared(part)
        return found._replace(transparent=alpha) if is_opacity else found

    def extended(self, marked: Marked, part: Media) -> Mask:
        """The options that look beyond one value, for an input in one block."""
        like = replace(part, wrap=self.whole.wrap)
        if self.options.inner_holes:
            outer = np.zeros_like(marked.missing)
            tile = [1 if a in "tn" else n for a, n in zip(like.layout, outer.shape, strict=True)]
            mark_outer_areas(marked.missing, outer, like, tile)
            marked = marked.ignoring(outer)
        mask = extend(marked, like, self.options, self.notes)
        remains = self._remains(part, mask) if self._looks_for_remains and mask.fraction else None
        if remains is None or not (remains := without(remains, marked.skipped)).any():
            return mask
        if self.options.grow != "auto":
            self.notes.append(remains_note(remains, part.layout))
            return mask._replace(has_remains=True)
        widened = marked._replace(missing=marked.missing | remains)
        return extend(widened, like, self.options, self.notes)

    def count(self, part: Media, mask: Mask, window: Box | None = None) -> None:
        """Add a block with its final mask to the sums."""
        self._census.count(part, window or box_of(part.data.shape), mask)

    def validate(self) -> float:
        """The missing fraction of all that was counted. Adds the notes on the whole, or raises."""
        self.notes += [f"--ignore: {note}" for note in self._ignore_notes]
        return self._census.validate()

    def _remains(self, part: Media, mask: Mask) -> Array | None:
        return remains_around(part, mask)

    def _matching(self, part: Media, notes: list[str]) -> Array | None:
        if (options := self.options).value is None:
            return None
        part = self._scaled(part)
        return matching(part, options.value, options.tolerance, options.per_channel, notes)

    def _scaled(self, part: Media) -> Media:
        return part if self._white is None else replace(part, data_range=self._white)

    def _rectangles(self, texts: tuple[str, ...], option: str) -> Marks | None:
        if not texts:
            return None
        plane = Plane.of(self.whole, self.notes)
        return partial(plane.draw, np.array([locate_box(text, plane, option) for text in texts]))

    def _detected(self, part: Media, excluded: Array) -> Array:
        from spc_cli.masks.detected import detected

        media = replace(part, bayer=part.bayer or self.options.bayer)
        found, self._observations, summary = detected(media, excluded, self._threads, self._monitor)
        self._report_damage(found, summary)
        return found

    def _report_damage(self, found: Array, summary: str) -> None:
        self.notes.append(summary)

    def _open(self, options: MaskOptions, notes: list[str]) -> Marks:
        return marks_of_file(self.whole, options, notes, self._stack)

    @cached_property
    def _chosen(self) -> Marks:
        return cropping(chosen_frames(self.whole, str(self.options.frames), self.notes))

    @cached_property
    def _removed(self) -> Marks:
        return at_random(self.whole, self.options, self._seed)
