"""One PNG picture of any colour type and depth <-> a frame of 8- or 16-bit samples."""

import io
import struct
import zlib

import numpy as np
from PIL import PngImagePlugin

from spc_cli.core.types import Array
from spc_cli.media.limits import check_claim
from spc_cli.media.pictures import common as pictures
from spc_cli.media.png import chunks as png_chunks
from spc_cli.media.png.chunks import CHANNELS, GREY, PALETTE, Chunk, Header, find

# Above this many values libpng's quick settings pay for loading it. On photographs they are six
# times as fast as the usual level 6, for files about 4% larger.
_LARGE = 3_000_000


def decode_samples(header: Header, pixels: list[Chunk]) -> Array:
    """The stored samples: indices for a palette, and grey of under 8 bits stretched to 8."""
    is_indexed = header.colour_type == PALETTE
    placeholder = [Chunk(b"PLTE", bytes(3 << header.depth))] if is_indexed else []
    content = b"".join(png_chunks.join([header.chunk(), *placeholder, *pixels]))
    if header.depth == 16 and header.colour_type != GREY:
        # Pillow would keep only the high byte.
        import imagecodecs

        return imagecodecs.png_decode(content)
    image = PngImagePlugin.PngImageFile(io.BytesIO(content))
    samples = pictures.copy_pixels(image.convert("L") if image.mode == "1" else image)
    if not samples[-2:].any(axis=(1, 2)).all():  # Pillow leaves zeros in the rows that it lacks
        packed = b"".join(chunk.body for chunk in pixels)
        found = zlib.decompressobj().decompress(packed, header.pixel_bytes)
        check_claim(header.pixel_bytes, len(found))
    return samples


def read_palette(chunks: list[Chunk]) -> Array:
    colours = np.frombuffer(find(chunks, b"PLTE") or b"", np.uint8).reshape(-1, 3)
    if (opacities := find(chunks, b"tRNS")) is None:
        return colours
    alpha = np.frombuffer(opacities.ljust(len(colours), b"\xff"), np.uint8)
    return np.column_stack([colours, alpha[: len(colours)]])


def palette_chunks(palette: Array) -> list[Chunk]:
    alpha = [Chunk(b"tRNS", palette[:, 3:].tobytes())] if palette.shape[1] == 4 else []
    return [Chunk(b"PLTE", palette[:, :3].tobytes()), *alpha]


def read_key(header: Header, chunks: list[Chunk]) -> Array | None:
    """The one colour that stands for "transparent" in a grey or RGB file, if there is one."""
    body = find(chunks, b"tRNS")
    if body is None or header.colour_type not in (GREY, png_chunks.RGB):
        return None
    top = 2**header.depth - 1
    key = np.array(struct.unpack_from(f">{CHANNELS[header.colour_type]}H", body)) & top
    return pictures.rescale(key, top, max(top, 255)).astype(np.uint16 if top > 255 else np.uint8)


def with_key_as_alpha(colours: Array, key: Array) -> Array:
    opaque = (colours != key).any(axis=-1, keepdims=True)
    top = colours.dtype.type(np.iinfo(colours.dtype).max)
    return np.concatenate([colours, opaque * top], axis=-1)


def encode_samples(samples: Array, depth: int) -> list[Chunk]:
    """The IDAT chunks of one frame of samples that are each below 2**depth."""
    if depth == 16 or (depth == 8 and samples.size > _LARGE):
        import imagecodecs

        codec = imagecodecs.PNG
        content = imagecodecs.png_encode(
            np.ascontiguousarray(samples), 1, strategy=codec.STRATEGY.RLE, filter=codec.FILTER.PAETH
        )
    else:
        image = pictures.to_image(samples, "P" if depth < 8 else None)
        if depth < 8:
            # Grey and indices are packed alike, and Pillow packs to suit the palette's length.
            image.putpalette(bytes(3 << depth))
        buffer = io.BytesIO()
        buffer.name = "frame.png"  # unlike naming the format, this loads no other plugin
        image.save(buffer, compress_level=2)
        content = buffer.getvalue()
    return [chunk for chunk in png_chunks.split(content) if chunk.kind == b"IDAT"]
