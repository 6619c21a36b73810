"""GIF. Known colours keep their palette entries, and the fill shares those that are left."""

import struct
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray
from PIL import GifImagePlugin, Image

from spc_cli.media.formats import Format
from spc_cli.media.model import Media, Metadata, Source
from spc_cli.media.pictures import common as pictures
from spc_cli.media.pictures import palettes

_KEEP, _CLEAR = 1, 2
_TRAILER = b";"


def read(source: Source) -> Media:
    with source.open() as file:
        image = pictures.open_image(file, ["GIF"])
        comment, repeats = image.info.get("comment"), image.info.get("loop")
        frames, durations = pictures.read_animation(image)
    # A GIF counts the repeats after the first play, and plays once if it has no count.
    plays = 1 if repeats is None else repeats and repeats + 1
    return pictures.from_frames(frames, Metadata(durations=durations, plays=plays), details=comment)


def write(
    media: Media, data: NDArray[Any], file: BinaryIO, format: Format, quality: int | None
) -> list[str]:
    frames, metadata = pictures.to_frames(media, data)
    originals, _ = pictures.to_frames(media, media.data)
    has_alpha = frames.shape[-1] in (2, 4)
    see_through = has_alpha and frames[..., -1].min() < 128
    known_exact = fill_exact = True
    canvas = None
    # Frame by frame, since Pillow's save_all merges equal frames and picks palettes of its own.
    for number, (frame, original) in enumerate(zip(frames, originals, strict=True)):
        colours = frame[..., :3] if frame.shape[-1] > 2 else frame[..., [0, 0, 0]]
        known = (frame == original).all(axis=-1)
        if see_through:
            drawn = frame[..., -1] >= 128
        elif canvas is not None:
            # Drawing only what changes lets a frame show over 256 colours, as its source may.
            drawn = (colours != canvas).any(axis=-1)
            if len(palettes.distinct(colours)) == 256:
                drawn[...] = True
        else:
            drawn = np.ones(known.shape, bool)
        # Some decoders show no transparency at all unless the first frame declares it.
        image, clear = _indexed(colours, drawn, known, see_through or not drawn.all())
        shown = np.asarray(image.convert("RGB"))
        canvas = np.where(drawn[..., None], shown, colours)
        altered = (canvas != colours).any(axis=-1)
        if has_alpha:
            altered |= ~np.isin(frame[..., -1], (0, 255))
        known_exact &= not (altered & known).any()
        fill_exact &= not altered.any()

        if number == 0:
            file.write(_header(image, metadata.plays if len(frames) > 1 else 1, media.details))
        options = {
            "duration": round(metadata.durations[number], -1) if len(frames) > 1 else 0,
            "disposal": _CLEAR if see_through else _KEEP,
            "include_color_table": number > 0,
            "transparency": clear,
        }
        file.writelines(GifImagePlugin.getdata(image, (0, 0), **options))
    file.write(_TRAILER)

    notes = pictures.dropped_metadata(metadata, "GIF")
    if not known_exact:
        notes.append(pictures.lossy_note("GIF", "256 colours, no partial transparency"))
    elif not fill_exact:
        notes.append("the fill is rounded to GIF's 256 colours; write .png to keep it smooth")
    return notes


def _indexed(
    colours: NDArray[Any], drawn: NDArray[np.bool_], known: NDArray[np.bool_], has_clear: bool
) -> tuple[Image.Image, int | None]:
    """A palette image of the drawn pixels, and the index that the others have."""
    room = 256 - has_clear
    palette = palettes.distinct(colours[drawn & known])
    if len(palette) > room:
        palette = _reduced(colours[drawn], room)
    elif len(complete := palettes.extend(palette, colours[drawn & ~known])) <= room:
        palette = complete
    elif len(palette) < room:
        palette = palettes.extend(palette, _reduced(colours[drawn & ~known], room - len(palette)))
    clear = len(palette) if has_clear else None
    indices = np.full(drawn.shape, clear or 0, np.uint8)
    if drawn.any():
        indices[drawn] = palettes.nearest(palette, colours[drawn])
    image = pictures.to_image(indices[..., None], "P")
    # The spare entries copy a hidden colour, so that what lies under transparency survives.
    spare = palette[:1] if drawn.all() else colours[~drawn][:1]
    image.putpalette(palette.tobytes() + spare.tobytes() * (256 - len(palette)))
    return image, clear


def _reduced(colours: NDArray[Any], count: int) -> NDArray[np.uint8]:
    quantized = pictures.to_image(colours[None]).quantize(count)
    return np.array(quantized.getpalette(), np.uint8).reshape(-1, 3)[:count]


def _header(first: Image.Image, plays: int, comment: bytes | None) -> bytes:
    """The screen, the first frame's 256 colours, the repeat count and the comment."""
    header = b"GIF89a" + struct.pack("<HHBBB", *first.size, 0xF7, 0, 0)
    header += bytes(first.getpalette() or [])
    if plays != 1:
        repeats = min(max(plays - 1, 0), 65535)
        header += b"!\xff\x0bNETSCAPE2.0\x03\x01" + struct.pack("<HB", repeats, 0)
    if comment:
        blocks = (comment[start : start + 255] for start in range(0, len(comment), 255))
        header += b"!\xfe" + b"".join(bytes([len(block)]) + block for block in blocks) + b"\0"
    return header
