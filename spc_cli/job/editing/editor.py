"""Filling a picture by windows. The caller holds the values and the marks."""

import importlib
from dataclasses import replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from spc_cli.core.boxes import around, box_of, common, origin, shape_of, shifted, widened
from spc_cli.core.errors import InpaintError
from spc_cli.core.notes import Notes
from spc_cli.core.progress import Callback, Stop
from spc_cli.core.soft_observations import SoftObservations
from spc_cli.core.types import Array, Box
from spc_cli.inpainting.plan.locality import hole_windows
from spc_cli.job.description import Job, Resources
from spc_cli.job.editing.earlier import already_filled, changed_values, open_earlier, stamp
from spc_cli.job.editing.opening import open_input
from spc_cli.job.editing.patching import solve_from
from spc_cli.job.solving import solve, solving_options
from spc_cli.masks import Mask, Masker, MaskOptions, with_voids_filled
from spc_cli.masks.states import (
    combine,
    gaps,
    in_any_channel,
    not_finite_cells,
    nothing,
    union,
    without,
)
from spc_cli.media import Media
from spc_cli.solver.result import Result

# Pixels of window for each pixel that a hole grows by, at most. Even, for Bayer mosaics.
_HALO_PER_GROWTH = 8
_CELL = 16  # the side of the cells by which `hole_windows` measures


class Mark(IntEnum):
    """Of one pixel. From GIVEN up, it is to be filled."""

    NONE = 0
    PROTECTED = 1
    GIVEN = 2  # by a source, which may mean only some of its channels
    PAINTED = 3


class Work(NamedTuple):
    """A picture as it stands."""

    values: Array
    filled: Array
    """True for the values that fills gave."""
    marks: Array
    """A `Mark` for each pixel."""


class Request(NamedTuple):
    """How to fill."""

    seed: int
    is_redo: bool = False
    """Whether the holes are those of the last fill, and so have been grown."""
    widens: bool = False
    """Whether to grow them as --grow auto does."""
    offset: tuple[int, int] | None = None
    """The rows and columns from the holes to a source that is to be copied."""
    area: Box | None = None
    """A box that holds the holes, which spares a search of the whole picture."""


class Fill(NamedTuple):
    request: Request
    window: Box
    marks: Array
    """Those of the window that were filled."""
    size: int
    """The number of values that were filled."""
    result: Result
    """Without its values."""
    has_remains: bool


