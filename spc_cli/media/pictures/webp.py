"""WebP, still or animated. Lossless unless the source is a lossy WebP or a quality is given."""

import io
from collections.abc import Iterator
from typing import Any

from spc_cli.core.types import Array
from spc_cli.media.limits import check_picture, is_doubtful
from spc_cli.media.model import Media, Metadata, OutputFile, Source, listing
from spc_cli.media.pictures import common as pictures
from spc_cli.media.tags import exif

_DEFAULT_QUALITY = 90
_FILE_HEADER_BYTES, _FRAME_HEADER_BYTES = 12, 16
_ANIMATED, _HAS_XMP, _HAS_EXIF, _HAS_ALPHA, _HAS_PROFILE = 2, 4, 8, 16, 32
_REPLACE_CANVAS = b"\x02"
# In the first chunk: the bit at which the width starts, the step to the height, their bits, and
# what a zero stands for.
_SIZE_FIELDS = {b"VP8X": (32, 24, 24, 1), b"VP8L": (8, 14, 14, 1), b"VP8 ": (48, 16, 14, 0)}
_KNOWN_CHUNKS = {b"VP8 ", b"VP8L", b"VP8X", b"ALPH", b"ANIM", b"ICCP", b"EXIF", b"XMP "}


def read(source: Source) -> Media:
    content = source.read_bytes()
    _check_canvas(content)
    image = pictures.open_image(io.BytesIO(content), ["WEBP"])
    metadata = pictures.read_metadata(image)
    if getattr(image, "n_frames", 1) > 1:
        frames, durations = pictures.read_animation(image)
        metadata = metadata._replace(durations=durations, plays=image.info.get("loop", 0))
    else:
        frames = pictures.to_array(image)[None]
    end = 8 + int.from_bytes(content[4:8], "little")
    chunks = dict(_chunks(content[_FILE_HEADER_BYTES:end]))
    lossy, others = b"VP8 " in chunks, chunks.keys() - _KNOWN_CHUNKS
    names = listing(repr(kind)[2:-1] for kind in sorted(others))
    notes = (f"its private chunks ({names}) are left out",) if others else ()
    backdrop = chunks.get(b"ANIM", b"")[:4]
    return pictures.from_frames(frames, metadata, lossy=lossy, notes=notes, details=backdrop)


def write(media: Media, data: Array, output: OutputFile) -> None:
    frames, metadata = pictures.to_frames(media, data)
    was_lossy = media.lossy and media.format == output.format.name
    quality = output.quality or (_DEFAULT_QUALITY if was_lossy else None)
    # Without `exact`, colour under transparent pixels is discarded. When lossless, `quality` is
    # the effort spent on compression.
    options = {"exact": True, "lossless": quality is None, "quality": quality or 25}
    if len(frames) == 1:
        options |= pictures.save_options(metadata)
        pictures.to_image(frames[0]).save(output.file, "WEBP", **options)
    else:
        output.file.write(_animation(frames, metadata, options, media.details or bytes(4)))
    if quality:
        output.notes.append(pictures.lossy_note("WebP", f"quality {quality}"))


def _check_canvas(content: bytes) -> None:
    """Pillow allocates and clears the canvas before it finds that the pixels are not there."""
    kind, fields = content[12:16], int.from_bytes(content[20:30], "little")
    start, step, bits, least = _SIZE_FIELDS.get(kind, (0, 0, 0, 0))
    width, height = ((fields >> at) % 2**bits + least for at in (start, start + step))
    check_picture(width, height, 3)
    is_animated = kind == b"VP8X" and fields & _ANIMATED
    if is_doubtful(width * height, len(content)) and not is_animated:
        import imagecodecs

        imagecodecs.webp_decode(content)  # it touches only the rows that it finds


def _animation(
    frames: Array, metadata: Metadata, options: dict[str, Any], backdrop: bytes
) -> bytes:
    """Stills in sequence, as libwebp's animator merges equal frames and drops hidden colour."""
    size = _three_bytes(frames.shape[2] - 1) + _three_bytes(frames.shape[1] - 1)
    flags = _ANIMATED | _HAS_ALPHA * (frames.shape[-1] in (2, 4))
    flags |= _HAS_PROFILE * bool(metadata.icc_profile)
    flags |= _HAS_EXIF * bool(metadata.exif) | _HAS_XMP * bool(metadata.xmp)
    parts = [
        _chunk(b"VP8X", bytes([flags, 0, 0, 0]) + size),
        _chunk(b"ICCP", metadata.icc_profile),
        _chunk(b"ANIM", backdrop + min(metadata.plays, 65535).to_bytes(2, "little")),
    ]
    for frame, duration in zip(frames, metadata.durations, strict=True):
        still = io.BytesIO()
        pictures.to_image(frame).save(still, "WEBP", **options)
        coded = _chunks(still.getvalue()[_FILE_HEADER_BYTES:])
        pixels = b"".join(_chunk(kind, body) for kind, body in coded if kind != b"VP8X")
        placing = bytes(6) + size + _three_bytes(round(duration)) + _REPLACE_CANVAS
        parts.append(_chunk(b"ANMF", placing + pixels))
    parts.append(_chunk(b"EXIF", (metadata.exif or b"").removeprefix(exif.PREFIX)))
    parts.append(_chunk(b"XMP ", metadata.xmp))
    return _chunk(b"RIFF", b"WEBP" + b"".join(parts))


def _three_bytes(number: int) -> bytes:
    return min(number, 2**24 - 1).to_bytes(3, "little")


def _chunk(kind: bytes, body: bytes | None) -> bytes:
    return kind + len(body).to_bytes(4, "little") + body + bytes(len(body) % 2) if body else b""


def _chunks(content: bytes) -> Iterator[tuple[bytes, bytes]]:
    """The kind and body of each chunk, with a frame's chunks in place of the frame."""
    position = 0
    while position + 8 <= len(content):
        kind = content[position : position + 4]
        length = int.from_bytes(content[position + 4 : position + 8], "little")
        if kind == b"ANMF":
            position += 8 + _FRAME_HEADER_BYTES
            continue
        yield kind, content[position + 8 : position + 8 + length]
        position += 8 + length + length % 2
