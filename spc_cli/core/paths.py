"""Paths for C libraries, which on Windows cannot open a name that is not ASCII."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


def opens_in_c(path: str | Path) -> bool:
    return sys.platform != "win32" or str(path).isascii()


@contextmanager
def ascii_folder() -> Iterator[Path]:
    """A temporary folder that they can open. The usual place has the user's name in it."""
    import tempfile

    systems = Path(os.environ.get("SYSTEMROOT", ""), "Temp")
    parent = None if opens_in_c(tempfile.gettempdir()) or not systems.is_dir() else systems
    with tempfile.TemporaryDirectory(dir=parent) as folder:
        yield Path(folder)
