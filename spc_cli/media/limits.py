"""Sizes that are refused from a file's header, before anything is decoded."""

import math
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from spc_cli.core.errors import InpaintError

MAX_PIXELS = 300_000_000
MAX_VALUES = 1_000_000_000
DEFLATE, RUN_LENGTHS = 1032, 64
"""The most that these expand their bytes by."""
# The input, the output and one copy in a codec are alive together. The solver needs more.
_COPIES = 3
# Below this, asking how much memory there is costs more than it could save.
_SMALL_BYTES = 50_000_000
_TRIAL_PIXELS = 10_000_000  # a smaller picture takes less memory than a trial's library does


def check_claim(claimed: float, stored: int, expansion: int = 1) -> None:
    """Whether `stored` bytes can decode to the `claimed` ones, at their codec's most."""
    if claimed > stored * expansion:
        raise EOFError(f"its header claims {claimed:,.0f} bytes of data, and {stored:,} are stored")


def is_doubtful(pixels: int, stored: int) -> bool:
    """Whether a codec that may expand its bytes without bound should first have a cheap trial."""
    return pixels > max(_TRIAL_PIXELS, DEFLATE * stored)


def check_picture(
    width: int, height: int, channels: int, *, frames: int = 1, itemsize: int = 1
) -> None:
    if width * height > MAX_PIXELS:
        raise InpaintError(
            f"{width}x{height} pixels is over the limit of {MAX_PIXELS // 10**6} megapixels; "
            "crop or shrink it"
        )
    check_array((frames, height, width, channels), itemsize)


def check_array(shape: Sequence[int], itemsize: int) -> None:
    values = math.prod(int(length) for length in shape)
    if values > MAX_VALUES:
        raise InpaintError(
            f"{values:,} values is over the limit of {MAX_VALUES:,}; split it into parts"
        )
    needed = values * itemsize * _COPIES
    if needed > _SMALL_BYTES and needed > (limit := memory_limit()):
        raise InpaintError(
            f"{values:,} values need at least {needed / 1e9:.1f} GB of memory and the limit here "
            f"is {limit / 1e9:.1f} GB; split it into parts or use a larger machine"
        )


def memory_limit() -> float:
    """Bytes that this process may use: the least of the machine's, its container's and ulimit."""
    limits = [math.inf]
    if sys.platform != "win32":
        import resource

        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
        for name in ("memory.max", "memory/memory.limit_in_bytes"):
            with suppress(OSError, ValueError):
                limits.append(int(Path("/sys/fs/cgroup", name).read_text()))
    return min(limit for limit in limits if limit > 0)
