"""PNG of every colour type and depth, still or animated.

The output keeps the input's type and depth unless that would spoil the fill.
"""

from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spc_cli.media.formats import Format
from spc_cli.media.limits import check_picture
from spc_cli.media.model import Media, Source
from spc_cli.media.pictures import common as pictures
from spc_cli.media.pictures import palettes
from spc_cli.media.png import chunks as png_chunks
from spc_cli.media.png import metadata as png_metadata
from spc_cli.media.png import pixels as png_pixels
from spc_cli.media.png.chunks import CHANNELS, PALETTE, Chunk, Header, find

_TYPE_OF = {1: png_chunks.GREY, 2: png_chunks.GREY_ALPHA, 3: png_chunks.RGB, 4: png_chunks.RGBA}


class _Details(NamedTuple):
    header: Header
    copies: list[Chunk]
    """Chunks that hold for any colour type."""
    typed: list[Chunk]
    """Chunks that hold only for this colour type and depth."""
    indices: NDArray[Any] | None
    """Of a still palette picture. Entries that share a colour may differ in meaning."""


class _Coding(NamedTuple):
    samples: NDArray[Any]
    depth: int
    colour_type: int
    chunks: list[Chunk]
    notes: list[str]


def read(source: Source) -> Media:
    stream = png_chunks.split(source.read_bytes())
    header = Header.parse(next(stream))
    if header.colour_type not in CHANNELS:
        raise ValueError(f"unknown colour type {header.colour_type}")
    size = (header.width, header.height, CHANNELS[header.colour_type])
    itemsize = 2 if header.depth == 16 else 1
    check_picture(*size, itemsize=itemsize)
    chunks = list(stream)
    metadata = png_metadata.read(chunks)
    typed = [
        Chunk(kind, bytes(body))
        for kind, body in chunks
        if kind in (b"sBIT", b"PLTE", b"tRNS", b"bKGD")
    ]

    def colours(samples: NDArray[Any]) -> NDArray[Any]:
        if header.colour_type == PALETTE:
            return png_pixels.read_palette(typed)[samples[..., 0]]
        key = png_pixels.read_key(header, typed)
        return samples if key is None else png_pixels.with_key_as_alpha(samples, key)

    indices = None
    if animation := find(chunks, b"acTL"):
        from spc_cli.media.png import apng

        count = sum(chunk.kind == b"fcTL" for chunk in chunks)
        if count < int.from_bytes(animation[:4]):
            raise ValueError("frames are missing")
        check_picture(*size, frames=count, itemsize=itemsize)
        frames, durations = apng.read(
            header, chunks, lambda part, pixels: colours(png_pixels.decode_samples(part, pixels))
        )
        metadata = metadata._replace(durations=durations, plays=int.from_bytes(animation[4:]))
    else:
        samples = png_pixels.decode_samples(header, [c for c in chunks if c.kind == b"IDAT"])
        frames = colours(samples)[None]
        indices = samples[None, ..., 0] if header.colour_type == PALETTE else None
    details = _Details(header, png_metadata.copied(chunks), typed, indices)
    companions = "the gamma" if png_metadata.has_unusual_gamma(chunks) else None
    return pictures.from_frames(frames, metadata, details=details, companions=companions)


def write(
    media: Media, data: NDArray[Any], file: BinaryIO, format: Format, quality: int | None
) -> list[str]:
    details: _Details | None = media.details
    frames, metadata = pictures.to_frames(media, data, as_stored=details is not None)
    if details is None:
        coding = _plain(frames)
        if data.dtype == bool and media.channels == 1:
            coding = coding._replace(samples=frames >> 7, depth=1)
    elif details.header.colour_type == PALETTE:
        coding = _with_palette(frames, details)
    else:
        coding = _like_source(frames, details)

    header = Header(frames.shape[2], frames.shape[1], coding.depth, coding.colour_type)
    coded = [png_pixels.encode_samples(frame, coding.depth) for frame in coding.samples]
    pixels = coded[0]
    if len(coded) > 1:
        from spc_cli.media.png import apng

        pixels = list(apng.write(header, coded, metadata))
    described = png_metadata.write(metadata, details.copies if details else [])
    file.writelines(png_chunks.join([header.chunk(), *described, *coding.chunks, *pixels]))
    return coding.notes


def _plain(frames: NDArray[Any], *notes: str) -> _Coding:
    return _Coding(frames, 8 * frames.itemsize, _TYPE_OF[frames.shape[-1]], [], list(notes))


def _like_source(frames: NDArray[Any], details: _Details) -> _Coding:
    """Grey or RGB at the source's depth, with its transparent colour if that still serves."""
    header, samples, notes = details.header, frames, []
    key = png_pixels.read_key(header, details.typed)
    if key is not None:
        samples = frames[..., :-1]
    shown = samples
    if header.depth < 8:
        top = 2**header.depth - 1
        unrounded, samples = samples, pictures.rescale(samples, 255, top)
        shown = pictures.rescale(samples, top, 255)
        if not np.array_equal(shown, unrounded):
            notes.append(
                f"the fill is rounded to the {top + 1} greys of a {header.depth}-bit PNG; "
                "write .tif to keep it smooth"
            )
    if key is not None and not np.array_equal(
        png_pixels.with_key_as_alpha(shown, key)[..., -1], frames[..., -1]
    ):
        return _plain(
            frames, "written with an alpha channel: one transparent colour cannot describe the fill"
        )
    return _Coding(samples, header.depth, header.colour_type, details.typed, notes)


def _with_palette(frames: NDArray[Any], details: _Details) -> _Coding:
    """The source's palette, with the fill's new colours added if there is room for them."""
    original = png_pixels.read_palette(details.typed)
    if details.indices is None:
        indices, changed = np.zeros(frames.shape[:-1], np.uint8), np.ones(frames.shape[:-1], bool)
    else:
        indices = details.indices.copy()
        changed = (original[indices] != frames).any(axis=-1)
    palette = palettes.extend(original, frames[changed])
    if len(palette) > 256:
        return _plain(frames, "written in full colour: the fill does not fit in the palette")
    indices[changed] = palettes.nearest(palette, frames[changed])
    old_depth = details.header.depth
    depth = next(bits for bits in (1, 2, 4, 8) if bits >= old_depth and len(palette) <= 2**bits)
    notes = [f"the palette grew from {old_depth} to {depth} bits to hold the fill's colours"]
    before, after = ([c for c in details.typed if c.kind == kind] for kind in (b"sBIT", b"bKGD"))
    chunks = [*before, *png_pixels.palette_chunks(palette), *after]
    return _Coding(indices[..., None], depth, PALETTE, chunks, notes * (depth > old_depth))
