"""GIF. Known colours keep their palette entries, and the fill shares those that are left."""

import io
from collections.abc import Iterator
from typing import Any

import numpy as np
from PIL import GifImagePlugin, Image

from spc_cli.core.types import Array
from spc_cli.media.model import Indexed, Media, OutputFile, Source
from spc_cli.media.pictures import common as pictures
from spc_cli.media.pictures import gif_blocks, palettes

_KEEP, _CLEAR = 1, 2
_TRAILER = b";"
_Images = Iterator[tuple[Image.Image, dict[str, Any]]]
"""Each frame, with the keywords that Pillow writes it by."""


def read(source: Source) -> Media:
    content = source.read_bytes()
    image = pictures.open_image(io.BytesIO(content), ["GIF"])
    blocks, repeats = gif_blocks.read(content), image.info.get("loop")
    first, clear = pictures.copy_pixels(image)[..., 0], image.info.get("transparency")
    frames, durations = pictures.read_animation(image)
    # A GIF counts the repeats after the first play, and plays once if it has no count.
    plays = 1 if repeats is None else repeats and repeats + 1
    return pictures.from_frames(
        frames,
        blocks.metadata._replace(durations=durations, plays=plays),
        indexed=_source_indices(blocks.table, clear, first, frames),
        companions="the extensions of other programs" if blocks.others else None,
        details=blocks,
    )


def write(media: Media, data: Array, output: OutputFile) -> None:
    frames, metadata = pictures.to_frames(media, data)
    if len(frames) == 1:
        metadata = metadata._replace(plays=1, durations=(0,))
    # An animation with new colours is smaller when each frame draws only what changes.
    indexed = palettes.kept(media, data, room=256 * (len(frames) == 1))
    if indexed and sorted(indexed.palette[:, 3:][indexed.palette[:, 3:] < 255]) in ([], [0]):
        images = _in_one_palette(indexed)
    else:
        images = _in_own_palettes(frames, pictures.to_frames(media, media.data)[0], output.notes)
    # Frame by frame, since Pillow's save_all merges equal frames and picks palettes of its own.
    for number, (image, options) in enumerate(images):
        if number == 0:
            table = bytes(image.getpalette() or [])
            output.file.write(gif_blocks.header(image.size, table, metadata, media.details))
        duration = round(metadata.durations[number], -1)
        output.file.writelines(GifImagePlugin.getdata(image, (0, 0), duration=duration, **options))
    output.file.write(_TRAILER)


def _in_one_palette(indexed: Indexed) -> _Images:
    clear = next(map(int, np.flatnonzero(indexed.palette[:, 3:] == 0)), None)
    for frame in indexed.indices.reshape(-1, *indexed.indices.shape[-2:], 1):
        image = pictures.to_image(frame, "P")
        image.putpalette(indexed.palette[:, :3].tobytes())
        yield image, {"disposal": _KEEP if clear is None else _CLEAR, "transparency": clear}


def _in_own_palettes(frames: Array, originals: Array, notes: list[str]) -> _Images:
    has_alpha = frames.shape[-1] in (2, 4)
    see_through = has_alpha and frames[..., -1].min() < 128
    known_exact = fill_exact = True
    canvas, disposal = None, _CLEAR if see_through else _KEEP
    for number, (frame, original) in enumerate(zip(frames, originals, strict=True)):
        colours = frame[..., :3] if frame.shape[-1] > 2 else frame[..., [0, 0, 0]]
        known = (frame == original).all(axis=-1)
        drawn = frame[..., -1] >= 128 if see_through else np.ones(known.shape, bool)
        # Drawing only what changes lets a frame show over 256 colours, as its source may.
        if not see_through and canvas is not None and len(palettes.distinct(colours)) != 256:
            drawn = (colours != canvas).any(axis=-1)
        # Some decoders show no transparency at all unless the first frame declares it.
        image, clear = _indexed(colours, drawn, known, see_through or not drawn.all())
        canvas = np.where(drawn[..., None], np.asarray(image.convert("RGB")), colours)
        altered = (canvas != colours).any(axis=-1)
        if has_alpha:
            altered |= ~np.isin(frame[..., -1], (0, 255))
        known_exact &= not (altered & known).any()
        fill_exact &= not altered.any()
        yield (
            image,
            {"disposal": disposal, "transparency": clear, "include_color_table": number > 0},
        )
    if not known_exact:
        notes.append(pictures.lossy_note("GIF", "256 colours, no partial transparency"))
    elif not fill_exact:
        notes.append("the fill is rounded to GIF's 256 colours; write .png to keep it smooth")


def _source_indices(table: bytes, clear: int | None, first: Array, frames: Array) -> Indexed | None:
    """The frames in the first one's palette, if they have no other colours."""
    palette = np.frombuffer(table, np.uint8).reshape(-1, 3)
    if frames.shape[-1] == 4:
        palette = np.column_stack([palette, np.uint8(255) * (np.arange(len(palette)) != clear)])
    if first.max() >= len(palette):
        return None
    indices = np.empty(frames.shape[:-1], np.uint8)
    for number, frame in enumerate(frames):
        fitted = palettes.fit(Indexed(palette, indices[number - 1] if number else first), frame)
        if fitted is None:
            return None
        indices[number] = fitted.indices
    return Indexed(palette, indices)


def _indexed(
    colours: Array, drawn: Array, known: Array, has_clear: bool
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


def _reduced(colours: Array, count: int) -> Array:
    quantized = pictures.to_image(colours[None]).quantize(count)
    return np.array(quantized.getpalette(), np.uint8).reshape(-1, 3)[:count]
