"""Keeps glibc from giving every large temporary back to the system.

Mapping the next one afresh costs a tenth of a run, and over half on a Dask worker, which is set to
release memory eagerly. This changes the whole process, so the library leaves it to the jobs.
"""

import ctypes
import sys
from collections.abc import Callable

_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8  # from malloc.h
_LARGEST_REUSED_BLOCK = 30 << 20


def reuse_freed_memory() -> None:
    if mallopt := _glibc("mallopt"):
        mallopt(_MMAP_THRESHOLD, _LARGEST_REUSED_BLOCK)
        mallopt(_TRIM_THRESHOLD, 2 * _LARGEST_REUSED_BLOCK)
        mallopt(_ARENA_MAX, 1)  # threads reuse what another has freed


def release_freed_memory() -> None:
    """Between large tasks, or the pool keeps the most that it ever held."""
    if trim := _glibc("malloc_trim"):
        trim(0)


def _glibc(name: str) -> Callable[..., int] | None:
    return getattr(ctypes.CDLL(None), name, None) if sys.platform == "linux" else None
