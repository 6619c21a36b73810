"""Writing a file so that it appears whole or not at all."""

import io
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from spc_cli.core.errors import InpaintError

_RETRY_SECONDS = (0.05, 0.2, 0.75)


@contextmanager
def atomic_file(path: str | Path) -> Iterator[BinaryIO]:
    """Open a seekable binary file that takes the place of `path` when the block succeeds.

    Missing folders are made. After any exception, Ctrl-C included, an older file is intact and
    nothing is left behind. Failures of the file system become `InpaintError`s.
    """
    try:
        if _is_stream(Path(path)):
            buffer = io.BytesIO()
            yield buffer
            Path(path).write_bytes(buffer.getbuffer())
            return
        target = Path(os.path.realpath(path))  # a symbolic link stays one
        target.parent.mkdir(parents=True, exist_ok=True)
        # Hidden and with no media extension, so that a batch never takes it for an input.
        temporary = target.with_name(f".{target.name[:40]}.{os.urandom(6).hex()}.tmp")
        try:
            with temporary.open("x+b") as file:
                with suppress(OSError):  # an older output that was private stays private
                    if sys.platform != "win32":  # where a read-only file could not be removed
                        temporary.chmod(target.stat().st_mode & 0o777)
                yield file
            _replace(target, temporary)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise InpaintError(f"{path}: cannot write: {error.strerror or error}") from error


def check_writable(path: str | Path) -> None:
    """Raise `InpaintError` if `atomic_file(path)` is bound to fail. Creates nothing."""
    try:
        if _is_stream(Path(path)):
            return
        target = Path(os.path.realpath(path))
        if target.is_dir():
            raise InpaintError(f"{path}: cannot write: it is a folder; name a file")
        folder = next(parent for parent in target.parents if parent.exists())
    except OSError as error:
        raise InpaintError(f"{path}: cannot write: {error.strerror or error}") from error
    if not folder.is_dir():
        raise InpaintError(f"{path}: cannot write: {folder} is not a folder")
    if not os.access(folder, os.W_OK | os.X_OK):
        raise InpaintError(f"{path}: cannot write: no permission in {folder}; choose another place")


def _replace(target: Path, temporary: Path) -> None:
    """Windows replaces no file that is open. A virus scanner or a thumbnailer soon lets go."""
    for pause in _RETRY_SECONDS if sys.platform == "win32" else ():
        with suppress(PermissionError):
            temporary.replace(target)
            return
        time.sleep(pause)
    try:
        temporary.replace(target)
    except PermissionError as error:
        raise OSError("it is protected, or open in another program; close it there") from error


def _is_stream(path: Path) -> bool:
    """Devices and named pipes, such as /dev/null, are written to and never replaced."""
    return path.is_char_device() or path.is_fifo()
