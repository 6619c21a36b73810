"""AVIF, still or animated. Samples of 10 or 12 bits are read as 16."""

import io
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray
from PIL import features

from spc_cli.core.errors import InpaintError
from spc_cli.media.formats import Format
from spc_cli.media.model import Media, Source
from spc_cli.media.pictures import common as pictures

_DEFAULT_QUALITY = 90
_HIGH_DEPTH, _TWELVE_BITS = 0x40, 0x20

if "avif" not in features.get_supported_modules():
    raise InpaintError("AVIF files need a newer Pillow; install it with: pip install -U pillow")


def read(source: Source) -> Media:
    content = source.read_bytes()
    image = pictures.open_image(io.BytesIO(content), ["AVIF"])
    metadata = pictures.read_metadata(image)
    if getattr(image, "n_frames", 1) > 1:
        frames, durations = pictures.read_animation(image)
        metadata = metadata._replace(durations=durations)
    else:
        frames = pictures.to_array(image)[None]
    notes: tuple[str, ...] = ()
    flags = content[content.index(b"av1C") + 6]
    if flags & _HIGH_DEPTH:
        # Pillow gives 8 bits only.
        from spc_cli.media.pictures.codecs import imagecodecs

        deep = imagecodecs.avif_decode(content).reshape(*frames.shape[:3], -1)
        if deep.dtype == np.uint16:
            bits = 12 if flags & _TWELVE_BITS else 10
            frames = pictures.rescale(deep, 2**bits - 1, 65535)
            notes = (f"its {bits}-bit samples are stretched to 16 bits; HDR tags are not kept",)
    return pictures.from_frames(frames, metadata, lossy=True, notes=notes)


def write(
    media: Media, data: NDArray[Any], file: BinaryIO, format: Format, quality: int | None
) -> list[str]:
    frames, metadata = pictures.to_frames(media, data)
    first, *rest = (pictures.to_image(frame) for frame in frames)
    quality = quality or _DEFAULT_QUALITY
    options = pictures.save_options(metadata) | {"quality": quality, "subsampling": "4:4:4"}
    if rest:
        durations = [max(round(duration), 1) for duration in metadata.durations]
        options |= {"save_all": True, "append_images": rest, "duration": durations}
    first.save(file, "AVIF", **options)
    return [pictures.lossy_note("AVIF", f"quality {quality}")]
