"""An input that is held in memory: one block."""

import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from spc_cli.core.allocator import release_freed_memory
from spc_cli.core.boxes import box_of
from spc_cli.core.marks import count
from spc_cli.core.offload import spare_interpreters
from spc_cli.core.progress import Monitor
from spc_cli.core.types import Array
from spc_cli.inpainting.remains.measure import is_scattered
from spc_cli.job.description import PIPE, Job
from spc_cli.job.outputs import Content, Output, as_written, further_outputs, main_output
from spc_cli.job.route import JobState, Route, Save
from spc_cli.job.solving import solve, solving_options
from spc_cli.masks import Mask, Masker, check_mask_output, write_mask
from spc_cli.masks.states import in_any_channel
from spc_cli.media import Media, check_output, read, write
from spc_cli.reports.record import Scores
from spc_cli.reports.scoring import Block
from spc_cli.solver.result import Result

_DETECTING = 0.5  # of the progress bar, under --detect
# Spare interpreters pay from this many missing pixels on. Each takes some 50 MB, so they are few.
_LEAST_PIXELS, _MOST_SPARE = 25_000, 3
_FILLER = "spc_cli.inpainting.plan.execute"


def read_whole(job: Job, path: str, source: str | bytes) -> Media:
    return read(source, variable=job.settings.variable, name=None if path == PIPE else path)


def open_in_memory(state: JobState, source: str | bytes) -> "MemoryRoute":
    """With a second core, a PNG mask is decoded beside the input. Its faults are raised later."""
    job, path = state.job, state.job.locate(state.job.mask or "")
    if state.resources.threads == 1 or not (path.lower().endswith(".png") and Path(path).is_file()):
        return MemoryRoute(state, read_whole(job, job.input, source))
    # Each reader restores the filter that it found, which is safe only if all find the same.
    with warnings.catch_warnings(action="ignore"), ThreadPoolExecutor(1) as pool:
        mask, stored = pool.submit(read, path), read_whole(job, job.input, source)
    return MemoryRoute(state, stored, None if mask.exception() else mask.result())


class MemoryRoute(Route):
    def __init__(self, state: JobState, stored: Media, mask: Media | None = None) -> None:
        super().__init__(state, stored)
        self._stored = stored if stored.axes else self.media  # a picture is written as it lay
        self._monitor = Monitor(state.resources.callback)
        self._spares = state.stack.enter_context(ExitStack())
        self._fill_starts = _DETECTING if self.job.settings.masking.detect else 0.0
        options, seed = replace(self.mask_options(), decoded=mask), self.job.settings.solving.seed
        threads = state.resources.threads
        self.masker = Masker(self.media, options, state.notes, seed, threads, monitor=self._monitor)

    def find_mask(self) -> Mask:
        whole = box_of(self.media.data.shape)
        self.masker.survey(lambda: [(whole, self.media)])
        with self._monitor.part(0, self._fill_starts):
            marked = self.masker.marked(self.media, whole)
        # They start beside the search for remains, and so are ready for the first holes.
        self._spares.enter_context(spare_interpreters(self._spare_cores(marked.missing), _FILLER))
        return self.masker.mask(self.media, marked)

    def solve(self, mask: Mask) -> Result:
        resources = self.state.resources._replace(callback=self._monitor.hear)
        with self._spares, self._monitor.part(self._fill_starts, 1):
            return solve(self.media, mask, self.job.settings, resources, is_own=True)

    def scan(self) -> None:
        job, mask = self.job, self.find_mask()
        self.masker.count(self.media, mask)
        self.validate()
        path = job.reference
        reference = None if path is None else read_whole(job, path, job.source(path))
        self._block = Block(self.media, mask, reference)
        self.scorer = self.new_scorer(self.media, reference)
        self.scorer.survey(self._block)

    def check(self) -> None:
        if (options := self.masker.options).detect:  # that takes long, so an empty source stands in
            self.masker = Masker(self.media, replace(options, detect=False, ratio=0.0), [])
        self.scan()
        for output in further_outputs(self.job):
            self.writer(output)
        if self.has_holes() or not self.job.settings.may_only_score:
            self.writer(main_output(self.job))

    def writer(self, output: Output) -> Save:
        stored, missing = self._stored, self._block.mask.missing
        if output.content is Content.MASK:
            check_mask_output(stored, missing, path := str(output.path))
            return lambda: write_mask(stored, missing, path)
        check_output(stored, output.path, format=output.format, quality=output.quality)

        def save() -> list[str]:
            media, data = as_written(output.content, stored, missing, self._filled)
            where = output.destination
            return write(media, data, where, format=output.format, quality=output.quality)

        return save

    def fill(self) -> Result:
        release_freed_memory()  # what reading left
        result = self.solve(self._block.mask)
        release_freed_memory()
        self._filled, self.shown = result.data, (self._block, result.data)
        return result

    def scores(self, estimated_rmse: float | None) -> Scores:
        self.scorer.add(self._block, self._filled)
        return super().scores(estimated_rmse)

    def _spare_cores(self, missing: Array) -> int:
        """Interpreters must start before the holes are measured, so the mask as a whole decides."""
        options = solving_options(self.media, settings := self.job.settings)
        # They would speed `fast` up too, but add a third to its memory. The page fills by itself.
        is_filled = options.preset in ("balanced", "best") and not settings.masking.edits
        copies_patches = is_filled and options.texture and not settings.dry_run
        if not copies_patches or self.media.layout not in ("yx", "yxc"):
            return 0
        holes, spare = in_any_channel(missing), min(self.state.resources.threads - 1, _MOST_SPARE)
        return spare if count(holes) >= _LEAST_PIXELS and not is_scattered(holes) else 0
