"""Signs of damage for which FFmpeg raises no error and marks no frame as corrupt."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import av
import numpy as np

from spc_cli.core.types import Array

_TRIAL_PIXELS = 2**23


@contextmanager
def logged(level: int) -> Iterator[list[tuple[int, str, str]]]:
    """The level, the source and the text of what FFmpeg says meanwhile, on any thread."""
    before, skips = av.logging.get_level(), av.logging.get_skip_repeated()
    with av.logging.Capture(local=False) as lines:
        av.logging.set_skip_repeated(False)
        av.logging.set_level(level)
        try:
            yield lines
        finally:
            av.logging.set_level(before)
            av.logging.set_skip_repeated(skips)


def check_rows(stated: Any, packet: bytes) -> None:
    """Whether a key frame of FFV1 has data for every row of the size that its container `stated`.

    Where the data ends, the decoder stops without a word. The rows that it skips keep what their
    memory held: zeros at first, and a mark if the frame is decoded into the same memory again.
    """
    decoder: Any = av.CodecContext.create(stated.name, "r")
    decoder.extradata, decoder.width = stated.extradata, stated.width
    # Of a huge frame only the top is tried, and in its first plane: the others follow all of that.
    decoder.height = min(stated.height, _TRIAL_PIXELS // max(stated.width, 1))
    count = None if decoder.height == stated.height else 1

    def row_starts(mark: int) -> Array:
        planes = decoder.decode(av.Packet(packet))[0].planes[:count]
        columns = [np.frombuffer(plane, np.uint8)[:: plane.line_size] for plane in planes]
        # Where slices meet in an odd row, encoders themselves may leave out the last of colour.
        starts = np.concatenate([columns[0], *(column[:-1] for column in columns[1:])])
        for column in columns:
            column[:] = mark
        return starts

    if (blank := row_starts(1) == 0).any():
        row_starts(2)  # the decoder holds two frames, and hides damage with the one before
        if (row_starts(3)[blank] == 1).any():
            raise EOFError(
                f"its first frame has too little data for {stated.width}x{stated.height}"
            )
