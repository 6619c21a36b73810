"""What is missing and what is ignored in each frame of a stream."""

from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import replace
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from spc_cli.core.boxes import box_of
from spc_cli.core.errors import InpaintError
from spc_cli.core.notes import Note
from spc_cli.core.types import Array, Box
from spc_cli.inpainting.remains.api import JUDGED_FRAMES, agreed
from spc_cli.job.route import JobState
from spc_cli.job.video.shape_files import shape_files
from spc_cli.job.video.side_streams import SideStream
from spc_cli.masks import Frames, Mask, Masker, MaskOptions, judge_mask, marked_by
from spc_cli.masks.files import Marks, marks_of_file
from spc_cli.masks.labels import with_indices
from spc_cli.masks.nodata import declares_nodata
from spc_cli.masks.remains import remains_around, remains_note
from spc_cli.masks.sampling import at_random
from spc_cli.masks.shapes.shape import NotListedError
from spc_cli.masks.states import Marked, nothing
from spc_cli.media import Media
from spc_cli.media.video.clips import Clip, Frame, Still, film_format, open_clip


class Holes(NamedTuple):
    """A frame's mask, also as rows, columns and channels; the last has length one if they agree."""

    mask: Mask
    missing: Array
    ignored: Array | None

    @classmethod
    def of(cls, mask: Mask) -> "Holes":
        ignored = None if mask.ignored is None else _compact(mask.ignored)
        return cls(mask._replace(observations=None), _compact(mask.missing), ignored)


