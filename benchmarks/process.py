"""The time and the peak memory of a whole process."""

import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

_FOLDER = Path(__file__).resolve().parent


class RunFailedError(Exception):
    """A measured command did not do its job."""


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def measure(command: Sequence[str | Path]) -> Cost:
    """Run a command from the root of the repository."""
    launcher: list[str | Path] = [sys.executable, "-I", "-S", _FOLDER / "launcher.py"]
    done = subprocess.run([*launcher, *command], cwd=_FOLDER.parent, capture_output=True, text=True)
    if done.returncode:
        last_line = done.stderr.strip().rpartition("\n")[2]
        raise RunFailedError(f"exit status {done.returncode}: {last_line}")
    seconds, peak = map(float, done.stdout.split())
    return Cost(seconds, peak / 1e6)
