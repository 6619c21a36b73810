"""Signals that must end the process, wherever they land, and holding them back for a moment."""

import _thread
import os
import signal
import stat
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    from concurrent.futures import Future

T = TypeVar("T")

ENDING_SIGNALS: tuple[int, ...] = tuple(
    getattr(signal, name)
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    if hasattr(signal, name)
)
"""Ctrl-C, `kill`, a closed terminal (not on Windows) and Ctrl-Break (only there)."""
WAKE_SECONDS = 0.2
"""The main thread waits no longer at a time. A signal that lands just before a wait, or on another
thread, is handled only when that wait ends."""
_RETRY_SECONDS = 0.01


@contextmanager
def interruptible() -> Iterator[list[int]]:
    """Each ending signal raises KeyboardInterrupt, and joins the list. `nohup` is respected."""
    received: list[int] = []

    def interrupt(number: int, _frame: object) -> None:
        received.append(number)
        if number == getattr(signal, "SIGHUP", None):
            # The shell and the system each send one. The second must not cut the clean-up short.
            signal.signal(number, signal.SIG_IGN)
            _silence_lost_terminal()
        repeat_if_dropped(number, interrupt)
        raise KeyboardInterrupt

    watched = [number for number in ENDING_SIGNALS if signal.getsignal(number) != signal.SIG_IGN]
    previous = {number: signal.signal(number, interrupt) for number in watched}
    try:
        yield received
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


@contextmanager
def deferred_signals() -> Iterator[None]:
    """The first ending signal that arrives within is raised again at the end."""
    received: list[int] = []
    numbers = ENDING_SIGNALS if threading.current_thread() is threading.main_thread() else ()
    previous = {n: signal.signal(n, lambda number, _: received.append(number)) for n in numbers}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
        if received:
            signal.raise_signal(received[0])


def _silence_lost_terminal() -> None:
    """Printing to a closed terminal raises an error, which would also end the clean-up."""
    for descriptor in (1, 2):
        with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
            if stat.S_ISCHR(os.fstat(descriptor).st_mode) and not os.isatty(descriptor):
                os.dup2(nowhere.fileno(), descriptor)


def result_of(future: "Future[T]") -> T:
    """Its result. On Windows, Ctrl-C would not end a wait that has no limit."""
    while not future.done():
        with suppress(TimeoutError):
            future.exception(WAKE_SECONDS)
    return future.result()


def repeat_if_dropped(number: int, handler: Callable[[int, Any], None]) -> None:
    """Call this from a handler that is about to raise KeyboardInterrupt or SystemExit.

    Inside a finaliser or a callback from C, Python would print that exception and carry on.
    """

    def hook(dropped: "sys.UnraisableHookArgs") -> None:
        if issubclass(dropped.exc_type, KeyboardInterrupt | SystemExit):
            signal.signal(number, handler)
            threading.Timer(_RETRY_SECONDS, _thread.interrupt_main, [number]).start()
        else:
            sys.__unraisablehook__(dropped)

    sys.unraisablehook = hook
