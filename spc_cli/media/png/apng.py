"""The frames of an animated PNG.

Pillow's own handling cuts 16-bit frames to 8, blends translucent ones wrongly, and merges equal
ones on saving. So frames are laid on the canvas here, and each is coded as a still picture.
"""

import struct
from collections.abc import Callable, Iterator
from fractions import Fraction

import numpy as np

from spc_cli.core.types import Array
from spc_cli.media.model import Metadata
from spc_cli.media.png.chunks import Chunk, Header

_CONTROL = struct.Struct(">5I2H2B")  # it starts with a number in sequence
_CLEAR, _RESTORE = 1, 2


def read(
    header: Header, chunks: list[Chunk], decode: Callable[[Header, list[Chunk]], Array]
) -> tuple[Array, tuple[float, ...]]:
    """The frames as displayed, and their durations."""
    frames: list[Array] = []
    canvas, durations = None, []
    for control, pixels in _parts(chunks):
        _, width, height, left, top, delay, unit, disposal, blend = _CONTROL.unpack(control.body)
        if left + width > header.width or top + height > header.height:
            raise ValueError("a frame lies outside the picture")
        patch = decode(header._replace(width=width, height=height), pixels)
        if canvas is None:
            canvas = np.zeros((header.height, header.width, patch.shape[-1]), patch.dtype)
        region = canvas[top : top + height, left : left + width]
        before = region.copy()
        blends = blend and frames and patch.shape[-1] in (2, 4)
        region[...] = _over(patch, before) if blends else patch
        frames.append(canvas.copy())
        durations.append(1000 * delay / (unit or 100))
        if disposal in (_CLEAR, _RESTORE):
            region[...] = before if disposal == _RESTORE else 0
    return np.stack(frames), tuple(durations)


def write(header: Header, frames: list[list[Chunk]], metadata: Metadata) -> Iterator[Chunk]:
    """The chunks that show whole frames one after another."""
    yield Chunk(b"acTL", struct.pack(">II", len(frames), metadata.plays))
    sequence = 0
    for index, (pixels, duration) in enumerate(zip(frames, metadata.durations, strict=True)):
        seconds = min(duration / 1000, 65535)
        delay = Fraction(seconds).limit_denominator(int(65535 / max(seconds, 1)))
        control = (sequence, header.width, header.height, 0, 0, *delay.as_integer_ratio(), 0, 0)
        yield Chunk(b"fcTL", _CONTROL.pack(*control))
        sequence += 1
        if index == 0:
            yield from pixels
            continue
        for chunk in pixels:
            yield Chunk(b"fdAT", sequence.to_bytes(4) + chunk.body)
            sequence += 1


def _parts(chunks: list[Chunk]) -> list[tuple[Chunk, list[Chunk]]]:
    """Pixels before the first control are a fallback for old viewers, and not a frame."""
    parts: list[tuple[Chunk, list[Chunk]]] = []
    for kind, body in chunks:
        if kind == b"fcTL":
            parts.append((Chunk(kind, body), []))
        elif parts and kind in (b"IDAT", b"fdAT"):
            parts[-1][1].append(Chunk(b"IDAT", body[4:] if kind == b"fdAT" else body))
    return parts


def _over(front: Array, back: Array) -> Array:
    top = np.float32(np.iinfo(front.dtype).max)
    front_share = front[..., -1:] / top
    back_share = back[..., -1:] / top * (1 - front_share)
    alpha = front_share + back_share
    mixed = (front * front_share + back * back_share) / np.maximum(alpha, 1e-9)
    mixed[..., -1:] = alpha * top
    return np.where(front_share == 0, back, np.rint(mixed).astype(front.dtype))
