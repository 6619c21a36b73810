"""An input that is held in memory: one block."""

from dataclasses import replace

from spc_cli.core.allocator import release_freed_memory
from spc_cli.core.boxes import box_of
from spc_cli.core.offload import spare_interpreters
from spc_cli.core.progress import Monitor
from spc_cli.job.description import PIPE, Job
from spc_cli.job.outputs import Content, Output, as_written, further_outputs, main_output
from spc_cli.job.route import JobState, Route, Save
from spc_cli.job.solving import solve, solving_options
from spc_cli.masks import Mask, Masker, check_mask_output, write_mask
from spc_cli.media import Media, check_output, read, write
from spc_cli.reports.record import Scores
from spc_cli.reports.scoring import Block
from spc_cli.solver.result import Result

_DETECTING = 0.5  # of the progress bar, under --detect
# Spare interpreters pay where at least this many pixels are missing, and at most this fraction:
# more is likely to be scattered loss. Each takes some 50 MB, so there are no more than the third.
_LEAST_PIXELS, _RETOUCHED, _MOST_SPARE = 25_000, 0.05, 3


def read_whole(job: Job, path: str, source: str | bytes) -> Media:
    return read(source, variable=job.settings.variable, name=None if path == PIPE else path)


class MemoryRoute(Route):
    def __init__(self, state: JobState, stored: Media) -> None:
        super().__init__(state, stored)
        self._stored = stored if stored.axes else self.media  # a picture is written as it lay
        self._monitor = Monitor(state.resources.callback)
        self._fill_starts = _DETECTING if self.job.settings.masking.detect else 0.0
        self.masker = self.new_masker(monitor=self._monitor)

    def find_mask(self) -> Mask:
        self.masker.survey(lambda: [(box_of(self.media.data.shape), self.media)])
        with self._monitor.part(0, self._fill_starts):
            return self.masker.mask(self.media)

    def solve(self, mask: Mask) -> Result:
        resources = self.state.resources._replace(callback=self._monitor.hear)
        spares = spare_interpreters(self._spare_cores(mask), "spc_cli.inpainting.plan.execute")
        with spares, self._monitor.part(self._fill_starts, 1):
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

    def _spare_cores(self, mask: Mask) -> int:
        """Interpreters must start before the holes are measured, so the mask's size decides."""
        media, fraction = self.media, mask.fraction
        options = solving_options(media, self.job.settings)
        # `fast` is meant to be light, and has too little work to share.
        copies_patches = options.texture and options.preset in ("balanced", "best")
        is_busy = fraction * media.data.size / media.channels >= _LEAST_PIXELS
        if copies_patches and media.layout in ("yx", "yxc") and is_busy and fraction <= _RETOUCHED:
            return min(self.state.resources.threads - 1, _MOST_SPARE)
        return 0
