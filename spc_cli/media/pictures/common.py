"""What the picture formats share: frames <-> Media, and arrays <-> Pillow images.

A frame is an array of rows, columns and channels. Frames are a stack of them.
"""

import logging
from typing import Any, BinaryIO

import numpy as np
from PIL import Image, ImageFile, UnidentifiedImageError

from spc_cli.core.errors import InpaintError
from spc_cli.core.types import Array
from spc_cli.media.limits import MAX_PIXELS, check_picture
from spc_cli.media.model import Indexed, Media, Metadata
from spc_cli.media.pictures import orientation, palettes
from spc_cli.media.tags import exif

# Pillow's own guard would refuse pictures that are within the stated limit.
if Image.MAX_IMAGE_PIXELS is not None:
    Image.MAX_IMAGE_PIXELS = max(Image.MAX_IMAGE_PIXELS, MAX_PIXELS)
# Without a handler, their remarks on harmless oddities would be printed.
for _library in ("imagecodecs", "tifffile"):
    logging.getLogger(_library).addHandler(logging.NullHandler())

METRES_PER_INCH = 0.0254
MODES = {1: "L", 2: "LA", 3: "RGB", 4: "RGBA"}
_STRIP_PIXELS = 1 << 20
_DEFAULT_DURATION = 40.0


class UnrecognisedError(ValueError):
    """Pillow cannot make sense of the header."""


def from_frames(
    frames: Array,
    metadata: Metadata,
    *,
    cmyk: bool = False,
    top: int | None = None,
    indexed: Indexed | None = None,
    **fields: Any,
) -> Media:
    """Media from frames as stored: turned upright, and without axes of one frame or channel.

    `top` is full scale, where the samples do not use all the bits of their type. `indexed` has an
    index for each pixel of `frames`.
    """
    data = orientation.upright(frames, metadata.orientation)
    count, _, _, channels = data.shape
    if indexed is not None:
        indices = orientation.upright(indexed.indices[..., None], metadata.orientation)
        indexed = indexed._replace(indices=indices[slice(None) if count > 1 else 0, ..., 0])
    axes = ("tyx" if count > 1 else "yx") + ("c" if channels > 1 else "")
    data = data[slice(None) if count > 1 else 0, ..., slice(None) if channels > 1 else 0]
    full_scale = float(top or np.iinfo(data.dtype).max) if data.dtype.kind == "u" else None
    alpha = channels in (2, 4) and not cmyk
    return Media(
        data, axes, full_scale, alpha, cmyk=cmyk, indexed=indexed, metadata=metadata, **fields
    )


def to_frames(media: Media, data: Array) -> tuple[Array, Metadata]:
    """The frames of `data`, turned as the metadata says that they are stored, and the metadata."""
    axes = media.layout
    order = sorted(range(data.ndim), key=lambda axis: "yxc".find(axes[axis]))
    height, width = (data.shape[axes.index(axis)] for axis in "yx")
    frames = data.transpose(order).reshape(-1, height, width, media.channels)
    if frames.dtype == bool:
        frames = frames * np.uint8(255)
    metadata = media.metadata
    if len(metadata.durations) != len(frames):
        metadata = metadata._replace(durations=(_DEFAULT_DURATION,) * len(frames))
    return orientation.stored(frames, metadata.orientation), metadata


def open_image(file: BinaryIO, formats: list[str] | None = None) -> ImageFile.ImageFile:
    """Read the header with Pillow, and refuse what is over the limits."""
    try:
        image = Image.open(file, formats=formats)
    except Image.DecompressionBombError as error:
        raise InpaintError(
            f"it is over the limit of {MAX_PIXELS // 10**6} megapixels; crop or shrink it"
        ) from error
    except UnidentifiedImageError as error:
        raise UnrecognisedError("its header is invalid or of an unsupported kind") from error
    check_picture(*image.size, len(image.getbands()))
    return image


def to_array(image: Image.Image) -> Array:
    """One frame of colours (never palette indices), with alpha if the image has transparency."""
    image.load()
    if image.mode in ("1", "L") and not image.has_transparency_data:
        mode = "L"
    elif image.mode in ("LA", "CMYK", "F", "I") or image.mode.startswith("I;16"):
        mode = image.mode
    else:
        mode = "RGBA" if image.has_transparency_data else "RGB"
    return copy_pixels(image if image.mode == mode else image.convert(mode))


