"""Spare interpreters for calls on small arrays, during which threads mostly wait for each other.

They only compute, so they can be killed at any moment. Whenever none is ready, or one fails, the
caller does the work itself and gets the same result. They are not forked, which Windows cannot do.
"""

import gc
import os
import pickle
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from queue import Empty, SimpleQueue
from subprocess import DEVNULL, PIPE, Popen
from typing import IO, Any, TypeVar

from threadpoolctl import threadpool_limits

from spc_cli.core.allocator import reuse_freed_memory

T = TypeVar("T")

_idle: SimpleQueue[tuple[IO[bytes], IO[bytes]]] = SimpleQueue()


def offloaded(call: Callable[[], T], here: Callable[[], T] | None = None) -> T:
    """The result of a call that can be pickled and has no side effects, or else that of `here`."""
    # A call that raises ends its interpreter, and then raises here.
    with suppress(Empty, OSError, EOFError, ValueError, pickle.UnpicklingError):
        calls, results = _idle.get_nowait()
        _send(call, calls)
        result: T = pickle.load(results)
        _idle.put((calls, results))
        return result
    return (here or call)()


def dismiss_spares() -> None:
    """End the idle ones, so that their memory is free for what follows."""
    with suppress(Empty, OSError):
        while True:
            _idle.get_nowait()[0].close()


@contextmanager
def spare_interpreters(count: int, module: str) -> Iterator[None]:
    """They start in the background, and are ready when they have imported that `module`."""
    command = [sys.executable, "-P", "-m", __name__, module]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    with ExitStack() as stack:
        for _ in range(count):
            with suppress(OSError):
                process = Popen(command, stdin=PIPE, stdout=PIPE, stderr=DEVNULL, env=environment)
                stack.callback(_stop, process)
                threading.Thread(target=_await, args=[process], daemon=True).start()
        yield


def _await(process: Popen[bytes]) -> None:
    assert process.stdin and process.stdout
    with suppress(OSError, ValueError):
        if process.stdout.read(1):
            _idle.put((process.stdin, process.stdout))


def _stop(process: Popen[bytes]) -> None:
    with suppress(OSError), process:
        process.kill()


def _send(content: Any, pipe: IO[bytes]) -> None:
    pickle.dump(content, pipe, pickle.HIGHEST_PROTOCOL)
    pipe.flush()


def _serve(module: str) -> None:
    """Until standard input ends, as it does when the command is killed."""
    gc.set_threshold(100_000)  # as in the command
    import_module(module)
    reuse_freed_memory()
    threadpool_limits(1)  # as in `inpaint`: more threads would round differently
    sys.stdout.buffer.write(b".")
    sys.stdout.buffer.flush()
    while True:
        _send(pickle.load(sys.stdin.buffer)(), sys.stdout.buffer)


if __name__ == "__main__":
    _serve(sys.argv[1])
