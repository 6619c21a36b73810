"""Keeps glibc from giving every large temporary back to the system.

Mapping the next one afresh costs a tenth of a run, and over half on a Dask worker, which is set to
release memory eagerly. This changes the whole process, so the library leaves it to the jobs.
"""

import ctypes
import sys

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # from malloc.h
_LARGEST_REUSED_BLOCK = 30 << 20


def reuse_freed_memory() -> None:
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_MMAP_THRESHOLD, _LARGEST_REUSED_BLOCK)
        mallopt(_TRIM_THRESHOLD, 2 * _LARGEST_REUSED_BLOCK)
