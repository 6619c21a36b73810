"""Choosing an output format, checking that it can hold the data, and writing it."""

from __future__ import annotations

import io
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

from spc_cli.core.errors import InpaintError, OptionError
from spc_cli.core.notes import Notes
from spc_cli.media.atomic import atomic_file, check_writable
from spc_cli.media.faults import error_context
from spc_cli.media.formats import BY_EXTENSION, BY_NAME, OUTPUT_EXTENSIONS, Format, split_name
from spc_cli.media.model import Media, OutputFile, listing

if TYPE_CHECKING:
    from numpy.typing import NDArray


def default_extension(media: Media) -> str:
    """The extension that writes `media` in its own format, or else in a lossless one."""
    own = BY_NAME.get("MP4" if media.format == "video" else media.format)
    if own is None or not own.writable or _obstacle(media, own):
        return _lossless_extension(media)
    spelled = split_name(media.name)[1]
    return spelled if spelled.lower() in own.extensions else (*own.extensions, ".mat")[0]


def check_output(
    media: Media,
    destination: str | Path | None = None,
    *,
    format: str | None = None,
    quality: int | None = None,
) -> None:
    """Raise `InpaintError` now if `write` would, so that no solving is wasted.

    Leave out `destination` for a pipe. An unknown format or a bad quality is an `OptionError`.
    """
    choose_format(media, destination, format, quality)
    if destination is not None:
        check_writable(destination)


def write(
    media: Media,
    data: NDArray[Any],
    destination: str | Path | BinaryIO,
    *,
    format: str | None = None,
    quality: int | None = None,
) -> list[str]:
    """Write `data` with the metadata of `media`, and return notes for the user.

    `data` has the shape and dtype of `media.data`. A path is replaced atomically; a stream gets
    nothing unless encoding succeeds. The format is `format` (an extension, with or without the
    dot), else that of the path's extension, else the input's. `quality` runs from 1 to 100.
    """
    if not isinstance(destination, str | Path):
        content, notes = encode(media, data, format=format, quality=quality)
        destination.write(content)
        destination.flush()
        return notes
    chosen = choose_format(media, destination, format, quality)
    with atomic_file(destination) as file, error_context(str(destination), "cannot write"):
        return _encode_into(file, media, data, chosen, quality)


def encode(
    media: Media, data: NDArray[Any], *, format: str | None = None, quality: int | None = None
) -> tuple[bytes, list[str]]:
    """The bytes that `write` would put in a file, and its notes."""
    chosen = choose_format(media, None, format, quality)
    buffer = io.BytesIO()
    with error_context(media.name, f"cannot write it as {chosen.name}"):
        notes = _encode_into(buffer, media, data, chosen, quality)
    return buffer.getvalue(), notes


def _encode_into(
    file: BinaryIO, media: Media, data: NDArray[Any], format: Format, quality: int | None
) -> list[str]:
    if data.shape != media.data.shape or data.dtype != media.data.dtype:
        raise InpaintError(
            f"expected {media.data.dtype} data of shape {media.data.shape}, "
            f"got {data.dtype} of shape {data.shape}"
        )
    from spc_cli.media.metadata_transfer import carried

    own = BY_NAME.get(media.format)
    # Pillow's odd formats share a module, and nothing else.
    is_own = own == format or bool(own and own.signature and own.module == format.module)
    prepared, data, lost, remarks = carried(media, data, format, is_own=is_own)
    format.load().write(prepared, data, OutputFile(file, format, quality, notes := Notes()))
    notes += remarks
    if lost:
        has_remedy = own and own != format and own.extensions and own.writable
        remedy = f"; {own.extensions[0]} has" if own and has_remedy else ""
        notes.append(f"{format.name} has no place for {listing(lost)}{remedy}")
    if quality is not None and not format.has_quality:
        notes.append(f"--quality does not apply to {format.name}")
    return notes


def choose_format(
    media: Media, destination: str | Path | None, requested: str | None, quality: int | None
) -> Format:
    if quality is not None and not 1 <= quality <= 100:
        raise OptionError(f"--quality must be from 1 to 100, not {quality}")
    name = media.name if destination is None else str(destination)
    extension = "" if destination is None else split_name(Path(destination).name)[1]
    if requested:
        extension = "." + requested.removeprefix(".")
    extension = (extension or default_extension(media)).lower()
    if extension not in OUTPUT_EXTENSIONS:
        raise OptionError(
            f"{name}: cannot write {extension} files; "
            f"use one of {' '.join(sorted(OUTPUT_EXTENSIONS))}"
        )
    format = BY_EXTENSION[extension]
    if extension == ".mat" and media.format == "MATLAB v7.3":
        format = BY_NAME[media.format]
    with error_context(name, "cannot write"):
        if obstacle := _obstacle(media, format):
            raise InpaintError(
                f"{format.name} cannot hold {obstacle}; write {_lossless_extension(media)} instead"
            )
    return format


def _obstacle(media: Media, format: Format) -> str | None:
    """What `format` would lose of the data, if anything."""
    if format.bits is not None and (found := _picture_obstacle(media, format, format.bits)):
        return found
    module = format.load()
    return module.obstacle(media, format.name) if hasattr(module, "obstacle") else None


def _picture_obstacle(media: Media, format: Format, bits: int) -> str | None:
    dtype, shape, axes = media.data.dtype, media.data.shape, media.layout
    if media.linear:
        return "linear light without tone mapping"
    if dtype.kind not in "ub" or dtype.itemsize > 2:
        return f"{dtype.name} values"
    if dtype.itemsize * 8 > bits:
        return "16-bit values"
    stacked = [length for length, axis in zip(shape, axes, strict=True) if axis not in "yxc"]
    if axes.count("y") != 1 or axes.count("x") != 1 or len(stacked) > 1:
        return f"an array with axes {axes}"
    if math.prod(stacked) > 1 and not format.frames:
        return f"{stacked[0]} frames"
    if max(shape[axes.index("y")], shape[axes.index("x")]) > format.longest_side:
        return f"a side of over {format.longest_side} pixels"
    if media.cmyk:
        return None if format.cmyk and not media.alpha else "CMYK colour"
    if media.premultiplied and media.data[..., -1].min() < (media.data_range or 1):
        return "premultiplied alpha"
    # A last band of infrared, say, must not turn into opacity. Only TIFF tells the two apart.
    has_band = media.format == "TIFF" and media.channels in (2, 4) and not media.alpha
    if media.channels > 4 or has_band:
        return f"{media.channels} channels"
    if media.channels in (2, 4) and not format.alpha:
        return "an alpha channel"
    return None


def _lossless_extension(media: Media) -> str:
    is_video = media.format in BY_NAME and BY_NAME[media.format].module == "video.file"
    choices = (".mkv", ".png", ".tif", ".npy") if is_video else (".png", ".tif", ".npy")
    return next(key for key in choices if not _obstacle(media, BY_EXTENSION[key]))
