"""Filling a picture by windows, and saving it. The caller holds the values and the marks."""

import importlib
from collections.abc import Sequence
from dataclasses import replace
from enum import IntEnum
from functools import partial

import numpy as np

from spc_cli.core.boxes import around, box_of, common, origin, widened
from spc_cli.core.progress import Callback, Stop
from spc_cli.core.soft_observations import SoftObservations
from spc_cli.core.types import Array, Box
from spc_cli.inpainting.locality import hole_windows
from spc_cli.job.description import Job, Resources
from spc_cli.job.editing.opening import FinishedRoute, as_picture, open_picture, with_masking
from spc_cli.job.route import with_axes
from spc_cli.job.run import run_job
from spc_cli.job.solving import solve, solving_options
from spc_cli.masks import Edits, Mask, Masker, MaskOptions, nodata_cells, with_voids_filled
from spc_cli.masks.states import combine, in_any_channel, not_finite_cells, nothing, union, without
from spc_cli.media import Media
from spc_cli.reports.record import Record
from spc_cli.solver.result import Result

# Pixels of window for each of --grow: a deeper hole needs a wider halo. Even, for Bayer mosaics.
_HALO_PER_GROWTH = 8


class Mark(IntEnum):
    """Of one pixel. From GIVEN up, it is to be filled."""

    NONE = 0
    PROTECTED = 1
    GIVEN = 2  # by a source, which may mean only some of its channels
    PAINTED = 3


class Editor:
    def __init__(self, job: Job, threads: int) -> None:
        self.job, self._threads = job, threads
        self.media, self._given, self.notes, self._stored = open_picture(job, Resources(threads))
        self.is_still = self._stored is not None
        """Otherwise `media` is one frame or slice of the input."""
        self.marks = np.zeros(self.media.data.shape[:2], np.uint8)
        """A `Mark` for each pixel, from the sources."""
        if self._given.ignored is not None:  # nodata needs no protection, and may be painted
            self.marks[in_any_channel(without(self._given.ignored, _gaps(self.media)))] = (
                Mark.PROTECTED
            )
        if self._given.fraction:
            self.marks[in_any_channel(self._given.missing)] = Mark.GIVEN

    def window(self, marks: Array) -> Box | None:
        """All that a fill of these marks looks at. None if there are none."""
        if not (windows := hole_windows(marks >= Mark.GIVEN)):
            return None
        margin, whole = _HALO_PER_GROWTH * self.job.settings.masking.grow, box_of(marks.shape)
        window = common(widened(around(windows), (margin, margin)), whole)
        is_periodic = solving_options(self.media, self.job.settings).wrap
        return whole if is_periodic or marks[window].all() else window

    def fill(
        self, window: Box, values: Array, filled: Array, marks: Array, seed: int, callback: Callback
    ) -> tuple[Array, Array, Result]:
        """The new values of a window, which of them were missing, and the rest of the result.

        The arrays hold that window. `filled` is True for the values that earlier fills gave.
        """
        voids = self.media.voids
        voids = None if voids is None else np.broadcast_to(voids, self.media.data.shape)[window]
        part = with_voids_filled(replace(self.media, data=values, voids=voids), filled)
        mask = self._mask(window, part, marks, notes := list[str]())
        settings, resources = (
            self.job.settings.with_solving(seed=seed),
            Resources(self._threads, callback),
        )
        result = solve(part, mask, settings, resources)
        if result.stop is Stop.TIME_LIMIT:
            notes.append("a fill stopped at the time limit, with its best result so far")
        summary = replace(result, data=np.empty(0), model=None, notes=(*notes, *result.notes))
        return result.data, mask.missing, summary

    def save(self, values: Array, filled: Array, marks: Array, fills: Sequence[Result]) -> Record:
        """Score and write a still as any run does."""
        assert self._stored is not None
        media = with_axes(self.job, self._stored)

        def as_stored(picture: Array) -> Array:
            if media.layout == self.media.layout:
                return picture
            array = np.empty(media.data.shape, picture.dtype)
            as_picture(array, media.layout, {})[...] = picture
            return array

        ignored = union(_spread(marks == Mark.PROTECTED, self.media), _gaps(self.media))
        notes = [*self.notes, *(note for fill in fills for note in fill.notes)]
        if marks.max() >= Mark.GIVEN:
            notes.append("what is marked but not filled is left as it was")
        last = fills[-1] if fills else Result(values, Stop.NOTHING_MISSING)
        result = replace(last, data=as_stored(values), notes=tuple(notes))
        mask = Mask.of(as_stored(filled), as_stored(ignored & ~filled) if ignored.any() else None)
        route = partial(FinishedRoute, stored=self._stored, mask=mask, result=result)
        return run_job(self.job, Resources(self._threads), route)

    def fill_frames(self, marks: Array, seed: int, callback: Callback | None) -> Record:
        """Run the whole job, with what was changed in the marks applied to every frame."""
        changed = marks != self.marks
        edits = Edits(
            marked=marks == Mark.PAINTED,
            erased=changed & (self.marks != Mark.NONE),
            protected=changed & (marks == Mark.PROTECTED),
        )
        job = with_masking(
            self.job._replace(settings=self.job.settings.with_solving(seed=seed)), edits=edits
        )
        return run_job(job, Resources(self._threads, callback))

    def _mask(self, window: Box, part: Media, marks: Array, notes: list[str]) -> Mask:
        given, is_given = self._given, marks == Mark.GIVEN
        missing = _spread(marks == Mark.PAINTED, part)
        if is_given.any():
            missing = missing | (_spread(is_given, part) & given.missing[window])
        # NaN whose mark has been erased stays NaN.
        unmarked = without(union(nothing(part), not_finite_cells(part)), missing)
        ignored = union(_spread(marks == Mark.PROTECTED, part), unmarked)
        own, outside = self.job.settings.masking, nothing(part)
        if own.within:  # it bounds --grow, and not the brush
            bounds = Masker(self.media, MaskOptions(within=own.within), notes)
            skipped = bounds.marked(part, (*window, *box_of(part.data.shape[2:]))).skipped
            outside = without(skipped, missing)
        marked = combine(part, missing, ignored, outside, notes)
        if given.opaque is not None:
            marked = marked._replace(transparent=_spread(given.opaque[window] & is_given, part))
        options = MaskOptions(
            grow=own.grow, inner_holes=own.inner_holes, max_distance=own.max_distance, wrap=own.wrap
        )
        mask = Masker(part, options, notes).extended(marked, part)
        observations = given.observations and _observed_in(given.observations, window, is_given)
        return mask._replace(observations=observations)


def warm_up() -> None:
    """Import what a fill would otherwise wait for."""
    for name in ("exemplar.repair", "planar.straightening"):
        importlib.import_module(f"spc_cli.inpainting.fillers.{name}")


def _observed_in(every: SoftObservations, window: Box, where: Array) -> SoftObservations:
    """Those at the pixels of a window that `where` marks, counted from the window's corner."""
    rows, columns = (at - start for at, start in zip(every.places, origin(window), strict=False))
    kept = (rows >= 0) & (rows < where.shape[0]) & (columns >= 0) & (columns < where.shape[1])
    kept[kept] = where[rows[kept], columns[kept]]
    places = tuple(at[kept] for at in (rows, columns, *every.places[2:]))
    return SoftObservations(places, every.values[kept], every.weights[kept])


def _gaps(media: Media) -> Array:
    return union(nothing(media), nodata_cells(media), not_finite_cells(media))


def _spread(pixels: Array, media: Media) -> Array:
    return pixels if media.data.ndim == 2 else pixels[..., None]
