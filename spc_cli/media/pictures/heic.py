"""HEIC, the format of phone photographs. Samples of 10 or 12 bits are read as 16."""

import io
from typing import Any

import numpy as np
import pillow_heif

from spc_cli.core.types import Array
from spc_cli.media.iso_boxes import attachment_notes
from spc_cli.media.limits import check_picture
from spc_cli.media.model import Media, Metadata, OutputFile, Source, listing
from spc_cli.media.pictures import common as pictures
from spc_cli.media.tags import exif

# At high quality, libheif's own preset "slow" takes eight times as long for a file that is hardly
# smaller. Quality 92 makes up for the faster one's PSNR: `python -m benchmarks.heic`.
_DEFAULT_QUALITY, _ENCODER = 92, {"preset": "ultrafast"}
_COLOUR_TAGS = ("color_primaries", "transfer_characteristics")
_BT601_FULL_RANGE = {"matrix_coefficients": 6, "full_range_flag": 1}
# What only another HEIC file can hold -> its name.
_OWN = {
    "content_light_level": "the HDR levels",
    "mastering_display_colour_volume": "the HDR levels",
    "ambient_viewing_environment": "the HDR levels",
    "nominal_diffuse_white_luminance": "the HDR levels",
    "pixel_aspect_ratio": "the aspect of its pixels",
    "metadata": "the maker's own tags",
}


def read(source: Source) -> Media:
    content = source.read_bytes()
    heif: Any = pillow_heif.open_heif(io.BytesIO(content), convert_hdr_to_8bit=False)
    check_picture(heif.size[0], heif.size[1], 3)
    # A copy: before pillow-heif 1.6 a view outlived the memory that it showed.
    frame, info = np.atleast_3d(heif).copy(), heif.info
    # libheif has already turned the picture upright, whatever the EXIF says.
    block, tags = exif.normalised(info.get("exif")), info.get("nclx_profile")
    metadata = Metadata(info.get("icc_profile") or None, block, info.get("xmp"))
    if tags:
        metadata = metadata._replace(cicp=pictures.unusual_cicp(*map(tags.get, _COLOUR_TAGS)))
    has_more = len(heif) > 1 or any(map(info.get, ("depth_images", "aux", "thumbnails")))
    note = "only the main picture is used; the other pictures or maps beside it are left out"
    own = {key: info[key] for key in _OWN if info.get(key)}
    return pictures.from_frames(
        frame[None],
        metadata,
        lossy=True,
        companions=listing(map(_OWN.get, own)),
        notes=((note,) if has_more else ()) + attachment_notes(content),
        details=own | ({"chroma": info["chroma"]} if info.get("chroma") else {}),
    )


def write(media: Media, data: Array, output: OutputFile) -> None:
    frames, metadata = pictures.to_frames(media, data)
    frame = frames[0]
    is_deep = frame.itemsize == 2
    if is_deep and frame.shape[-1] < 3:
        frame = frame[..., [0, 0, *range(frame.shape[-1])]]
    mode = pictures.MODES[frame.shape[-1]] + (";16" if is_deep else "")
    heif: Any = pillow_heif.from_bytes(mode, frame.shape[1::-1], frame.tobytes())
    heif.info.update(pictures.save_options(metadata))
    quality = output.quality or _DEFAULT_QUALITY
    options = dict(media.details or {})
    if metadata.cicp:
        options |= dict(zip(_COLOUR_TAGS, metadata.cicp, strict=True)) | _BT601_FULL_RANGE
    heif.save(output.file, quality=quality, enc_params=dict(_ENCODER), **options)
    depth = ", 10 bits" if is_deep else ""
    output.notes.append(pictures.lossy_note("HEIC", f"quality {quality}{depth}"))
