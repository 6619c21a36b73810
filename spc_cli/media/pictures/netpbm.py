"""PBM, PGM and PPM. Values stay in the file's own scale, up to the maximum that it declares."""

import io
import re
from typing import Any

import numpy as np

from spc_cli.core.types import Array
from spc_cli.media.limits import check_claim
from spc_cli.media.model import COMMENT_KEY, Media, Metadata, OutputFile, Source
from spc_cli.media.pictures import common as pictures

_BILEVEL = "bilevel"


def read(source: Source) -> Media:
    content = source.read_bytes()
    image: Any = pictures.open_image(io.BytesIO(content), ["PPM"])
    decoder, _, offset, arguments = image.tile[0]
    comments = re.findall(rb"# ?([^\r\n]*)", content[:offset])
    metadata = Metadata(texts=((COMMENT_KEY, b"\n".join(comments)),) if comments else ())
    shape = (1, image.height, image.width, len(image.getbands()))
    full = 65535 if image.mode == "I" else 255
    top = full if image.mode == "1" or decoder == "raw" else arguments[1]
    count, dtype = int(np.prod(shape)), np.dtype(">u2" if top > 255 else "u1")
    size = -(-image.width // 8) * image.height if image.mode == "1" else count * dtype.itemsize
    has_more = decoder != "ppm_plain" and re.match(rb"\s*P[1-6]\s", content[offset + size :][:99])
    notes = ("only its first picture is used; the others are left out",) if has_more else ()
    if image.mode == "1":
        frames = pictures.to_array(image)[None]
        return pictures.from_frames(frames, metadata, notes=notes, details=_BILEVEL)
    # Pillow would rescale the samples, and cut colour to 8 bits. They are a bare list.
    if decoder == "ppm_plain":
        words = re.sub(rb"#[^\r\n]*", b"", content[offset:]).split()
        samples = np.array([int(word) for word in words[:count]], dtype)
    else:
        check_claim(size, len(content) - offset)
        samples = np.frombuffer(content, dtype, count, offset)
    return pictures.from_frames(samples.reshape(shape), metadata, top=top, notes=notes)


def write(media: Media, data: Array, output: OutputFile) -> None:
    frames, metadata = pictures.to_frames(media, data)
    frame, (height, width, channels) = frames[0], frames.shape[1:]
    lines = (line for _, text in metadata.texts for line in text.splitlines())
    header = b"".join(b"# %b\n" % line for line in lines) + b"%d %d\n" % (width, height)
    if media.details == _BILEVEL:
        output.file.write(b"P4\n" + header + np.packbits(frame[..., 0] < 128, axis=1).tobytes())
        output.notes += pictures.rounding_notes(frame, 1)
        return
    top = int(media.data_range or np.iinfo(frame.dtype).max)
    output.file.write(b"P%d\n%b%d\n" % (5 if channels == 1 else 6, header, top))
    output.file.write(np.minimum(frame, top).astype(">u2" if top > 255 else "u1").tobytes())
