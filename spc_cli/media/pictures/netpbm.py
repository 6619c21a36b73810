"""PBM, PGM and PPM. Values stay in the file's own scale, up to the maximum that it declares."""

import io
import re
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from spc_cli.media.formats import Format
from spc_cli.media.model import Media, Metadata, Source
from spc_cli.media.pictures import common as pictures

_BILEVEL = "bilevel"


def read(source: Source) -> Media:
    content = source.read_bytes()
    image: Any = pictures.open_image(io.BytesIO(content), ["PPM"])
    decoder, _, offset, arguments = image.tile[0]
    if image.mode == "1" or (decoder == "raw" and image.mode != "I"):
        details = _BILEVEL if image.mode == "1" else None
        return pictures.from_frames(pictures.to_array(image)[None], Metadata(), details=details)
    # Pillow would rescale these, and cut colour to 8 bits. The samples are a bare list.
    top = 65535 if decoder == "raw" else arguments[1]
    shape = (1, image.height, image.width, len(image.getbands()))
    count, dtype = int(np.prod(shape)), np.dtype(">u2" if top > 255 else "u1")
    if decoder == "ppm_plain":
        words = re.sub(rb"#[^\r\n]*", b"", content[offset:]).split()
        samples = np.array([int(word) for word in words[:count]], dtype)
    else:
        samples = np.frombuffer(content, dtype, count, offset)
    return pictures.from_frames(samples.reshape(shape), Metadata(), top=top, details=top)


def write(
    media: Media, data: NDArray[Any], file: BinaryIO, format: Format, quality: int | None
) -> list[str]:
    frames, metadata = pictures.to_frames(media, data)
    frame, notes = frames[0], pictures.dropped_metadata(metadata, format.name)
    height, width, channels = frame.shape
    if media.details == _BILEVEL:
        pictures.to_bilevel_image(frame).save(file, "PPM")
        return pictures.bilevel_notes(frame)
    top = media.details or np.iinfo(frame.dtype).max
    file.write(b"P%d\n%d %d\n%d\n" % (5 if channels == 1 else 6, width, height, top))
    file.write(np.minimum(frame, top).astype(frame.dtype.newbyteorder(">")).tobytes())
    return notes
