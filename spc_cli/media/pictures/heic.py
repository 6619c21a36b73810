"""HEIC, the format of phone photographs. Samples of 10 or 12 bits are read as 16."""

import io
from typing import Any, BinaryIO

import numpy as np
import pillow_heif
from numpy.typing import NDArray

from spc_cli.media.formats import Format
from spc_cli.media.limits import check_picture
from spc_cli.media.model import Media, Metadata, Source
from spc_cli.media.pictures import common as pictures

_DEFAULT_QUALITY = 90
_COLOUR_TAGS = ("color_primaries", "transfer_characteristics")


def read(source: Source) -> Media:
    heif: Any = pillow_heif.open_heif(io.BytesIO(source.read_bytes()), convert_hdr_to_8bit=False)
    check_picture(heif.size[0], heif.size[1], 3)
    # A copy: before pillow-heif 1.6 a view outlived the memory that it showed.
    frame, info = np.atleast_3d(heif).copy(), heif.info
    # libheif has already turned the picture upright, whatever the EXIF says.
    metadata = Metadata(info.get("icc_profile") or None, info.get("exif"), info.get("xmp"))
    has_more = len(heif) > 1 or info.get("depth_images") or info.get("aux")
    note = "only the main picture is used; the other pictures or maps beside it are left out"
    colour = {
        key: value for key, value in info.get("nclx_profile", {}).items() if key in _COLOUR_TAGS
    }
    return pictures.from_frames(
        frame[None], metadata, lossy=True, notes=(note,) if has_more else (), details=colour
    )


def write(
    media: Media, data: NDArray[Any], file: BinaryIO, format: Format, quality: int | None
) -> list[str]:
    frames, metadata = pictures.to_frames(media, data)
    frame = frames[0]
    is_deep = frame.itemsize == 2
    if is_deep and frame.shape[-1] < 3:
        frame = frame[..., [0, 0, *range(frame.shape[-1])]]
    mode = pictures.MODES[frame.shape[-1]] + ";16" * is_deep
    heif: Any = pillow_heif.from_bytes(mode, frame.shape[1::-1], frame.tobytes())
    heif.info.update(pictures.save_options(metadata))
    quality = quality or _DEFAULT_QUALITY
    heif.save(file, quality=quality, **(media.details or {}))
    return [pictures.lossy_note("HEIC", f"quality {quality}" + ", 10 bits" * is_deep)]
