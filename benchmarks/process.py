"""The time and the peak memory of a whole process."""

import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from subprocess import PIPE, Popen, TimeoutExpired
from typing import NamedTuple

import psutil

_FOLDER = Path(__file__).resolve().parent
_SAMPLING_SECONDS = 0.1  # more often would take time from the command


class RunFailedError(Exception):
    """A measured command did not do its job."""


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def measure(command: Sequence[str | Path]) -> Cost:
    """Run a command from the root of the repository. Its memory includes that of its workers."""
    launcher: list[str | Path] = [sys.executable, "-I", "-S", _FOLDER / "launcher.py"]
    process = Popen([*launcher, *command], cwd=_FOLDER.parent, stdout=PIPE, stderr=PIPE, text=True)
    together = 0
    while True:
        with suppress(TimeoutExpired):
            output, errors = process.communicate(timeout=_SAMPLING_SECONDS)
            break
        with suppress(psutil.NoSuchProcess):
            family = psutil.Process(process.pid).children(recursive=True)
            together = max(together, sum(member.memory_info().rss for member in family))
    if process.returncode:
        last_line = errors.strip().rpartition("\n")[2]
        raise RunFailedError(f"exit status {process.returncode}: {last_line}")
    seconds, largest = map(float, output.split())
    return Cost(seconds, max(largest, together) / 1e6)