class Editor:
    def __init__(self, job: Job, threads: int) -> None:
        self.resources = Resources(threads)
        self.input = open_input(job, self.resources)
        self.job, self.is_still = self.input.job, self.input.stored is not None
        has_output = stamp(job.output) is not None
        self.earlier = open_earlier(self.input, job.output, self.resources) if has_output else None
        """The output of an earlier visit, which this one goes on from."""
        self.show(None, None)

    def show(self, frame: int | None, callback: Callback | None) -> None:
        """Set `media` to one frame or slice of the input, and `marks` to what the sources say."""
        shown = self.input.frame(frame, callback)
        earlier = self.earlier and self.earlier.frame(shown.number, None).picture
        self.frame, self.media, self._given = shown
        self.start = earlier or self.media
        """That frame as the visit found it."""
        self.marks = np.zeros(self.media.data.shape[:2], np.uint8)
        if self._given.ignored is not None:  # nodata needs no protection, and may be painted
            protected = in_any_channel(without(self._given.ignored, gaps(self.media)))
            self.marks[protected] = Mark.PROTECTED
        if self._given.fraction:
            self.marks[in_any_channel(self._given.missing)] = Mark.GIVEN

    @property
    def pixel_aspect(self) -> float:
        """The width of a pixel on the screen over its height. Only films state one."""
        if (display := getattr(self.media.details, "display", None)) is None:
            return 1.0
        return float(display.pixel_aspect ** (-1 if display.orientation > 4 else 1))

    def first_work(self) -> Work:
        values, marks = self.start.data.copy(), self.marks.copy()
        if self.earlier is None or not self.is_still:
            return Work(values, np.zeros(values.shape, bool), marks)
        filled = changed_values(self.input, self.media.data, values, lossy=self.start.lossy)
        if self._given.fraction:
            marks[already_filled(marks == Mark.GIVEN, in_any_channel(filled))] = Mark.NONE
        return Work(values, filled, marks)

    def fill(
        self, work: Work, holes: Array, request: Request, callback: Callback
    ) -> tuple[Fill, Array, Array] | None:
        """Fill what `holes` marks, if anything. Also the window's values, and which are new.

        The other marks of `work` are neither filled nor filled from.
        """
        if (window := self._window(work, holes, request)) is None:
            return None
        own = holes[window] * (holes[window] >= Mark.GIVEN)
        marks = np.where(own > 0, own, (work.marks[window] > 0) * np.uint8(Mark.PROTECTED))
        values, filled, voids = work.values[window], work.filled[window], self.media.voids
        if request.is_redo:  # the search for remains looks at what the holes held
            values = np.where(spread(own > 0, self.media), self.media.data[window], values)
        voids = None if voids is None else np.broadcast_to(voids, self.media.data.shape)[window]
        part = with_voids_filled(replace(self.media, data=values, voids=voids), filled)
        mask = self._mask(window, part, marks, request, notes := Notes())
        if not mask.known.any():
            raise InpaintError("nothing is left to fill from; erase some marks or protection")
        settings = self.job.settings.with_solving(seed=request.seed)
        resources = self.resources._replace(callback=callback)
        if request.offset is None:
            result = solve(part, mask, settings, resources)
        else:
            result = solve_from(request.offset, part, mask, settings, resources)
        if result.stop is Stop.TIME_LIMIT:
            notes.append("a fill stopped at the time limit, with its best result so far")
        notes.drop("remains")  # it has the window's coordinates; the caller offers to widen instead
        summary = replace(result, data=np.empty(0), model=None, notes=(*notes, *result.notes))
        size = int(np.count_nonzero(mask.missing))
        fill = Fill(request, window, own, size, summary, mask.has_remains)
        return fill, result.data, mask.missing

    def _window(self, work: Work, holes: Array, request: Request) -> Box | None:
        """All that a fill of these holes looks at."""
        whole = box_of(holes.shape)
        reach = _HALO_PER_GROWTH * (max(shape_of(area := request.area or whole)) + _CELL)
        area = tuple(slice(max(a.start - reach, 0) // _CELL * _CELL, a.stop + reach) for a in area)
        if not (marked := holes[area] >= Mark.GIVEN).any():
            return None
        window = shifted(around(hole_windows(marked)), origin(area))
        if request.offset is not None:
            window = around([window, shifted(window, [step - step % 2 for step in request.offset])])
        margin = _HALO_PER_GROWTH * self.job.settings.masking.fixed_growth
        window = common(widened(window, (margin, margin)), whole)
        is_periodic = solving_options(self.media, self.job.settings).wrap
        return whole if is_periodic or (holes[window] | work.marks[window]).all() else window

    def _mask(
        self, window: Box, part: Media, marks: Array, request: Request, notes: list[str]
    ) -> Mask:
        given, is_given = self._given, marks == Mark.GIVEN
        missing = spread(marks == Mark.PAINTED, part)
        if is_given.any():
            channels = part.filled if request.is_redo else given.missing[window]
            missing = missing | (spread(is_given, part) & channels)
        # NaN whose mark has been erased stays NaN.
        unmarked = without(union(nothing(part), not_finite_cells(part)), missing)
        ignored = union(spread(marks == Mark.PROTECTED, part), unmarked)
        own, outside = self.job.settings.masking, nothing(part)
        if own.within:  # it bounds --grow, and not the brush
            bounds = Masker(self.media, MaskOptions(within=own.within), notes)
            skipped = bounds.marked(part, (*window, *box_of(part.data.shape[2:]))).skipped
            outside = without(skipped, missing)
        marked = combine(part, missing, ignored, outside, notes)
        if given.opaque is not None:
            marked = marked._replace(transparent=spread(given.opaque[window] & is_given, part))
        options = MaskOptions(
            grow="auto" if request.widens else 0 if request.is_redo else own.grow,
            inner_holes=own.inner_holes,
            max_distance=own.max_distance,
            wrap=own.wrap,
        )
        mask = Masker(part, options, notes).extended(marked, part)
        observations = given.observations and _observed_in(given.observations, window, is_given)
        return mask._replace(observations=observations)


def warm_up() -> None:
    """Import what a fill would otherwise wait for."""
    for name in ("plan.execute", "fillers.planar.straightening"):
        importlib.import_module(f"spc_cli.inpainting.{name}")


def spread(pixels: Array, media: Media) -> Array:
    return pixels if media.data.ndim == 2 else pixels[..., None]


def _observed_in(every: SoftObservations, window: Box, where: Array) -> SoftObservations:
    """Those at the pixels of a window that `where` marks, counted from the window's corner."""
    rows, columns = (at - start for at, start in zip(every.places, origin(window), strict=False))
    kept = (rows >= 0) & (rows < where.shape[0]) & (columns >= 0) & (columns < where.shape[1])
    kept[kept] = where[rows[kept], columns[kept]]
    places = tuple(at[kept] for at in (rows, columns, *every.places[2:]))
    return SoftObservations(places, every.values[kept], every.weights[kept])
