"""Reading and writing quantised DCT coefficients with the libjpeg-turbo that jpeglib ships.

Its two C functions are called directly: jpeglib's Python layer decodes a file three times, which
takes over twice as long. They work on files, and print their warnings.
"""

import ctypes
import os
import re
from collections.abc import Sequence
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spc_cli.core.paths import ascii_folder
from spc_cli.media.faults import stderr_into

_GREY, _YCBCR, _OPTIMISE = 1, 3, 1 << 6  # constants of libjpeg and jpeglib
_WARNING = re.compile(rb"(?:Corrupt JPEG|Premature end|Invalid SOS|Inconsistent prog).*\n")


@cache
def _library() -> ctypes.CDLL:
    if (spec := find_spec("jpeglib")) and spec.origin:
        for path in Path(spec.origin).parent.glob("cjpeglib/cjpeglib_turbo210.*"):
            if path.suffix in (".so", ".pyd"):
                return ctypes.CDLL(str(path))
    raise OSError("jpeglib is not installed")


def read_into(planes: Sequence[NDArray[np.int16]], content: bytes) -> bool:
    """Fill each component's rows and columns of blocks. Returns whether the data was intact."""
    with ascii_folder() as folder, (folder / "log").open("w+b") as log:
        (path := folder / "in").write_bytes(content)
        with stderr_into(log):
            _call("read_jpeg_dct", bytes(path), *[*planes, None, None, None][:4], None, None)
        log.seek(0)
        from_other_threads, warnings = _WARNING.subn(b"", log.read())
        if from_other_threads:
            os.write(2, from_other_threads)
    return not warnings


def write(
    planes: Sequence[NDArray[np.int16]],
    shape: Sequence[int],
    factors: Sequence[Sequence[int]],
    *,
    optimise: bool,
) -> bytes:
    """A baseline JPEG of one or three components, with arbitrary quantisation tables."""
    sizes = [np.array(one, np.intc) for one in (shape, [p.shape[:2] for p in planes], factors)]
    colours = (_GREY if len(planes) == 1 else _YCBCR, len(planes))
    no_tables_or_markers = (None, 0, None, 0, None, None, None)
    with ascii_folder() as folder:
        path, flags = folder / "out", ctypes.c_uint64(_OPTIMISE * optimise)
        arguments = (*[*planes, None, None, None][:4], *sizes, *colours, *no_tables_or_markers)
        _call("write_jpeg_dct", None, bytes(path), *arguments, flags, flags)
        return path.read_bytes()


def _call(name: str, *arguments: Any) -> None:
    values = [one.ctypes if isinstance(one, np.ndarray) else one for one in arguments]
    if not getattr(_library(), name)(*values):
        raise OSError("libjpeg cannot code it")
