"""A pool of worker processes that never outlive the command."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from multiprocessing.connection import wait
from pathlib import Path
from typing import Any, TypeVar

from spc_cli.core.signals import ENDING_SIGNALS, repeat_if_dropped

T = TypeVar("T")

_GRACE_SECONDS = 3  # for a worker to remove the file that it is writing
_MOST_ON_WINDOWS = 61  # workers that one process can wait for


@contextmanager
def local_pool(workers: int) -> Iterator[Executor]:
    bystanders = set(multiprocessing.active_children())
    if sys.platform == "win32":
        workers = min(workers, _MOST_ON_WINDOWS)
    listener, stopper = multiprocessing.Pipe(duplex=False)
    pool = _Pool(workers, multiprocessing.get_context(_start_method()), _start_worker, (listener,))
    try:
        yield pool
    except BaseException:
        _stop(set(multiprocessing.active_children()) - bystanders, stopper)
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _start_method() -> str:
    """A forked worker starts with NumPy loaded, but would wait for ever on a thread that it lacks.

    Linux lists every thread, also those of libraries such as FFmpeg.
    """
    is_alone = len(list(Path("/proc/self/task").glob("*"))) == 1
    return "fork" if is_alone else "spawn"


class _Pool(ProcessPoolExecutor):
    def submit(self, fn: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        # Workers start here, and inherit the block until they have set their own handlers.
        _mask_signals(block=True)
        try:
            return super().submit(_call_or_exit, fn, *args, **kwargs)
        finally:
            _mask_signals(block=False)


def _mask_signals(*, block: bool) -> None:
    if sys.platform != "win32":
        how = signal.SIG_BLOCK if block else signal.SIG_UNBLOCK
        signal.pthread_sigmask(how, ENDING_SIGNALS)


def _stop(workers: set[multiprocessing.process.BaseProcess], stopper: Any) -> None:
    deadline = time.monotonic() + _GRACE_SECONDS
    try:
        if sys.platform == "win32":  # where `terminate` allows no clean-up
            stopper.send(None)
        else:
            for worker in workers:
                worker.terminate()
        for worker in workers:
            worker.join(max(deadline - time.monotonic(), 0))
    finally:
        for worker in workers:
            worker.kill()


def _start_worker(listener: Any) -> None:
    """The parent handles the terminal's signals. Outside a job there is nothing to clean up."""
    for number in ENDING_SIGNALS:
        signal.signal(number, signal.SIG_DFL if number == signal.SIGTERM else signal.SIG_IGN)
    threading.Thread(target=_follow_parent, args=[listener], daemon=True).start()
    _mask_signals(block=False)


def _unwind(*_: object) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # a second one must not cut the clean-up short
    if sys.platform != "win32":
        signal.alarm(_GRACE_SECONDS)  # ends the process even if the exception is swallowed
    repeat_if_dropped(signal.SIGTERM, _unwind)
    raise SystemExit(1)


def _follow_parent(listener: Any) -> None:
    """End this worker when told, or if its parent is killed; the pool would leave it waiting."""
    if parent := multiprocessing.parent_process():
        wait([parent.sentinel, listener])
        if sys.platform == "win32":
            signal.raise_signal(signal.SIGTERM)
        else:
            os.kill(os.getpid(), signal.SIGTERM)
        time.sleep(_GRACE_SECONDS)
        os._exit(1)


def _call_or_exit(function: Callable[..., T], /, *args: Any, **kwargs: Any) -> T:
    """Termination unwinds the job, so that it cleans up, and then ends the worker."""
    try:
        signal.signal(signal.SIGTERM, _unwind)
        return function(*args, **kwargs)
    finally:
        # The pool would take SystemExit, or what a library made of it, for the job's result.
        if signal.signal(signal.SIGTERM, signal.SIG_DFL) == signal.SIG_IGN:
            os._exit(1)
