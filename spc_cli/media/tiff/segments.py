"""The strips or tiles of a tifffile page: where each lies, and decoding one at a time."""

import math
from typing import Any, BinaryIO, NamedTuple

import imagecodecs
import numpy as np
from tifffile import COMPRESSION, TIFF

from spc_cli.core.boxes import box_of, shape_of, tiles
from spc_cli.core.types import Array, Box
from spc_cli.media.limits import check_claim
from spc_cli.media.tags.container import read_segment
from spc_cli.media.tiff import geo

# An uncompressed picture is often one strip. Past this size it is cut, to bound memory.
_LONGEST_STRIP = 1 << 24
# None of these compressions expands its bytes by more than so much.
_BOUNDED = (COMPRESSION.LZW, COMPRESSION.ADOBE_DEFLATE, COMPRESSION.PACKBITS, COMPRESSION.JPEG)
_EXPANSION = 4096
# A last strip in one of these is decoded to see that it is whole, if it has at most so many bytes.
_CHECKED, _LARGEST_CHECKED = (COMPRESSION.LZW, COMPRESSION.ADOBE_DEFLATE, COMPRESSION.ZSTD), 1 << 26


class Segment(NamedTuple):
    number: int
    rows: slice
    columns: slice
    samples: slice
    offset: int
    size: int
    """In the file. 0 for a tile that a sparse file leaves out."""

    @property
    def box(self) -> Box:
        return self.rows, self.columns, self.samples


def segments(page: Any) -> list[Segment]:
    """All of a page that has no depth, in the order of its tags."""
    planes, _, height, width, together = page.shaped
    sides = (page.tilelength, page.tilewidth) if page.is_tiled else (page.rowsperstrip, width)
    parts = tiles(box_of((planes * together, height, width)), (together, *sides))
    places = zip(parts, page.dataoffsets, page.databytecounts, strict=False)
    found = [
        Segment(number, rows, columns, samples, offset, size)
        for number, ((samples, rows, columns), offset, size) in enumerate(places)
    ]
    if len(found) < planes * -(-height // sides[0]) * -(-width // sides[1]):
        raise ValueError("some of its strips or tiles are missing")
    return found


def check_held(page: Any) -> None:
    """tifffile would make zeros of absent segments, and libjpeg grey of the end of a cut one."""
    first, end = page.keyframe, page.parent.filehandle.size
    places = list(zip(page.dataoffsets, page.databytecounts, strict=False))
    if first.compression == COMPRESSION.NONE and first.is_contiguous:  # its counts may be wrong
        check_claim(first.size * np.min(first.bitspersample) / 8, end - page.dataoffsets[0])
    elif first.compression != COMPRESSION.OJPEG and (first.is_tiled or first.rowsperstrip > 0):
        if len(places) < (needed := math.prod(first.chunked)):
            raise EOFError(f"it has {len(places):,} of the {needed:,} strips or tiles of a page")
        sizes = [size for offset, size in places if offset and size]  # a sparse file has fewer
        if first.compression != COMPRESSION.NONE and max(map(sum, places), default=0) > end:
            raise EOFError("it ends before its last strip or tile does")
        if first.compression in _BOUNDED and len(sizes) == needed:
            check_claim(first.size * np.min(first.bitspersample) / 8, sum(sizes), _EXPANSION)
        if first.compression in _CHECKED and len(sizes) == needed and not first.is_tiled:
            _check_last_strip(page, *places[needed - 1])


def _check_last_strip(page: Any, offset: int, size: int) -> None:
    """Later releases of tifffile pad a strip that has too few rows with zeros."""
    first, file = page.keyframe, page.parent.filehandle
    rows = (first.imagelength - 1) % first.rowsperstrip + 1
    claimed = rows * first.imagewidth * first.shaped[-1] * int(np.min(first.bitspersample)) // 8
    is_checked = claimed <= _LARGEST_CHECKED or claimed > size * _EXPANSION
    if is_checked and not first.is_subsampled and first.fillorder == 1:
        with file.lock:
            stored = read_segment(file, offset, size)
        check_claim(claimed, len(TIFF.DECOMPRESSORS[first.compression](stored)))


def is_sound(page: Any) -> bool:
    """Whether the tags locate all the pixels. tifffile reads some files in which they do not."""
    end = page.parent.filehandle.size
    places = list(zip(page.dataoffsets, page.databytecounts, strict=False))
    if len(places) != len(page.dataoffsets) or any(offset + size > end for offset, size in places):
        return False
    if not (page.is_tiled or page.rowsperstrip > 0) or len(places) != math.prod(page.chunked):
        return False
    if page.compression != COMPRESSION.NONE or page.is_tiled or page.is_subsampled:
        return True
    row = -(-page.imagewidth * page.shaped[-1] * int(np.min(page.bitspersample)) // 8)
    return all(
        one.size >= (one.rows.stop - one.rows.start) * row or not one.offset
        for one in segments(page)
    )


def short_segments(page: Any) -> list[Segment]:
    """`segments`, with an uncompressed picture of one long strip per plane cut into several."""
    whole = segments(page)
    planes, _, height, width, together = page.shaped
    is_plain = page.compression == COMPRESSION.NONE and isinstance(page.bitspersample, int)
    if page.is_tiled or not is_plain or len(whole) > planes or whole[0].size <= _LONGEST_STRIP:
        return whole
    row = -(-width * together * page.bitspersample // 8)
    down = max(_LONGEST_STRIP // row, 1)
    bands = [slice(top, min(top + down, height)) for top in range(0, height, down)]
    return [
        strip._replace(
            rows=rows, offset=strip.offset + rows.start * row, size=(rows.stop - rows.start) * row
        )
        for strip in whole
        for rows in bands
    ]


def decode(page: Any, file: BinaryIO, segment: Segment) -> Array:
    """The stored rows, columns and samples of one of `segments(page)`."""
    height, width, samples = shape_of(segment.box)
    content = read_segment(file, segment.offset, segment.size)
    if not content:
        return np.full((height, width, samples), geo.absent_value(page), page.dtype)
    if page.compression != COMPRESSION.LERC:
        decoded = page.decode(content, segment.number, jpegtables=page.jpegtables)[0]
        return decoded[0, :height, :width]
    # LERC keeps NaN as a mask, which tifffile would pass over and leave zeros.
    values, valid = imagecodecs.lerc_decode(content, masks=True)
    if valid is not None and values.dtype.kind == "f":
        values[~valid] = np.nan
        values = np.moveaxis(values, 0, -1) if valid.ndim == 3 else values
    return np.atleast_3d(values)[:height, :width]
