"""Carrying out the page's commands on one input. A fault leaves the work as it was."""

import time
import traceback
from collections.abc import Callable, Iterable
from contextlib import ExitStack, nullcontext
from pathlib import Path
from typing import Any

from spc_cli.core.errors import InpaintError, OptionError
from spc_cli.core.progress import Callback, Stop
from spc_cli.core.signals import deferred_signals
from spc_cli.job.description import Job
from spc_cli.job.editing import Editor, Saver
from spc_cli.job.run import describe_error
from spc_cli.paint.document import Document
from spc_cli.paint.session import FILLS, MOVES, Command, Session
from spc_cli.reports.record import Record, Status

Messages = list[dict[str, str]]
Say = Callable[[str], None]

_BLOCKED = "That is protected, so the brush leaves it alone. Erase the protection first."


class Visit:
    def __init__(
        self, job: Job, threads: int, session: Session, say: Say, stack: ExitStack
    ) -> None:
        self._editor, self._session, self._say = Editor(job, threads), session, say
        self.document, self._saver = Document(self._editor), Saver(self._editor, stack)
        self.record: Record | None = None
        """Of the last attempt to save."""
        self._is_filling_frames = False
        self._is_rescued = False  # whether the last save put the work in another place
        self._last_action = ""

    def greeting(self) -> Messages:
        editor, notes = self._editor, self._editor.input.notes + self.document.layers.notes
        line = "Brush over what should go, then press Fill."
        if not editor.is_still:
            line = "Mark what should go. Fill previews this frame, and Done fills them all."
        if self.document.version.goes_on:
            line = f"Going on from {editor.job.output}, which exists. Start over goes back."
        return lines("result", [line]) + lines("note", notes)

    def carry_out(self, command: Command) -> tuple[bool, dict[str, Any]]:
        """Whether it succeeded, and what to tell the page."""
        is_repeat, self._last_action = command.action == self._last_action, command.action
        try:
            if command.action == "save" or command.action in MOVES:
                return self._save(command, may_give_up=is_repeat and self._is_rescued)
            return True, {"messages": self._change(command)}
        except Exception as error:
            return False, {"messages": self._fault(failure(self._saver.job, error))}

    def close(self) -> Messages:
        """The command is ending, so save what is unsaved in whatever place takes it."""
        saver, name, messages = self._saver, self._editor.job.input, Messages()
        if not (self.document.is_unsaved or saver.has_vanished or self._is_filling_frames):
            self._say(f"{name}: no finished fill is left to save")
            return lines("result", ["No fill was left unsaved."])
        if not self._editor.is_still:
            messages = self._rescue()
            if self._is_filling_frames or not self.document.version.fills:
                return messages
            self._say(f"{name}: filling the frames; Ctrl-C again stops that")
        if saver.objection:
            saver.keep_existing()
        is_written, more = self._write(None)
        if is_written:
            self._say(f"{name}: the finished fills are saved in {saver.job.output}")
        return messages + more

    def _change(self, command: Command) -> Messages:
        document, action, stroke = self.document, command.action, command.stroke
        if action in FILLS or (stroke and stroke.tool == "heal"):
            return self._fill(command)
        if stroke:
            document.was_blocked = False
            document.draw(stroke)
            return lines("result", [_BLOCKED] if document.was_blocked else [])
        if action == "download":
            self._session.download = None  # in case it fails
            callback = self._session.start("Preparing the download")
            self._session.download = self._saver.encoded(document.version, callback)
            return lines("result", [f"Downloading {Path(self._saver.job.output).name}."])
        if action == "frame":
            document.show_frame(command.frame, self._session.start("Finding the frame"))
        elif action == "reset":
            document.start_over()
            return lines("result", ["This is the input again. Undo brings your work back."])
        else:
            (document.history.undo if action == "undo" else document.history.redo)()
        return []

    def _fill(self, command: Command) -> Messages:
        document, start = self.document, time.perf_counter()
        if self._session.is_cancelled:
            return lines("result", ["Cancelled."])
        if command.action in ("patch", "widen") and not self._editor.is_still:
            raise InpaintError("only a still picture can be patched or widened")
        callback = self._session.start("Filling")
        if command.stroke:
            fill = document.heal(command.stroke, callback)
        elif command.offset:
            fill = document.patch(command.offset, callback)
        else:
            methods = {"retry": document.retry, "widen": document.widen}
            fill = methods.get(command.action, document.fill)(callback)
        if fill is None or fill.result.stop is Stop.NOTHING_MISSING:
            nothing = "Nothing is marked to fill. Brush over what should go."
            return lines("result", [_BLOCKED if document.was_blocked else nothing])
        if fill.result.stop is Stop.CANCELLED:
            return lines("result", ["Cancelled."])
        line = f"Filled in {time.perf_counter() - start:.1f} s."
        if not self._editor.is_still:
            line += " This is a preview: Done fills the frames from each other."
        if fill.has_remains:
            line += " Some of the object or its shadow seems to be left."
        return lines("result", [line]) + lines("note", fill.result.notes)

    def _save(self, command: Command, *, may_give_up: bool) -> tuple[bool, dict[str, Any]]:
        document, saver, is_still = self.document, self._saver, self._editor.is_still
        has_work = document.is_unsaved or saver.has_vanished
        if command.action in ("previous", "next") and not has_work:
            return True, {"messages": []}
        if command.existing == "keep":
            saver.keep_existing()
        if saver.objection and command.existing != "replace":
            question = {"text": f"{saver.objection}.", "action": command.action}
            return False, {"question": question, "messages": lines("note", [question["text"]])}
        if command.action == "done" and is_still:
            fill = document.fill(self._session.start("Filling"))
            if fill and fill.result.stop is Stop.CANCELLED:
                return False, {"messages": lines("result", ["Cancelled."])}
        self._is_filling_frames = not is_still
        callback = self._session.start("Saving" if is_still else "Filling the frames")
        is_written, messages = self._write(None if is_still else callback)
        self._is_filling_frames = False
        if self._is_rescued and not may_give_up and command.action in MOVES:
            messages += lines("note", ["Press it again to go on."])
        return is_written or (self._is_rescued and may_give_up), {"messages": messages}

    def _write(self, callback: Callback | None) -> tuple[bool, Messages]:
        """A still is soon written, so no signal cuts that short."""
        document, saver, self._is_rescued = self.document, self._saver, False
        with deferred_signals() if self._editor.is_still else nullcontext():
            try:
                record = saver.save(document.version, callback, is_new=document.is_unsaved)
            except Exception as error:
                record = failure(saver.job, error)
            if record is not saver.record and callback and self._session.is_cancelled:
                return False, self._fault(record)
            self.record, errors = record, lines("error", [record.error] if record.error else [])
            if record is not saver.record:
                self._say(record.error or "")
                return False, errors + self._rescue()
            document.set_saved()
        saved = lines("result", [f"Saved {record.output}."])
        return True, saved + errors + lines("note", record.notes)

    def _rescue(self) -> Messages:
        with deferred_signals():
            try:
                line, self._is_rescued = self._saver.rescue(self.document.version), True
            except InpaintError as error:
                line = f"{error}; while the page is open, Download still gives it"
            self._say(f"{self._editor.job.input}: {line}")
        return lines("result", [f"{line[0].upper()}{line[1:]}."])

    def _fault(self, record: Record) -> Messages:
        if self._session.is_cancelled:
            return lines("result", ["Cancelled."])
        return lines("error", [record.error or ""]) + lines("note", ["Your work is still here."])


def failure(job: Job, error: Exception) -> Record:
    line, wrong_usage = describe_error(error, job), isinstance(error, OptionError)
    details = tuple("".join(traceback.format_exception(error)).splitlines())
    return job.record(Status.FAILED, error=line, wrong_usage=wrong_usage, details=details)


def lines(kind: str, texts: Iterable[str]) -> Messages:
    return [{"kind": kind, "text": text} for text in texts]
