"""Solving on a thread of its own while the frames before are encoded, under one progress bar."""

import threading
from collections.abc import Generator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import closing
from typing import TypeVar

from spc_cli.core.errors import InpaintError
from spc_cli.core.progress import Callback, Progress
from spc_cli.core.signals import result_of

T = TypeVar("T")

_SOLVING = 0.6  # of the bar; the rest is for writing


class SharedProgress:
    """Joins the progress of solving and of writing. Once `abandoned`, it stops the first pass."""

    def __init__(self, callback: Callback | None, count: int) -> None:
        self._callback, self._count = callback, count
        self._solved, self.frames = 0.0, 0
        self._lock = threading.Lock()
        self.abandoned = False

    def hear(self, progress: Progress) -> None:
        if self.abandoned:
            raise CancelledError
        self._solved = progress.fraction
        self._report()

    def count_frame(self) -> None:
        self.frames += 1
        self._report()

    def _report(self) -> None:
        if self._callback is not None:
            with self._lock:
                written = min(self.frames / self._count, 1)
                # Frames without holes are never solved.
                done = _SOLVING * max(self._solved, written) + (1 - _SOLVING) * written
                if self._callback(Progress(done, f"frame {self.frames} of {self._count}")):
                    raise InpaintError("it was cancelled, so nothing is written")


def one_ahead(
    items: Generator[T, None, None], progress: SharedProgress
) -> Generator[T, None, None]:
    """The same items, each made while the one before is in use."""
    with closing(items), ThreadPoolExecutor(1) as maker:
        try:
            coming = maker.submit(next, items, None)
            while (item := result_of(coming)) is not None:
                coming = maker.submit(next, items, None)
                yield item
        finally:
            progress.abandoned = True
