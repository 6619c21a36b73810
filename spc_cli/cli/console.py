"""Lines and progress bars: results on standard output, all else on standard error."""

from __future__ import annotations

import errno
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import TYPE_CHECKING, Any, TextIO

if TYPE_CHECKING:
    from tqdm import tqdm

    from spc_cli.core.progress import Progress

PROGRAM = "spc-inpaint"

_SOLVING = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}{postfix}"


def print_error(message: str) -> None:
    _print(f"{PROGRAM}: error: {message}", sys.stderr)


class Console:
    def __init__(self, *, quiet: bool, verbose: bool, stdout_taken: bool) -> None:
        """With `stdout_taken` by a file, a table or JSON, readable results go to standard error."""
        self._quiet, self._verbose = quiet, verbose
        self._results = sys.stderr if stdout_taken else sys.stdout
        self._bar: tqdm[Any] | None = None

    def result(self, line: str) -> None:
        self._line(line, self._results)

    def data(self, line: str) -> None:
        self._line(line, sys.stdout)

    def error(self, message: str) -> None:
        self.status(f"error: {message}")

    def status(self, message: str) -> None:
        """What the user must see, even under --quiet."""
        self._line(f"{PROGRAM}: {message}", sys.stderr)

    def note(self, message: str) -> None:
        if not self._quiet:
            self.status(f"note: {message}")

    def detail(self, message: str) -> None:
        if self._verbose:
            self.status(message)

    def solving_bar(self, name: str) -> AbstractContextManager[None]:
        """The bar of one input, moved by `show_progress`."""
        name = printable(name)
        name = name if len(name) <= 24 else f"...{name[-21:]}"
        return self._drawing(total=1.0, desc=name, bar_format=_SOLVING, miniters=0)

    def files_bar(self, total: int) -> AbstractContextManager[None]:
        """The bar of a batch, moved by `count_file`."""
        return self._drawing(total=total, unit="file", miniters=1, mininterval=0)

    def show_progress(self, progress: Progress) -> None:
        if self._bar is not None:
            rank = "" if progress.rank is None else f", rank {progress.rank}"
            self._bar.set_postfix_str(progress.stage + rank, refresh=False)
            self._bar.update(min(progress.fraction, 1.0) - self._bar.n)

    def count_file(self) -> None:
        if self._bar is not None:
            self._bar.update()

    @contextmanager
    def _drawing(self, **style: Any) -> Iterator[None]:
        if not self._quiet and sys.stderr.isatty():
            import threading

            from tqdm import tqdm

            # Workers are forked while the bar is up, so it must own no thread or process lock.
            tqdm.monitor_interval = 0
            tqdm.set_lock(threading.RLock())
            self._bar = tqdm(leave=False, dynamic_ncols=True, smoothing=0, **style)
        try:
            yield
        finally:
            if self._bar is not None:
                self._bar.close()
                self._bar = None

    def _line(self, text: str, stream: TextIO) -> None:
        with nullcontext() if self._bar is None else self._bar.external_write_mode(stream):
            _print(text, stream)


def printable(text: str) -> str:
    """Escape line breaks, terminal controls and undecodable bytes, which file names may hold."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def _print(text: str, stream: TextIO) -> None:
    encoding = stream.encoding or "utf-8"
    try:
        # One write per line keeps the lines of parallel runs apart.
        stream.write(printable(text).encode(encoding, "backslashreplace").decode(encoding) + "\n")
        stream.flush()
    except OSError as error:
        if error.errno == errno.EINVAL:  # how Windows reports a closed pipe
            raise BrokenPipeError(errno.EPIPE, "Broken pipe") from error
        raise
