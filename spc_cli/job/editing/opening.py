"""From an input to the pictures that are painted on."""

import math
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import closing, suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from spc_cli.core.progress import Callback, Progress, Stop
from spc_cli.core.types import Array
from spc_cli.job import outputs, video
from spc_cli.job.description import Job, Resources
from spc_cli.job.editing.finished import NO_EDITS, FinishedRoute
from spc_cli.job.memory import MemoryRoute, read_whole
from spc_cli.job.route import JobState, Route
from spc_cli.masks import Frames, Mask
from spc_cli.masks.frames import chosen_frames
from spc_cli.masks.plane import Plane
from spc_cli.media import Media
from spc_cli.reports.record import Status
from spc_cli.solver.result import Result


class Shown(NamedTuple):
    number: int
    picture: Media
    """With the axes "yx" or "yxc"."""
    mask: Mask
    """What the sources say of it, before --grow and --max-distance."""


class Opened(NamedTuple):
    job: Job
    whole: Media
    """A film's has its shape and no values."""
    frame: Callable[[int | None, Callback | None], Shown]
    """By its number, or else the one to show first."""
    notes: list[str]
    stored: Media | None = None
    """The input as it was read, if it is one picture."""

    @property
    def frames(self) -> int:
        return math.prod(_stack_shape(self.whole))


def open_input(job: Job, resources: Resources) -> Opened:
    """Raises now what saving would raise, so that no painting is wasted."""
    job = job._replace(settings=job.settings._replace(may_only_score=False))
    if job.mask is None:  # a folder of masks may lack this one
        threshold = job.settings.masking.threshold if job.settings.masking.from_alpha else None
        job = with_masking(job, invert=False, labels=None, threshold=threshold)
    return (_film if video.is_video(job, job.source(job.input)) else _array)(job, resources)


def with_masking(job: Job, **changes: Any) -> Job:
    masking = replace(job.settings.masking, **changes)
    return job._replace(settings=job.settings._replace(masking=masking))


def as_picture(array: Array, layout: str, number: int = 0) -> Array:
    """A view of one frame as rows, columns and perhaps channels."""
    order = [axis for axis, letter in enumerate(layout) if letter not in "yxc"]
    view = array.transpose(order + [layout.index(axis) for axis in "yxc" if axis in layout])
    return view[np.unravel_index(number, view.shape[: len(order)])]


def _trial(job: Job, resources: Resources) -> JobState:
    sources = with_masking(job, grow=0, max_distance=None, edits=NO_EDITS)
    return JobState(sources, resources, job.record(Status.DONE))


def _film(job: Job, resources: Resources) -> Opened:
    from spc_cli.job.video.route import VideoRoute

    chosen = Frames.parse(job.settings.masking.frames or "0-")

    def frame(wanted: int | None, callback: Callback | None) -> Shown:
        with (state := _trial(job, resources)).stack:
            route = VideoRoute(state, job.source(job.input))
            with closing(route.masker.frames()) as frames:
                for number, (frame, holes) in enumerate(frames):
                    last = number, frame, holes.mask
                    is_first = wanted is None and chosen.holds(number, frame.time, frame.duration)
                    if is_first or number == wanted:
                        break
                    if wanted and callback and callback(Progress(number / wanted, "seeking")):
                        break
        return Shown(last[0], route.clip.picture(last[1].pixels()), last[2])

    state = _trial(job, resources)
    # An exception discards the outputs that were opened on trial.
    with suppress(CancelledError), state.stack:
        _check_outputs(route := VideoRoute(state, job.source(job.input)))
        raise CancelledError
    return Opened(job, route.media, frame, list(state.notes))


def _array(job: Job, resources: Resources) -> Opened:
    stored = read_whole(job, job.input, job.source(job.input))
    if stored.metadata.geotiff and not (job.mask or job.settings.masking.has_source):
        job = with_masking(job, ignore_nan=True)  # on a map, NaN is the nodata
    with (state := _trial(job, resources)).stack:
        route = MemoryRoute(state, stored)
        media, layout = route.media, route.media.layout
        Plane.of(media, state.notes)  # it refuses an array without x and y
        mask = route.find_mask()
        state.notes.drop("remains")  # each fill looks for its own
        notes = list(state.notes)
        nothing = Mask.of(np.broadcast_to(False, media.data.shape), None)
        (trial := FinishedRoute(state, stored, nothing, Result(media.data, Stop.DONE))).scan()
        _check_outputs(trial)

    def frame(wanted: int | None, _: Callback | None) -> Shown:
        number = _first_shown(media, job.settings.masking.frames) if wanted is None else wanted

        def cut(array: Array | None) -> Any:
            if array is None:
                return None
            return as_picture(np.broadcast_to(array, media.data.shape), layout, number)

        data = cut(media.data)
        picture = replace(media, data=data, axes="yxc"[: data.ndim], voids=cut(media.voids))
        is_whole = layout == picture.layout
        own = mask if is_whole else Mask.of(cut(mask.missing), cut(mask.ignored))
        return Shown(number, picture, own)

    return Opened(job, media, frame, notes, stored if max(_stack_shape(media)) == 1 else None)


def _stack_shape(media: Media) -> list[int]:
    lengths = zip(media.layout, media.data.shape, strict=True)
    return [1 if axis in "yxc" else length for axis, length in lengths]


def _first_shown(media: Media, frames: str | None) -> int:
    """The first of the chosen frames. A volume's first slice is often blank, so its middle one."""
    shape = _stack_shape(media)
    if frames is not None:
        return int(np.broadcast_to(chosen_frames(media, frames, []), shape).argmax())
    middle = [(n - 1) // 2 * (axis == "z") for axis, n in zip(media.layout, shape, strict=True)]
    return int(np.ravel_multi_index(middle, shape))


def _check_outputs(route: Route) -> None:
    for output in (outputs.main_output(route.job), *outputs.further_outputs(route.job)):
        route.writer(output)
    outputs.check_reports(route.job)