class FrameMasker(Masker):
    """Its blocks are frames. The sources that vary in time follow the frame that a pass is at."""

    def __init__(self, state: JobState, clip: Clip, whole: Media, options: MaskOptions) -> None:
        self._clip, self._stacked, self._pass_stack = clip, whole, state.stack
        self._number, self._applies, self._damaged_frames = 0, True, 0
        may_hold_gaps = clip.first.data.dtype.kind == "f" or declares_nodata(clip.first)
        self._reads_values = options.reads_values or may_hold_gaps
        self._varies = self._reads_values or bool(options.ratio) or self._is_volume(options)
        seed, threads = state.job.settings.solving.seed, state.resources.threads
        self._frame_name = clip.first.name
        super().__init__(clip.first, options, state.notes, seed=seed, threads=threads, stream=whole)
        self._spans = None if options.frames is None else Frames.parse(options.frames)
        if self._spans is not None:
            seconds = clip.duration if clip.is_timed else None
            self.notes += self._spans.check(clip.first.name, clip.count, seconds)
        if not (options.has_source or may_hold_gaps or state.job.settings.may_only_score):
            super().validate()  # which refuses it, before any frame is decoded
        self.survey(lambda: ((box_of(part.data.shape), part) for _, part in self._pass()))
        self._marked_frames, self._judged = 0, list[Array | None]()
        self._reads_values |= self._varies and options.grow == "auto"
        self.fixed = None if self._varies else Holes.of(self.mask(clip.first))
        """The holes of every frame that has any, if they are known from the start."""

    def frames(self, *, counted: bool = False) -> Generator[tuple[Frame, Holes], None, None]:
        """A new pass. Frames with the same holes get the very same `Holes`."""
        settled = {} if self.fixed is None else {True: self.fixed}
        self._damaged_frames = 0
        volume = self._volume() if self._is_volume(self.options) else None
        with closing(self._pass()) as frames:
            for frame, picture in frames:
                if self._varies or self._applies not in settled:
                    mask = next(volume) if volume else self.mask(picture)
                    settled[self._applies] = Holes.of(mask)
                if counted:
                    self.count(picture, settled[self._applies].mask)
                    self._look_for_remains(frame, settled[self._applies].mask)
                yield frame, settled[self._applies]

    def validate(self) -> float:
        if self.options.detect:
            found = f"{self._damaged_frames} of {self._number + 1} frames"
            self.notes.append(f"--detect found damage in {found}")
        if (remains := agreed(self._judged, overlapping=self.fixed is not None)) is not None:
            self.notes.append(remains_note(remains, self.whole.layout))
        return super().validate()

    def _look_for_remains(self, frame: Frame, mask: Mask) -> None:
        """For the note, in a few of the frames that have holes."""
        if self._looks_for_remains and self.options.grow != "auto" and mask.fraction:
            if self._marked_frames in JUDGED_FRAMES:
                found = remains_around(self._clip.picture(frame.pixels()), mask)
                if found is not None and self._within is not None:
                    found = found & self._within(box_of(found.shape))
                self._judged.append(found if found is not None and found.any() else None)
            self._marked_frames += 1

    def _remains(self, part: Media, mask: Mask) -> Array | None:
        """A fixed mask gets one widening, so that its outline does not flicker."""
        if self.options.grow != "auto":
            return None
        if self._varies:
            return remains_around(part, mask)
        with closing(self._pass()) as frames:
            marked = islice((frame for frame, _ in frames if self._applies), JUDGED_FRAMES[-1] + 1)
            judged = (frame for number, frame in enumerate(marked) if number in JUDGED_FRAMES)
            return agreed([remains_around(self._clip.picture(f.pixels()), mask) for f in judged])

    def _pass(self) -> Generator[tuple[Frame, Media], None, None]:
        with closing(self._clip.frames()) as frames:
            for self._number, frame in enumerate(frames):
                times = (frame.time, frame.duration)
                self._applies = self._spans is None or self._spans.holds(self._number, *times)
                self._frame_name = (picture := self._picture(frame)).name
                yield frame, picture

    def _is_volume(self, options: MaskOptions) -> bool:
        """Whether the frames are slices, and an option looks from one into the next."""
        return self._stacked.layout[0] == "z" and bool(options.halo or options.inner_holes)

    def _volume(self) -> Iterator[Mask]:
        """A volume is solved whole, so its mask may be held whole too."""
        slices = [self.marked(part, box_of(part.data.shape)) for _, part in self._pass()]
        stacks = (np.stack(np.broadcast_arrays(*each)) for each in zip(*slices, strict=True))
        mask = self.extended(Marked(*stacks), self._stacked)
        layers = (mask.ignored, mask.opaque)
        return (
            Mask.of(missing, *(None if each is None else each[number] for each in layers))
            for number, missing in enumerate(mask.missing)
        )

    def _picture(self, frame: Frame) -> Media:
        """Converting a film's frame is dear, so the first stands in if no source looks at it."""
        first = self._clip.first
        if not isinstance(frame, Still):
            return self._clip.picture(frame.pixels()) if self._reads_values else first
        own, usual = frame.media.data, first.data
        if (own.shape, own.dtype) != (usual.shape, usual.dtype):
            raise InpaintError(
                f"{frame.media.name}: it is {own.dtype} of shape {own.shape} but the first frame "
                f"is {usual.dtype} of shape {usual.shape}; the frames of one video must be alike"
            )
        return frame.media

    @cached_property
    def _chosen(self) -> Marks:
        return lambda _: nothing(self.whole) | self._applies

    @cached_property
    def _removed(self) -> Marks:
        return lambda box: at_random(self.whole, self.options, [self._seed, self._number])(box)

    def _report_damage(self, found: Array, summary: str) -> None:
        self._damaged_frames += bool(found.any())

    def _open(self, options: MaskOptions, notes: list[str]) -> Marks:
        source = options.mask if isinstance(options.mask, bytes) else str(options.mask)
        is_folder = isinstance(source, str) and Path(source).is_dir()
        if is_folder and (shapes := shape_files(Path(str(source)), self._clip)):
            return self._by_frame(lambda: shapes(self._number, self._frame_name), options, notes)
        if is_folder or film_format(source):
            masks = open_clip(source, source if isinstance(source, str) else "the mask")
            if is_folder or masks.count > 1:
                self._varies = True
                return self._streamed(masks, options, notes, is_folder)
        everything = box_of(self._stacked.data.shape)
        try:
            marks = marks_of_file(self._clip.outline(), options, notes)(everything)
        except NotListedError:
            if not Path(self._clip.first.name).is_dir():
                raise
            return self._by_frame(lambda: source, options, notes)  # it may list the frames
        self._varies |= len(marks) > 1
        return lambda _: marks[self._number if len(marks) > 1 else 0]

    def _by_frame(
        self, file: Callable[[], str | bytes], options: MaskOptions, notes: list[str]
    ) -> Marks:
        """Shapes that are drawn anew on each frame."""
        self._varies = True

        def marks(window: Box) -> Array:
            own = replace(options, mask=file(), partial=True)
            try:
                frame = replace(self.whole, name=self._frame_name)
                return marks_of_file(frame, own, notes)(window)
            except NotListedError as error:
                notes.append(Note(f"frames are left unmarked, as for {error}", "unlisted frame"))
                return nothing(self.whole)

        return marks

    def _streamed(
        self, masks: Clip, options: MaskOptions, notes: list[str], is_folder: bool
    ) -> Marks:
        """A mask video is judged as a whole. The files of a folder may differ in their levels."""
        first, stream = self._clip.first, SideStream(masks, self._clip, "mask", self._pass_stack)
        if not is_folder:
            mark = judge_mask(stream.pictures, first, options, notes)
            return lambda _: mark(stream.at(self._number))

        def marks(_: Box) -> Array:
            picture = stream.at(self._number)
            if options.labels is not None:
                picture = with_indices(picture)
            return marked_by(picture, first, replace(options, partial=True), notes)

        return marks


def _compact(marked: Array) -> Array:
    marked = np.atleast_3d(marked)
    return marked[..., :1] if marked.strides[2] == 0 else marked
