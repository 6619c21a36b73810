"""A video as a stream: its blocks are frames."""

from collections.abc import Generator
from contextlib import ExitStack, closing
from itertools import takewhile

from spc_cli.core.errors import InpaintError
from spc_cli.job.description import PIPE
from spc_cli.job.outputs import Content, Output, main_output
from spc_cli.job.route import JobState, Route, Save
from spc_cli.job.solving import solve, solving_options
from spc_cli.job.tiling import TileExecutor
from spc_cli.job.video.background import SharedProgress, one_ahead
from spc_cli.job.video.chunks import Segmenter
from spc_cli.job.video.filling import FilledChunk, fill_chunks
from spc_cli.job.video.frame_masks import FrameMasker
from spc_cli.job.video.mask_sink import mask_sink
from spc_cli.job.video.painting import Painter
from spc_cli.job.video.side_streams import SideStream
from spc_cli.job.video.windows import WindowReader
from spc_cli.media.video.clips import is_film, open_clip
from spc_cli.media.video.sinks import Target, sink
from spc_cli.solver.result import Result


class VideoRoute(Route):
    masker: FrameMasker

    def __init__(self, state: JobState, source: str | bytes) -> None:
        job, variable = state.job, state.job.settings.variable
        others = [job.mask, job.ignore, job.reference, job.output, *job.extras]
        name = "standard input" if job.input == PIPE else job.input
        clip = open_clip(source, name, variable, [job.locate(path) for path in others if path])
        super().__init__(state, clip.outline())
        self.clip = clip if is_film(_target(main_output(job)).format(clip)) else clip.as_stills()
        self.masker = FrameMasker(state, self.clip, self.media, self.mask_options())
        references = None
        if job.reference is not None:
            name = "the reference" if job.reference == PIPE else job.reference
            own = open_clip(job.source(job.reference), name, variable)
            references = SideStream(own, clip, "reference", state.stack)
        self.scorer = self.new_scorer(clip.first, references.first if references else None)
        self._painter = Painter(job, self.clip, self.scorer, references)

    def scan(self) -> None:
        """Footage has a known range, and is masked as it is filled. Measurements need a pass."""
        if self.scorer.needs_survey:
            with closing(self.masker.frames()) as frames:
                for number, (frame, holes) in enumerate(frames):
                    self.scorer.survey(self._painter.block(number, frame, holes))

    def has_holes(self) -> bool:
        if self.masker.fixed is not None:
            return bool(self.masker.fixed.mask.fraction)
        with closing(self.masker.frames()) as frames:
            return any(holes.mask.fraction for _, holes in frames)

    def writer(self, output: Output) -> Save:
        notes, opened = list[str](), self.state.stack.enter_context(ExitStack())
        clip, target, painter = self.clip, _target(output), self._painter
        if output.content is Content.MASK:
            channels = clip.first.channels if self.masker.options.per_channel else 1
            painter.mask_sink = opened.enter_context(mask_sink(clip, target, channels, notes))
        else:
            painter.sinks[output.content] = opened.enter_context(sink(clip, target, notes))

        def save() -> list[str]:
            opened.close()
            return notes

        return save

    def fill(self) -> Result:
        resources, clip = self.state.resources, self.clip
        progress = SharedProgress(resources.callback, clip.count)
        chunks = self._solved(progress)
        chunks = one_ahead(chunks, progress) if resources.threads > 1 else chunks
        with closing(chunks), closing(clip.frames()) as frames:
            for chunk in chunks:
                for number, holes in enumerate(chunk.holes, chunk.start):
                    if (frame := next(frames, None)) is None:
                        name = clip.first.name
                        raise InpaintError(f"{name}: it changed while it was read; run again")
                    self._painter.paint(number, frame, holes, chunk.windows)
                    progress.count_frame()
        self.state.report(shape=clip.outline(progress.frames).data.shape)
        self.validate()
        self.shown = self._painter.shown()
        return self._result

    def _solved(self, progress: SharedProgress) -> Generator[FilledChunk, None, None]:
        """The first pass."""
        clip, settings, axes = self.clip, self.job.settings, self.media.layout
        resources = self.state.resources._replace(callback=progress.hear)
        options = solving_options(clip.first, settings)
        # Chunks end at the cuts. Within a tile, a passing object could be taken for another.
        executor = TileExecutor(settings.with_solving(one_shot=True), resources)
        is_scattered = settings.masking.ratio is not None or settings.masking.detect
        reader = WindowReader(clip, axes, (1, 1) if is_scattered else clip.block)
        segmenter = Segmenter(reader, wrap := options.wrap or "")
        # One model, a loop in time, or axes that are not those of a video: no part stands alone.
        is_divisible = axes[0] in "tn" and axes[1:] == clip.first.layout
        with closing(self.masker.frames(counted=True)) as frames:
            marked = takewhile(lambda _: not progress.abandoned, frames)
            if is_divisible and options.preset != "paper" and "t" not in wrap:
                chunks = segmenter.chunks(marked, self.masker.fixed)
                chains = 1 if resources.executor is None else resources.threads
                size, blend = clip.first.data.shape[:2], options.averages
                yield from fill_chunks(chunks, executor, size, chains, blend=blend)
                self._result = executor.merged.result()
                return
            whole = segmenter.whole(marked)
        self._result, filled = executor.merged.result(), []
        for window, tile in whole.tiles:
            self._result = solve(tile.media, tile.mask, settings, resources)
            filled.append(window.filled(self._result.data))
        yield FilledChunk(0, whole.holes, filled)


def _target(output: Output) -> Target:
    return Target(output.destination, output.format, output.quality)
