"""One input as it stands: its values, its marks and their history."""

from pathlib import Path
from typing import Any

import numpy as np

from spc_cli.core.boxes import box_of
from spc_cli.core.progress import Callback, Stop
from spc_cli.core.signals import deferred_signals
from spc_cli.core.types import Array, Box
from spc_cli.job.editing import Editor, Fill, Mark, Request, Version
from spc_cli.job.editing.earlier import differing
from spc_cli.masks.states import in_any_channel
from spc_cli.paint.history import History, Patch, Step
from spc_cli.paint.layers import Layers, Specks
from spc_cli.paint.pyramid import TILE
from spc_cli.paint.strokes import Stroke

_MARK_OF_TOOL = {"eraser": Mark.NONE, "protect": Mark.PROTECTED}


class Document:
    def __init__(self, editor: Editor) -> None:
        self.editor, self._seed = editor, editor.job.settings.solving.seed
        self._tries = 0
        self._saved: list[Step] = []
        self.was_blocked = False
        """Whether the last stroke met only protected pixels."""
        self._start()

    @property
    def version(self) -> Version:
        fills, goes_on = list[Fill](), self.editor.earlier is not None
        for step in self.history.done:
            if step.starts_over:
                fills, goes_on = [], False
            fills += [step.fill] if step.fill else []
        return Version(self._work, fills, goes_on)

    @property
    def is_unsaved(self) -> bool:
        return self._saved != self._steps_to_save()

    def set_saved(self) -> None:
        self._saved = self._steps_to_save()

    def description(self) -> dict[str, Any]:
        editor, (height, width) = self.editor, self._last.shape
        facts: dict[str, Any] = {"hasAlpha": editor.media.has_alpha, "frames": editor.input.frames}
        facts["output"] = Path(editor.job.output).name
        pyramid = {"tile": TILE, "levels": self.layers.levels}
        return {"width": width, "height": height, "aspect": editor.pixel_aspect} | facts | pyramid

    def status(self) -> dict[str, Any]:
        version, done = self.version, self.history.done
        last = version.fills[-1] if version.fills else None
        last = last if last and self._last[last.window].any() else None
        stroke = next((step.stroke for step in reversed(done) if step.stroke), None)
        return {
            "canUndo": bool(done),
            "canRedo": bool(self.history.undone),
            "canRetry": last is not None,
            "canWiden": bool(last and last.has_remains and self.editor.is_still),
            "canReset": not done[-1].starts_over if done else version.goes_on,
            "hasMarks": bool(self._work.marks.max() >= Mark.GIVEN),
            "unsaved": self.is_unsaved,
            "frame": self.editor.frame,
            "offset": last and last.request.offset,
            "anchor": stroke and stroke.points[-1].tolist(),
            "specks": self._specks.still_marked(self._work.marks),
        }

    def draw(self, stroke: Stroke, *, always: bool = False) -> None:
        """A stroke that changes nothing is no step, unless `always`."""
        (box, covered), marks = stroke.cover(self._last.shape), self._work.marks
        if stroke.tool == "restore":
            erased = Patch(marks, box, covered & (marks[box] >= Mark.GIVEN), Mark.NONE)
            # A stack is filled from the earlier output, so none of its pixels can go further back.
            is_resumed_stack = not self.editor.is_still and self.version.goes_on
            source = self.editor.start if is_resumed_stack else self.editor.media
            patches = [erased, *self._restoring(box, covered, source.data)]
        else:
            mark = _MARK_OF_TOOL.get(stroke.tool, Mark.PAINTED)
            covered = self._unprotected(box, covered) if mark is Mark.PAINTED else covered
            patches = [Patch(marks, box, covered & (marks[box] != mark), mark)]
        if always or any(patch.box for patch in patches):
            self.history.do(Step(patches, stroke))

    def heal(self, stroke: Stroke, callback: Callback) -> Fill | None:
        """Fill one stroke, and leave the other marks."""
        (box, covered), holes = stroke.cover(self._last.shape), np.zeros(self._last.shape, np.uint8)
        holes[box][self._unprotected(box, covered)] = Mark.PAINTED
        return self._fill(holes, Request(self._seed, area=box), callback, stroke)

    def fill(self, callback: Callback) -> Fill | None:
        """Fill what is marked. None if nothing is."""
        return self._fill(self._work.marks, Request(self._seed), callback)

    def patch(self, offset: tuple[int, int], callback: Callback) -> Fill | None:
        """Copy to the marks, or else to the holes of the last fill."""
        request = Request(self._seed, offset=offset)
        return self._fill(self._work.marks, request, callback) or self._redo(request, callback)

    def retry(self, callback: Callback) -> Fill | None:
        self._tries += 1
        return self._redo(Request(self._seed + self._tries), callback)

    def widen(self, callback: Callback) -> Fill | None:
        return self._redo(Request(self._seed, widens=True), callback)

    def start_over(self) -> None:
        whole, marks, given = box_of(self._last.shape), self._work.marks, self.editor.marks
        patches = self._restoring(whole, np.array(True), self.editor.media.data)
        patches.append(Patch(marks, whole, marks != given, given))
        self.history.do(Step(patches, starts_over=True))

    def show_frame(self, number: int, callback: Callback) -> None:
        """The strokes are drawn again on that frame. Previews become marks again."""
        steps, was_saved = self.history.done, not self.is_unsaved
        self.editor.show(min(number, self.editor.input.frames - 1), callback)
        with deferred_signals():
            self._start()
            for step in steps:
                if step.starts_over:
                    self.start_over()
                elif step.stroke:
                    self.draw(step.stroke, always=True)
            if was_saved:
                self.set_saved()

    def _start(self) -> None:
        editor = self.editor
        self._work = editor.first_work()
        self._last: Array = np.zeros(self._work.marks.shape, np.uint8)  # the marks of the last fill
        self._specks = Specks(editor.marks == Mark.GIVEN)
        self.layers = Layers(editor.media, self._work, self._last, is_original=not editor.earlier)
        self.history = History(self.layers.swap)

    def _steps_to_save(self) -> list[Step]:
        """Saving a stack fills it, so its marks count too."""
        arrays = self._work[:2] if self.editor.is_still else self._work
        return [
            step
            for step in self.history.done
            if any(patch.array is array for patch in step.patches for array in arrays)
        ]

    def _unprotected(self, box: Box, covered: Array) -> Array:
        """Protection wins over the brush, as --ignore does over --mask."""
        free = covered & (self._work.marks[box] != Mark.PROTECTED)
        self.was_blocked = bool(covered.any() and not free.any())
        return free

    def _restoring(self, box: Box, where: Array, source: Array) -> list[Patch]:
        values, filled, _ = self._work
        changed = where & in_any_channel(filled[box] | differing(values[box], source[box]))
        return [
            Patch(values, box, changed, source[box]),
            Patch(filled, box, changed, 0),
            Patch(self._last, box, changed, Mark.NONE),
        ]

    def _redo(self, request: Request, callback: Callback) -> Fill | None:
        """Fill the last holes again, but not where they have been protected or restored since."""
        holes = self._last * (self._work.marks != Mark.PROTECTED)
        return self._fill(holes, request._replace(is_redo=True), callback)

    def _fill(
        self, holes: Array, request: Request, callback: Callback, stroke: Stroke | None = None
    ) -> Fill | None:
        if (found := self.editor.fill(self._work, holes, request, callback)) is None:
            return None
        (fill, new, missing), (values, filled, marks) = found, self._work
        if fill.result.stop not in (Stop.CANCELLED, Stop.NOTHING_MISSING):
            window, pixels = fill.window, in_any_channel(missing)
            boxes = [each.window for each in self.version.fills[-1:]]
            patches = [
                *(Patch(self._last, box, self._last[box] > 0, Mark.NONE) for box in boxes),
                Patch(self._last, window, pixels, np.maximum(fill.marks, Mark.GIVEN)),
                Patch(marks, window, fill.marks > 0, Mark.NONE),
                Patch(values, window, pixels, new),
                Patch(filled, window, pixels, missing | filled[window]),
            ]
            self.history.do(Step(patches, stroke, fill))
        return fill
