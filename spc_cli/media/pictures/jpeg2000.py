"""JPEG 2000. Always written losslessly."""

import io
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from spc_cli.media.formats import Format
from spc_cli.media.model import Media, Source
from spc_cli.media.pictures import common as pictures
from spc_cli.media.pictures.codecs import imagecodecs

_CODESTREAM = b"\xff\x4f\xff\x51"
_DEPTH_OFFSET = 42
_SIGNED = 0x80


def read(source: Source) -> Media:
    content = source.read_bytes()
    image = pictures.open_image(io.BytesIO(content), ["JPEG2000"])
    metadata, cmyk = pictures.read_metadata(image), image.mode == "CMYK"
    depth = content[content.index(_CODESTREAM) + _DEPTH_OFFSET]
    bits = (depth & ~_SIGNED) + 1
    if bits <= 8 and not depth & _SIGNED:
        return pictures.from_frames(pictures.to_array(image)[None], metadata, cmyk=cmyk)
    # Pillow would cut colour to 8 bits and shift grey.
    frame = np.atleast_3d(imagecodecs.jpeg2k_decode(content, planar=False))
    top = None if depth & _SIGNED else 2**bits - 1
    return pictures.from_frames(frame[None], metadata, cmyk=cmyk, top=top, details=bits)


def write(
    media: Media, data: NDArray[Any], file: BinaryIO, format: Format, quality: int | None
) -> list[str]:
    frames, metadata = pictures.to_frames(media, data)
    bits = media.details or 8 * frames.itemsize
    frame = np.ascontiguousarray(np.minimum(frames[0], 2**bits - 1))
    codec = imagecodecs.JPEG2K
    file.write(
        imagecodecs.jpeg2k_encode(
            frame,
            codecformat=codec.CODEC.JP2 if ".jp2" in format.extensions else codec.CODEC.J2K,
            colorspace=codec.CLRSPC.GRAY if frame.shape[-1] < 3 else codec.CLRSPC.SRGB,
            planar=False,
            bitspersample=bits,
            reversible=True,
        )
    )
    return pictures.dropped_metadata(metadata, format.name)
