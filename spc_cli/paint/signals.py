"""Holding back Ctrl-C and its like while work is changed or saved."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from spc_cli.core.signals import ENDING_SIGNALS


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
