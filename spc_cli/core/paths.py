"""Where systems differ on the names of files."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


def expanded(argument: str) -> list[str]:
    """What a shell would make of it, which those of Windows leave to the program.

    Only * and ? make a pattern. No name there has them, while photo[1].png is a common one.
    """
    import glob

    if not os.path.lexists(argument):
        argument = os.path.expandvars(os.path.expanduser(argument))  # noqa: PTH111
    pattern = argument.replace("[", "[[]")
    return sorted(glob.glob(pattern, recursive=True)) or [argument]  # noqa: PTH207


def ignores_case(path: str | Path) -> bool:
    """Whether names that differ only in case or in Unicode form may be one file at this place."""
    import tempfile

    if sys.platform in ("win32", "darwin"):
        return True
    with suppress(OSError):  # Linux does so on memory cards and some network drives
        folder = next(parent for parent in Path(path).absolute().parents if parent.exists())
        with tempfile.NamedTemporaryFile(dir=folder, prefix=".", suffix=".tmp") as probe:
            return (folder / Path(probe.name).name.upper()).exists()
    return False


@contextmanager
def ascii_folder() -> Iterator[Path]:
    """A temporary folder for C libraries, which on Windows may open no other names.

    The usual place has the user's name in it.
    """
    import tempfile

    windows = os.environ.get("SYSTEMROOT")
    parent = Path(windows, "Temp") if windows and not tempfile.gettempdir().isascii() else None
    with tempfile.TemporaryDirectory(dir=parent) as folder:
        yield Path(folder)
