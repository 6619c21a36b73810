"""Painted work as a run of the pipeline. A still is filled already, and a stack is filled here."""

import shutil
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from spc_cli.core.progress import Callback
from spc_cli.core.types import Array
from spc_cli.job.description import Job
from spc_cli.job.editing.earlier import open_earlier, saved_mask
from spc_cli.job.editing.editor import Editor, Fill, Mark, Work, spread
from spc_cli.job.editing.finished import FinishedRoute
from spc_cli.job.editing.opening import as_picture, with_masking
from spc_cli.job.route import Save
from spc_cli.job.run import run_job
from spc_cli.job.tiling.merging import Merged
from spc_cli.masks import Edits, Mask, with_voids_filled, write_mask
from spc_cli.masks.states import gaps, union
from spc_cli.media import Media, encode, split_name, write
from spc_cli.reports.record import Record


class Version(NamedTuple):
    """What is to be saved."""

    work: Work
    fills: Sequence[Fill]
    goes_on: bool
    """Whether it goes on from the output of an earlier visit."""

    @property
    def stack_marks(self) -> Array:
        """The marks, with those that were filled as a preview."""
        marks = self.work.marks.copy()
        for fill in self.fills:
            stands = np.atleast_3d(self.work.filled[fill.window]).any(-1)
            np.maximum(marks[fill.window], fill.marks * stands, out=marks[fill.window])
        return marks


class Writer:
    def __init__(self, editor: Editor, stack: ExitStack) -> None:
        self._editor, self._stack = editor, stack
        is_second_visit = editor.earlier is not None and not editor.is_still
        self._earlier_mask = saved_mask(editor.input) if is_second_visit else None

    def still(self, job: Job, version: Version, *, keeps_output: bool = False) -> Record:
        """Score and write it as any run does."""
        editor, (values, filled, marks) = self._editor, version.work
        assert editor.input.stored is not None
        merged, notes = Merged(), list(editor.input.notes)
        for fill, later in zip(version.fills, [*version.fills[1:], None], strict=False):
            if later is None or not later.request.is_redo:
                merged.add(fill.result, fill.size)
        if marks.max() >= Mark.GIVEN:
            notes.append("what is marked but not filled is left as it was")
        result = merged.result()
        result = replace(result, data=self._as_stored(values), notes=(*notes, *result.notes))
        ignored = union(spread(marks == Mark.PROTECTED, editor.media), gaps(editor.media))
        left_out = self._as_stored(ignored & ~filled) if ignored.any() else None
        mask = Mask.of(self._as_stored(filled), left_out)
        save: Save | None = list if keeps_output else None
        if save is None and self._builds_on_earlier(version):
            format, quality = job.settings.format, job.settings.quality
            save = partial(
                write, *self._written(version), job.output, format=format, quality=quality
            )
        route = partial(
            FinishedRoute, stored=editor.input.stored, mask=mask, result=result, save=save
        )
        return run_job(job, editor.resources, route)

    def encoded(self, job: Job, version: Version) -> bytes:
        format = job.settings.format or split_name(Path(job.output).name)[1]
        return encode(*self._written(version), format=format, quality=job.settings.quality)[0]

    def frames(self, job: Job, version: Version, callback: Callback | None) -> Record:
        """Run the whole job, with what was changed in the marks applied to every frame."""
        editor, marks = self._editor, version.stack_marks
        changed = marks != editor.marks
        edits = Edits(
            marked=marks == Mark.PAINTED,
            erased=changed & (editor.marks != Mark.NONE),
            protected=changed & (marks == Mark.PROTECTED),
        )
        seed = version.fills[-1].request.seed if version.fills else job.settings.solving.seed
        run = with_masking(job._replace(settings=job.settings.with_solving(seed=seed)), edits=edits)
        # Saving replaces the earlier output, and Undo may lead back to it.
        earlier = editor.earlier and self._copy_of_earlier
        if earlier and version.goes_on:
            run = run._replace(input=earlier)
        record = run_job(run, editor.resources._replace(callback=callback))
        adds_up = version.goes_on and record.output and job.extras.mask == editor.job.extras.mask
        if adds_up and self._earlier_mask is not None:
            mask = union(self._earlier_mask, saved_mask(editor.input))
            write_mask(editor.input.whole, mask, str(job.extras.mask))
        if earlier and record.reference == earlier:  # the scores measure this visit's change
            record = record._replace(reference=job.output)
        return record._replace(input=job.input)

    def marks(self, path: str, version: Version) -> None:
        media = self._editor.media
        marked = spread(version.stack_marks >= Mark.GIVEN, media)
        write_mask(media, np.broadcast_to(marked, media.data.shape), path)

    @cached_property
    def _copy_of_earlier(self) -> str | None:
        editor, output = self._editor, Path(self._editor.job.output)
        if not output.exists():
            return None
        path = str(Path(self._stack.enter_context(TemporaryDirectory()), output.name))
        (shutil.copytree if output.is_dir() else shutil.copyfile)(output, path)
        editor.earlier = open_earlier(editor.input, path, editor.resources)
        return path

    def _builds_on_earlier(self, version: Version) -> bool:
        """Then a JPEG keeps the earlier fills as they are, and does not compress them again."""
        return version.goes_on and self._editor.start.lossy

    def _written(self, version: Version) -> tuple[Media, Array]:
        editor, (values, filled, _) = self._editor, version.work
        source = editor.earlier if self._builds_on_earlier(version) else editor.input
        assert source is not None
        assert source.stored is not None
        media = source.stored if source.stored.axes else source.whole
        return with_voids_filled(media, self._as_stored(filled)), self._as_stored(values)

    def _as_stored(self, picture: Array) -> Array:
        whole = self._editor.input.whole
        if whole.layout == self._editor.media.layout:
            return picture
        array = np.empty(whole.data.shape, picture.dtype)
        as_picture(array, whole.layout)[...] = picture
        return array
