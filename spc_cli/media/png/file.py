"""PNG of every colour type and depth, still or animated.

The output keeps the input's type and depth unless that would spoil the fill.
"""

from typing import NamedTuple

import numpy as np

from spc_cli.core.types import Array
from spc_cli.media.limits import DEFLATE, check_claim, check_picture
from spc_cli.media.model import Indexed, Media, OutputFile, Source
from spc_cli.media.pictures import common as pictures
from spc_cli.media.pictures import orientation, palettes
from spc_cli.media.png import apng
from spc_cli.media.png import chunks as png_chunks
from spc_cli.media.png import metadata as png_metadata
from spc_cli.media.png import pixels as png_pixels
from spc_cli.media.png.chunks import CHANNELS, PALETTE, Chunk, Header, find

_TYPED = (b"sBIT", b"PLTE", b"tRNS", b"bKGD")
_TYPE_OF = {1: png_chunks.GREY, 2: png_chunks.GREY_ALPHA, 3: png_chunks.RGB, 4: png_chunks.RGBA}


class _Details(NamedTuple):
    header: Header
    copies: list[Chunk]
    """Chunks that hold for any colour type."""
    typed: list[Chunk]
    """Chunks that hold only for this colour type and depth."""


class _Coding(NamedTuple):
    samples: Array
    depth: int
    colour_type: int
    chunks: list[Chunk]


def read(source: Source) -> Media:
    stream = png_chunks.split(source.read_bytes())
    header = Header.parse(next(stream))
    if header.colour_type not in CHANNELS:
        raise ValueError(f"unknown colour type {header.colour_type}")
    size = (header.width, header.height, CHANNELS[header.colour_type])
    itemsize = 2 if header.depth == 16 else 1
    check_picture(*size, itemsize=itemsize)
    chunks = list(stream)
    stored = sum(len(chunk.body) for chunk in chunks if chunk.kind == b"IDAT")
    check_claim(header.pixel_bytes, stored, DEFLATE)
    metadata = png_metadata.read(chunks)
    typed = [Chunk(kind, bytes(body)) for kind, body in chunks if kind in _TYPED]
    palette = png_pixels.read_palette(typed) if header.colour_type == PALETTE else None

    def colours(samples: Array) -> Array:
        if palette is not None:
            return palette[samples[..., 0]]
        key = png_pixels.read_key(header, typed)
        return samples if key is None else png_pixels.with_key_as_alpha(samples, key)

    indexed, notes = None, png_metadata.left_out(chunks)
    # In an animation too, only this picture bears out the size in the header.
    samples = png_pixels.decode_samples(header, [c for c in chunks if c.kind == b"IDAT"])
    if animation := find(chunks, b"acTL"):
        count = sum(chunk.kind == b"fcTL" for chunk in chunks)
        if count < int.from_bytes(animation[:4]):
            raise ValueError("frames are missing")
        check_picture(*size, frames=count, itemsize=itemsize)
        frames, durations = apng.read(
            header, chunks, lambda part, pixels: colours(png_pixels.decode_samples(part, pixels))
        )
        metadata = metadata._replace(durations=durations, plays=int.from_bytes(animation[4:8]))
        if palette is not None:
            indices = apng.read(header, chunks, png_pixels.decode_samples)[0][..., 0]
            indexed = palettes.fit(Indexed(palette, indices), frames, room=256)
        if next(kind for kind, _ in chunks if kind in (b"fcTL", b"IDAT")) == b"IDAT":
            notes.append("its still picture for viewers without animation is left out")
    else:
        frames = colours(samples)[None]
        if palette is not None:
            indexed = Indexed(palette, samples[None, ..., 0])
    return pictures.from_frames(
        frames,
        metadata,
        indexed=indexed,
        companions=png_metadata.own_parts(chunks),
        notes=tuple(notes),
        details=_Details(header, png_metadata.copied(chunks), typed),
    )


def write(media: Media, data: Array, output: OutputFile) -> None:
    details: _Details | None = media.details
    frames, metadata = pictures.to_frames(media, data)
    if indexed := palettes.kept(media, data, room=256 if details else 0):
        coding = _with_palette(indexed, metadata.orientation, details, output.notes)
    elif media.indexed or (details and details.header.colour_type == PALETTE):
        coding = _plain(frames)
        output.notes.append(palettes.FULL_COLOUR_NOTE)
    elif details is None:
        coding = _plain(frames)
        if data.dtype == bool and media.channels == 1:
            coding = coding._replace(samples=frames >> 7, depth=1)
    else:
        coding = _like_source(frames, details, output.notes)

    header = Header(frames.shape[2], frames.shape[1], coding.depth, coding.colour_type)
    coded = [png_pixels.encode_samples(frame, coding.depth) for frame in coding.samples]
    pixels = apng.write(header, coded, metadata) if len(coded) > 1 else coded[0]
    described = png_metadata.write(metadata, details.copies if details else [])
    output.file.writelines(png_chunks.join([header.chunk(), *described, *coding.chunks, *pixels]))
    if details and details.header.interlace:
        output.notes.append("written without interlacing")


def _plain(frames: Array) -> _Coding:
    return _Coding(frames, 8 * frames.itemsize, _TYPE_OF[frames.shape[-1]], [])


def _like_source(frames: Array, details: _Details, notes: list[str]) -> _Coding:
    """Grey or RGB at the source's depth, with its transparent colour if that still serves."""
    header, key = details.header, png_pixels.read_key(details.header, details.typed)
    colours = frames if key is None else frames[..., :-1]
    top, full = 2**header.depth - 1, int(np.iinfo(frames.dtype).max)
    samples = pictures.rescale(colours, full, top)
    shown = pictures.rescale(samples, top, full)
    if key is not None and (png_pixels.with_key_as_alpha(shown, key) != frames)[..., -1].any():
        notes.append(
            "written with an alpha channel: one transparent colour cannot describe the fill"
        )
        return _plain(frames)
    if top < full:
        notes += pictures.rounding_notes(colours, top)
    return _Coding(samples, header.depth, header.colour_type, details.typed)


def _with_palette(
    indexed: Indexed, turn: int, details: _Details | None, notes: list[str]
) -> _Coding:
    """At the source's depth, unless the fill's new colours need more."""
    palette, indices = indexed
    frames = orientation.stored(indices.reshape(-1, *indices.shape[-2:], 1), turn)
    old, typed = (details.header.depth, details.typed) if details else (8, [])
    depth = next(bits for bits in (1, 2, 4, 8) if bits >= old and len(palette) <= 2**bits)
    if depth > old:
        notes.append(f"the palette grew from {old} to {depth} bits to hold the fill's colours")
    before, after = ([c for c in typed if c.kind == kind] for kind in (b"sBIT", b"bKGD"))
    return _Coding(frames, depth, PALETTE, [*before, *png_pixels.palette_chunks(palette), *after])
