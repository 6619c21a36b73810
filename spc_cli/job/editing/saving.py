"""Writing painted work: to the outputs, to another place if that fails, or as bytes."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from itertools import chain, count
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

from spc_cli.core.errors import InpaintError
from spc_cli.core.progress import Callback
from spc_cli.job.description import Extras, Job
from spc_cli.job.editing.earlier import stamp
from spc_cli.job.editing.editor import Editor
from spc_cli.job.editing.writing import Version, Writer
from spc_cli.media import split_name
from spc_cli.reports.record import Record, Status


class Saver:
    def __init__(self, editor: Editor, stack: ExitStack) -> None:
        self._editor, self._writer, self.job = editor, Writer(editor, stack), editor.job
        self.record: Record | None = None
        """Of the last save that wrote the outputs."""
        self._stamps = self._current_stamps()
        self._spare: list[Job] = []  # where the last rescue went

    @property
    def objection(self) -> str | None:
        """Why the output must not be replaced without asking."""
        if self.record is not None or (now := stamp(self.job.output)) is None:
            return None
        if now != self._stamps[0]:
            return f"{self.job.output} has been written by something else in the meantime"
        is_foreign = self._editor.earlier is None
        return f"{self.job.output} exists, and is of another size or kind" if is_foreign else None

    @property
    def has_vanished(self) -> bool:
        return self.record is not None and stamp(self.job.output) is None

    def keep_existing(self) -> None:
        """Save under another name from now on."""
        self.job = next(self._other_places())

    def save(self, version: Version, callback: Callback | None, *, is_new: bool) -> Record:
        """Write what is out of date. `is_new` says that the work differs from what was saved."""
        job, stamps = self.job, self._current_stamps()
        is_intact = stamps[0] is not None and stamps[0] == self._stamps[0]
        is_current = is_intact and not is_new and (self.record is not None or version.goes_on)
        if is_current and self.record is not None and stamps == self._stamps:
            return self.record
        if self._editor.is_still:
            record = self._writer.still(job, version, keeps_output=is_current)
        elif is_current and not (self.record or job.mask or job.settings.masking.has_source):
            record = job.record(Status.SKIPPED)
        else:
            record = self._writer.frames(job, version, callback)
        # A score below --min-psnr fails an input whose outputs are all written.
        least, psnr = job.settings.min_psnr, record.psnr
        is_poor = record.output is not None and least is not None and (psnr is None or psnr < least)
        if record.status is not Status.FAILED or is_poor:
            self.record = record
        if record.output is not None:
            self._stamps = self._current_stamps()
        return record

    def rescue(self, version: Version) -> str:
        """Put a still, or the marks of a stack, in the first place that takes it. Says where."""
        is_still, mask = self._editor.is_still, self.job.extras.mask
        is_free = not is_still and mask and not (mask.endswith(os.sep) or stamp(mask))
        with suppress(OSError):  # there may be no folder for temporary files
            for job in chain(self._spare, [self.job] if is_free else [], self._other_places()):
                self._spare = [job]
                if is_still and self._writer.still(job, version).status is Status.DONE:
                    return f"the work is saved in {Path(job.output).absolute()} instead"
                with suppress(InpaintError):
                    if not is_still:
                        self._writer.marks(path := str(job.extras.mask), version)
                        return f"the marks are saved in {Path(path).absolute()}, for --mask"
        raise InpaintError("no other folder could take the work either")

    def encoded(self, version: Version, callback: Callback) -> bytes:
        """The main output. A still needs no disk."""
        if self._editor.is_still:
            return self._writer.encoded(self.job, version)
        if self.job.output.endswith(os.sep):
            raise InpaintError("a folder of frames cannot be downloaded; press Save")
        with TemporaryDirectory() as folder:
            path = Path(folder, Path(self.job.output).name)
            job = self.job._replace(output=str(path), extras=Extras())
            if (record := self._writer.frames(job, version, callback)).output is None:
                raise InpaintError(record.error)
            return path.read_bytes()

    def _current_stamps(self) -> list[tuple[int, ...] | None]:
        return [stamp(path) for path in (self.job.output, *self.job.extras.given().values())]

    def _other_places(self) -> Iterator[Job]:
        """The job under unused names: beside its output, here, at home, among temporary files."""
        job, stem = self.job, split_name(Path(self.job.input).name)[0]
        extension = os.sep if job.output.endswith(os.sep) else split_name(Path(job.output).name)[1]
        has_mask = job.extras.mask or not self._editor.is_still
        home = os.path.expanduser("~")  # noqa: PTH111 (Path.home may raise)
        for known in (Path(job.output).parent, Path(), home, None):
            folder = known or mkdtemp(prefix="spc-inpaint-")
            for number in count(2):
                name = str(Path(folder, f"{stem}.{number}.inpainted"))
                if not any(map(os.path.lexists, (name + extension, f"{name}_mask.png"))):
                    break
            yield job._replace(
                settings=job.settings._replace(min_psnr=None),
                output=name + extension,
                reference=None,
                extras=Extras(mask=f"{name}_mask.png" if has_mask else None),
            )
