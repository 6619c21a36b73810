"""Turning whatever a codec raises into one line that names the file and the true cause."""

import errno
import mmap
import os
import threading
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from spc_cli.core.errors import InpaintError

_PACKAGE = Path(__file__).parents[1]
# What a wrong call raises, as after a library has changed.
_PROGRAMMING_ERRORS = (TypeError, AttributeError, NameError, ImportError, AssertionError)
# Libraries in C report a failed allocation or thread as any error at all. With less than this
# left, that is taken for the cause. More would blame memory for damaged files on small machines.
_SPARE_BYTES = 128 << 20
_FFMPEG_LARGEST_BYTES = 2 << 30  # it refuses any larger allocation, whatever is free
_STDERR = threading.Lock()


@contextmanager
def error_context(name: str, failure: str) -> Iterator[None]:
    """Start every error with `name`. `failure` introduces those that the file may have caused."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InpaintError as error:
        error.args = (f"{name}: {error}",)
        raise
    except BrokenPipeError:
        raise
    # Decoders raise almost any type on damaged data: SyntaxError, IndexError, struct.error...
    except Exception as error:
        raise InpaintError(f"{name}: {_explained(error, failure)}") from error


@contextmanager
def stderr_into(log: IO[Any]) -> Iterator[None]:
    """For libraries in C that print their complaints. The whole process shares the descriptor."""
    with _STDERR:
        stderr = os.dup(2)
        try:
            os.dup2(log.fileno(), 2)
            yield
        finally:
            os.dup2(stderr, 2)
            os.close(stderr)


def unreadable(format_name: str) -> str:
    return f"cannot read this {format_name} file, which may be damaged or cut short"


def can_allocate(size: int) -> bool:
    """Whether this process may have so many more bytes. The trial touches none of them."""
    try:
        mmap.mmap(-1, size).close()
    except (OSError, MemoryError):
        return False
    return True


def _explained(error: Exception, failure: str) -> str:
    code = getattr(error, "errno", None)
    is_memory = isinstance(error, MemoryError) or code == errno.ENOMEM
    if isinstance(error, MemoryError) and code:  # FFmpeg's, also for an absurd size in a file
        is_memory = not can_allocate(_FFMPEG_LARGEST_BYTES)
    if is_memory or not can_allocate(_SPARE_BYTES):
        return "not enough memory; split it into parts or use a larger machine"
    cause = getattr(error, "strerror", None) or str(error) or type(error).__name__
    cause = " ".join(str(cause).split())
    if place := _own_fault(error):
        return (
            f"internal error in spc-inpaint ({type(error).__name__} at {place}: {cause}); "
            "please report it, with the output of 'pip list'"
        )
    return f"{failure}: {cause}"


def _own_fault(error: Exception) -> str | None:
    """The line of this package that made a wrong call, if that is what the error means.

    Deep inside a library the same types come from damaged data, such as a tag of the wrong kind.
    """
    if not isinstance(error, _PROGRAMMING_ERRORS):
        return None
    is_about_code = isinstance(error, NameError | ImportError) or "keyword arg" in str(error)
    calls = traceback.extract_tb(error.__traceback__)[1:]  # the first is `error_context`
    for call in reversed(calls if is_about_code else calls[-2:]):
        if (path := Path(call.filename)).is_relative_to(_PACKAGE):
            return f"{path.relative_to(_PACKAGE).as_posix()}:{call.lineno}"
    return None
