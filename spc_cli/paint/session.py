"""Where the server's threads meet the main thread: commands go one way, and state the other."""

import threading
import time
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple

from spc_cli.core.progress import Callback, Progress
from spc_cli.core.signals import WAKE_SECONDS
from spc_cli.paint.document import Document
from spc_cli.paint.pyramid import Key
from spc_cli.paint.strokes import Stroke

MOVES = {"previous": -1, "next": 1, "done": 1}
FILLS = ("fill", "retry", "widen", "patch")
ACTIONS = (*MOVES, *FILLS, "stroke", "undo", "redo", "reset", "frame", "save", "download", "cancel")
_POLL_SECONDS = 10  # a request for the state waits no longer than this for news
_FAREWELL_SECONDS = 1  # for the page to show the end, if it is still open
_PROGRESS_SECONDS = 0.1  # more frequent reports would take time from the fill


class Command(NamedTuple):
    action: str
    picture: int
    """The number of the input that the page showed. A second click on Done must not skip one."""
    id: str
    """Chosen by the page, so that it may send a command again when a connection breaks."""
    stroke: Stroke | None = None
    offset: tuple[int, int] | None = None
    """Of a patch: the rows and columns to its source."""
    frame: int = 0
    existing: str | None = None
    """The answer about an output that is in the way: "replace" or "keep"."""

    @classmethod
    def parse(cls, fields: Any) -> "Command":
        if (action := fields["action"]) not in ACTIONS:
            raise ValueError("not a command")
        stroke = Stroke.parse(fields) if action == "stroke" else None
        offset = (int(fields["rows"]), int(fields["columns"])) if action == "patch" else None
        frame, existing = int(fields.get("frame", 0)), fields.get("existing")
        if frame < 0 or existing not in (None, "replace", "keep"):
            raise ValueError("not a command")
        picture, id = int(fields["picture"]), str(fields["id"])
        return cls(action, picture, id, stroke, offset, frame, existing)


class Session:
    """Commands get rising tickets, and the main thread carries them out in that order."""

    def __init__(self) -> None:
        self.download: bytes | None = None
        self._end_was_seen = threading.Event()
        self._news = threading.Condition()
        self._queue: SimpleQueue[tuple[int, Command]] = SimpleQueue()
        self._tickets: dict[str, int] = {}
        self._current = self._cancelled = 0
        self._document: Document | None = None
        self._changes: list[dict[str, Any]] = []
        self._state: dict[str, Any] = {"revision": 0, "applied": 0, "finished": False}

    # For the server's threads.

    def submit(self, command: Command) -> int:
        with self._news:
            if command.action == "cancel":
                self._cancelled = len(self._tickets)
                return self._cancelled
            if command.id not in self._tickets:
                self._tickets[command.id] = len(self._tickets) + 1
                self._queue.put((len(self._tickets), command))
            return self._tickets[command.id]

    def state(self, since: int) -> dict[str, Any]:
        """It waits for a later revision than `since`. The page asks once more after the last."""
        with self._news:
            if self._state["finished"] and since == self._state["revision"]:
                self._end_was_seen.set()
            else:
                self._news.wait_for(lambda: self._state["revision"] > since, _POLL_SECONDS)
            changes = [change for change in self._changes if change["revision"] > since]
            return self._state | {"changes": changes, "hasDownload": self.download is not None}

    def tile(self, picture: int, layer: str, key: Key) -> bytes | None:
        with self._news:
            document = self._document if picture == self._state["picture"]["number"] else None
        return None if document is None else document.layers.png(layer, key)

    # For the main thread.

    def show(self, document: Document, place: dict[str, Any], **fields: Any) -> None:
        with self._news:
            self._document = document
            self.publish(picture=document.description() | place, **fields)

    def finish(self, **fields: Any) -> None:
        self.publish(finished=True, **fields)
        self._end_was_seen.wait(_FAREWELL_SECONDS)

    def next_command(self) -> Command:
        """Wait for one that is meant for the picture on show."""
        while True:
            try:
                self._current, command = self._queue.get(timeout=WAKE_SECONDS)
            except Empty:
                continue
            is_for_any = command.action in ("previous", "next")
            if is_for_any or command.picture == self._state["picture"]["number"]:
                return command
            self.publish()

    @property
    def is_cancelled(self) -> bool:
        """Whether Cancel was pressed after the current command."""
        return self._current <= self._cancelled

    def start(self, task: str) -> Callback:
        """Show that the current command will take a while. The callback moves its bar."""
        reported = time.monotonic()
        self.publish(applied=self._current - 1, busy={"task": task, "fraction": 0})

        def report(progress: Progress) -> bool:
            nonlocal reported
            if (now := time.monotonic()) > reported + _PROGRESS_SECONDS:
                reported = now
                self._update(busy={"task": task, "fraction": float(progress.fraction)})
            return self.is_cancelled

        return report

    def publish(self, **fields: Any) -> None:
        """The current command has been carried out."""
        assert self._document is not None
        with self._news:
            revision = self._state["revision"] + 1
            self._changes += [
                {"revision": revision, "layer": layer, "box": [[a.start, a.stop] for a in box]}
                for layer, box in self._document.layers.take_changes()
            ]
            usual = {"applied": self._current, "busy": None, "question": None}
            self._update(**usual | self._document.status() | fields)

    def _update(self, **fields: Any) -> None:
        with self._news:
            self._state |= fields | {"revision": self._state["revision"] + 1}
            self._news.notify_all()