def copy_pixels(image: Image.Image) -> Array:
    """`np.asarray(image)` with a channel axis, without its two full-size temporary copies."""
    width, height = image.size
    rows = max(1, _STRIP_PIXELS // width)
    dtype = np.asarray(image.crop((0, 0, 1, 1))).dtype
    frame = np.empty((height, width, len(image.getbands())), dtype)
    for top in range(0, height, rows):
        strip = image.crop((0, top, width, min(top + rows, height)))
        frame[top : top + rows] = np.atleast_3d(np.asarray(strip))
    return frame


def to_image(frame: Array, mode: str | None = None) -> Image.Image:
    """A Pillow image of one 8-bit frame."""
    height, width, channels = frame.shape
    pixels = np.ascontiguousarray(frame).data
    return Image.frombytes(mode or MODES[channels], (width, height), pixels)


def rounding_notes(values: Array, top: int) -> list[str]:
    """The note for writing 8-bit values back to a file whose samples run to `top`."""
    if np.array_equal(rescale(rescale(values, 255, top), top, 255), values):
        return []
    levels = "black and white" if top == 1 else f"{top + 1} levels"
    return [f"the fill is rounded to {levels}, like the input; write another format to avoid that"]


def read_indexed(image: Image.Image, frames: Array) -> Indexed | None:
    """The palette and indices of a still image, whose colours are `frames`."""
    if image.mode != "P":
        return None
    chart = image.resize((256, 1))
    chart.putdata(range(256))
    palette = to_array(chart)[0, : len(image.getpalette() or ()) // 3]
    indices = copy_pixels(image)[None, ..., 0]
    return palettes.fit(Indexed(palette, indices.clip(0, len(palette) - 1)), frames)


def read_animation(image: Image.Image) -> tuple[Array, tuple[float, ...]]:
    """All frames as displayed, and their durations. Alpha is left out if nothing shows through."""
    count = getattr(image, "n_frames", 1)
    check_picture(*image.size, 3, frames=count)
    frames = np.empty((count, image.height, image.width, 4), np.uint8)
    durations = []
    for index in range(count):
        image.seek(index)
        frames[index] = np.asarray(image.convert("RGBA"))
        durations.append(float(image.info.get("duration", 0)))
    return frames[..., :3] if frames[..., 3].min() == 255 else frames, tuple(durations)


def read_metadata(image: Image.Image) -> Metadata:
    info = image.info
    dpi = tuple(float(value) for value in info.get("dpi", ()))
    block, packet = exif.normalised(info.get("exif")), info.get("xmp") or None
    is_stated = len(dpi) == 2 and min(dpi) > 0
    return Metadata(
        icc_profile=info.get("icc_profile") or None,
        exif=block,
        xmp=packet,
        dpi=(dpi[0], dpi[1]) if is_stated else exif.dpi(exif.first_directory(block)),
        orientation=orientation.declared(block, packet),
    )


def unusual_cicp(primaries: int, transfer: int) -> tuple[int, int] | None:
    """None for sRGB and for "unspecified", which viewers take for it."""
    return None if primaries in (1, 2) and transfer in (2, 13) else (primaries, transfer)


def save_options(metadata: Metadata) -> dict[str, Any]:
    """The metadata as keywords of Pillow's `save`."""
    fields = metadata._asdict()
    return {key: fields[key] for key in ("icc_profile", "exif", "xmp") if fields[key]}


def not_linear_light(media: Media, channels: tuple[int, ...]) -> str | None:
    """Why `media` is not one picture of floats with one of these numbers of channels."""
    if media.data.dtype.kind != "f":
        return f"{media.data.dtype.name} values, which are not linear light"
    if sorted(media.layout.replace("c", "")) != ["x", "y"]:
        return f"an array with axes {media.layout}"
    return None if media.channels in channels else f"{media.channels} channels"


def lossy_note(format_name: str, setting: str, exact: str = ".png") -> str:
    return (
        f"{format_name} is lossy ({setting}), so known values change slightly; "
        f"write {exact} or .tif to keep them exact"
    )


def rescale(values: Array, old_top: int, new_top: int) -> Array:
    """Map 0..old_top to the nearest of 0..new_top. Going up and back down is exact."""
    if old_top == new_top:
        return values
    table = np.rint(np.arange(old_top + 1) * (new_top / old_top))
    return table.astype(np.uint8 if new_top < 256 else np.uint16)[values]
