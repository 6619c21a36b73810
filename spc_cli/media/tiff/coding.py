"""Coding one strip or tile of a TIFF page, always losslessly."""

import io
from typing import Any, NamedTuple

import imagecodecs
import numpy as np
from tifffile import COMPRESSION, PHOTOMETRIC, PREDICTOR, TIFF

from spc_cli.core.types import Array

_LERC_PARAMETERS = 50674
_LERC_WRAPPERS = {1: "deflate", 2: "zstd"}
_LOSSLESS = ("NONE", "LZW", "ADOBE_DEFLATE", "DEFLATE", "LZMA", "ZSTD", "PACKBITS", "CCITTFAX4")
_ENCODED = {COMPRESSION[name] for name in (*_LOSSLESS, "WEBP", "LERC")}


class Coder(NamedTuple):
    order: str
    bits: int
    compression: int
    predictor: int
    tile: tuple[int, int] | None
    lerc_wrapper: str | None = None

    def encode(self, block: Array) -> bytes:
        """`block` has rows, columns and samples."""
        if self.tile:
            padding = [(0, self.tile[axis] - block.shape[axis]) for axis in (0, 1)]
            block = np.pad(block, [*padding, (0, 0)], "edge")
        block = np.ascontiguousarray(block)
        if self.compression == COMPRESSION.WEBP:
            return bytes(imagecodecs.webp_encode(block, lossless=True))
        if self.compression == COMPRESSION.LERC:
            return _lerc(block, self.lerc_wrapper)
        if self.compression == COMPRESSION.CCITTFAX4:
            return _fax(block)
        rows = self._as_bytes(block).reshape(len(block), -1)
        if self.compression == COMPRESSION.PACKBITS:
            return bytes(imagecodecs.packbits_encode(rows, axis=-1))
        return bytes(TIFF.COMPRESSORS[self.compression](rows.tobytes()))

    def _as_bytes(self, block: Array) -> Array:
        if self.predictor == PREDICTOR.FLOATINGPOINT:
            return imagecodecs.floatpred_encode(block, axis=-2).view(np.uint8)
        words = block.view(f"u{block.itemsize}")
        if self.predictor == PREDICTOR.HORIZONTAL:
            words = np.concatenate([words[:, :1], np.diff(words, axis=1)], axis=1)
        if self.bits == 8 * block.itemsize:
            return words.astype(f"{self.order}u{block.itemsize}").view(np.uint8)
        bits = words[..., None] >> np.arange(self.bits, dtype=words.dtype)[::-1] & 1
        return np.packbits(bits.reshape(len(block), -1), axis=1)


def own_coder(page: Any) -> Coder | None:
    """The coder whose segments can stand beside the page's, if there is a lossless one."""
    bits, compression, predictor = page.bitspersample, page.compression, page.predictor
    is_whole = bits == 8 * page.dtype.itemsize
    # Bands of floats need a mask each, which readers of LERC disagree on.
    has_masks = compression == COMPRESSION.LERC and page.dtype.kind == "f" and page.shaped[-1] > 1
    if (
        compression not in _ENCODED
        or not (is_whole or (_can_pack(page) and predictor == PREDICTOR.NONE))
        or predictor > PREDICTOR.FLOATINGPOINT
        or page.fillorder != 1
        or page.photometric == PHOTOMETRIC.YCBCR
        or has_masks
    ):
        return None
    wrapper = _LERC_WRAPPERS.get(page.tags.valueof(_LERC_PARAMETERS, (0, 0))[1])
    return Coder(page.parent.byteorder, bits, compression, predictor, _tile(page), wrapper)


def deflate_coder(page: Any, dtype: np.dtype[Any], *, as_rgb: bool) -> Coder:
    """It keeps the page's depth, since in more bits the same numbers would look darker."""
    bits = page.bitspersample if _can_pack(page) and not as_rgb else 8 * dtype.itemsize
    is_whole_number = dtype.kind in "iu" and bits == 8 * dtype.itemsize
    predictor = PREDICTOR.HORIZONTAL if is_whole_number else PREDICTOR.NONE
    return Coder(page.parent.byteorder, bits, COMPRESSION.ADOBE_DEFLATE, predictor, _tile(page))


def _can_pack(page: Any) -> bool:
    bits = page.bitspersample
    return isinstance(bits, int) and page.dtype.kind in "ub" and bits != 24


def _tile(page: Any) -> tuple[int, int] | None:
    return (page.tilelength, page.tilewidth) if page.is_tiled else None


def _lerc(block: Array, wrapper: Any) -> bytes:
    gaps = np.isnan(block[..., 0])
    values = np.where(gaps[..., None], 0, block) if gaps.any() else block
    masks = ~gaps if gaps.any() else None
    return bytes(imagecodecs.lerc_encode(values, masks=masks, version=4, compression=wrapper))


def _fax(block: Array) -> bytes:
    """Only Pillow has an encoder, so the strip is cut out of a whole file."""
    from PIL import Image

    buffer = io.BytesIO()
    Image.fromarray(block[..., 0]).save(buffer, "TIFF", compression="group4", strip_size=2**31 - 1)
    image: Any = Image.open(buffer)
    (offset,), (size,) = image.tag_v2[273], image.tag_v2[279]
    return buffer.getvalue()[offset : offset + size]
