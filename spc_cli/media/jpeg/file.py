"""JPEG. Written again with the source's own blocks where no pixel has changed, and its tables."""

import io
import zlib
from contextlib import suppress
from dataclasses import replace
from functools import reduce
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spc_cli.core.errors import InpaintError
from spc_cli.media.formats import Format
from spc_cli.media.jpeg import metadata as jpeg_metadata
from spc_cli.media.jpeg import pixels as jpeg_pixels
from spc_cli.media.model import Media, Source
from spc_cli.media.pictures import common as pictures
from spc_cli.media.pictures import orientation
from spc_cli.media.tags import segments

_DEFAULT_QUALITY = 95
_ARITHMETIC = 8  # the bit in a frame header's marker
_BAND_ROWS = 32


class _Details(NamedTuple):
    coding: jpeg_pixels.Coding
    copies: jpeg_metadata.Copies
    content: bytes
    fingerprint: tuple[Any, ...]
    """Tells whether a Media still holds the pixels of `content`, which saves decoding it again."""


def read(source: Source) -> Media:
    content = source.read_bytes()
    image, stream = pictures.open_image(io.BytesIO(content), ["JPEG"]), segments.split(content)
    _check_claimed_size(stream, image.size)
    metadata = jpeg_metadata.read(stream.segments)._replace(
        icc_profile=image.info.get("icc_profile") or None
    )
    copies, notes = jpeg_metadata.copies(stream.segments)
    if stream.scans and content[stream.scans.stop :].strip(b"\0\xff\r\n"):
        notes.append(
            "only the main picture is used; what follows it in the file, such as a preview, "
            "a depth map, an HDR gain map or a film, is left out"
        )
    frame = _decode(content, image, stream)
    if stream.scans and _ends_early(content[: stream.scans.stop], frame):
        notes.append("it is damaged: its data ends early, and the rest of the picture is grey")
    media = pictures.from_frames(frame[None], metadata, cmyk=image.mode == "CMYK", lossy=True)
    media = replace(media, data=np.ascontiguousarray(media.data), notes=tuple(notes))
    details = _Details(jpeg_pixels.coding_of(image), copies, content, _fingerprint(media))
    return replace(media, companions=copies.names(), details=details)


def write(
    media: Media, data: NDArray[Any], file: BinaryIO, format: Format, quality: int | None
) -> list[str]:
    details: _Details | None = media.details
    frames, metadata = pictures.to_frames(media, data)
    if details is None:
        quality = quality or _DEFAULT_QUALITY
    coded, notes = b"", list[str]()
    if details and not quality:
        try:
            coded, notes = _with_old_blocks(media, frames[0], details)
            setting = "only in the blocks that a fill touches"
        except OSError as error:
            setting = f"the source's quality, in every block, since {error.strerror or error}"
    else:
        setting = f"quality {quality}"
    if not coded:
        image = pictures.to_image(frames[0], "CMYK" if media.cmyk else None)
        coding = details.coding if details else jpeg_pixels.Coding()
        coded, notes = jpeg_pixels.encode(image, coding, quality)
    tags, lost = jpeg_metadata.write(metadata, details.copies if details else None)
    file.writelines([segments.START, segments.join(tags), coded])
    return [pictures.lossy_note("JPEG", setting), *notes, *lost]


def _check_claimed_size(stream: segments.Stream, size: tuple[int, int]) -> None:
    """Huffman coding takes at least a bit for each block."""
    held = stream.scans.stop - stream.scans.start if stream.scans else 0
    for header in (one for one in stream.segments if one.is_frame):
        blocks = sum(rows * columns for rows, columns in segments.blocks_per_component(header))
        if blocks > 8 * held and not header.marker & _ARITHMETIC:
            raise InpaintError(
                f"its header claims {size[0]}x{size[1]} pixels, which {held:,} bytes cannot hold; "
                "it is damaged or cut short, so get it again"
            )


def _decode(content: bytes, image: Any, stream: segments.Stream) -> NDArray[Any]:
    """imagecodecs decodes straight into an array, in half the time, but passes over a lost end."""
    if (
        image.mode != "CMYK"
        and stream.scans
        and content.endswith(b"\xff\xd9", 0, stream.scans.stop)
    ):
        from imagecodecs import Jpeg8Error, jpeg8_decode

        with suppress(Jpeg8Error):
            return np.atleast_3d(jpeg8_decode(content))
    return pictures.to_array(image)


def _ends_early(content: bytes, frame: NDArray[Any]) -> bool:
    """A decoder paints what is absent mid-grey. Bytes after whole data would change nothing."""
    if not np.isin(frame[-1, -1], (127, 128)).all():
        return False
    longer = io.BytesIO(content[:-2] + b"\x55" * 64 + content[-2:])
    return not np.array_equal(pictures.to_array(pictures.open_image(longer, ["JPEG"])), frame)


def _fingerprint(media: Media) -> tuple[Any, ...]:
    checksum = zlib.crc32(np.ascontiguousarray(media.data).data)
    return checksum, media.data.shape, media.layout, media.metadata.orientation


def _with_old_blocks(
    media: Media, frame: NDArray[Any], details: _Details
) -> tuple[bytes, list[str]]:
    from spc_cli.media.jpeg.blocks import recode

    image = pictures.open_image(io.BytesIO(details.content), ["JPEG"])
    if _fingerprint(media) == details.fingerprint:
        before = pictures.to_frames(media, media.data)[0][0]
    else:
        before = _decode(details.content, image, segments.split(details.content))
    if before.shape != frame.shape:
        raise OSError("its shape has changed")
    # Upright, the rows lie in order in memory.
    turn = media.metadata.orientation
    old, new = orientation.upright(before, turn), orientation.upright(frame, turn)
    changed = np.zeros((*new.shape[:2], 1), bool)
    for rows in (slice(top, top + _BAND_ROWS) for top in range(0, len(new), _BAND_ROWS)):
        if (differs := old[rows] != new[rows]).any():
            changed[rows, :, 0] = reduce(np.logical_or, np.moveaxis(differs, 2, 0))
    return recode(details.content, image, frame, orientation.stored(changed, turn)[..., 0])
