"""Copying a TIFF file with some of its pixels changed, one strip or tile at a time.

Every tag is copied as it is, and so is every segment that holds no change. Masks and overviews
follow the changes.
"""

from collections.abc import Callable, Mapping
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from tifffile import COMPRESSION, PHOTOMETRIC

from spc_cli.core.boxes import shape_of
from spc_cli.core.types import Array, Box
from spc_cli.media.meaning import period_of
from spc_cli.media.tags import container, directories
from spc_cli.media.tags.container import Pixels, read_segment
from spc_cli.media.tags.directories import LONG, SUB_PAGES, Directory
from spc_cli.media.tiff import geo, overviews, segments, tags
from spc_cli.media.tiff.coding import deflate_coder, own_coder
from spc_cli.media.tiff.segments import Segment
from spc_cli.media.tiff.series import open_series

_ROWS_PER_STRIP = 278
_CLASSIC_BYTES = 2**32 - 2**26
# LZW, the worst of the codecs on noise, makes it this much larger.
_GROWTH = 1.4
_CORNER = (slice(0, 1), slice(0, 1))


class Change(NamedTuple):
    """The new content of one page. Boxes of rows and columns come in any order, and repeatedly."""

    touches: Callable[[Box], bool]
    """Whether a value or the mask has changed there."""
    values: Callable[[Box], Array]
    """Rows, columns and samples as stored. YCbCr is given as RGB, and a palette may be."""
    voids: Callable[[Box], Array] | None
    """Rows and columns, True where the mask page says "no data". None if there is none."""


def rewrite(
    source: BinaryIO, file: BinaryIO, changes: Mapping[int, Change], notes: list[str]
) -> None:
    """Write `source` to `file` with the `changes`, by page number."""
    with open_series(source, limited=False) as found:
        tiff = found[0].parent
        derived = overviews.derived_pages(tiff)
        chain = directories.read(source)
        by_offset = {one.offset: one for top in chain for one in top.walk()}
        pages = [page.aspage() for page in tiff.pages]
        pages += [child.aspage() for page in pages for child in page.pages or ()]
        parts: dict[int, Pixels] = {}
        dropped = {page.offset for page in derived[None]}
        for number, change in changes.items():
            main = pages[number]
            tags.remove_stale(by_offset[main.offset], notes)
            for page in (main, *derived[number]):
                if page is not main and not overviews.is_overview(page, main):
                    dropped |= set() if page.is_mask else {page.offset}
                elif page is main or not page.is_mask or change.voids:
                    directory = by_offset[page.offset]
                    parts[page.offset] = _changed(page, main, change, directory, source, notes)
        if dropped:
            notes.append("its reduced copies are left out, since they cannot be rebuilt")
        kept = [page for page in pages if page.offset not in dropped]
        # The pixels keep their order, which in a cloud-optimised file is smallest overview first.
        kept.sort(key=lambda page: min(filter(None, page.dataoffsets), default=2**64))
        pixels = [
            parts.get(page.offset)
            or container.copied(
                by_offset[page.offset], source, page.dataoffsets, page.databytecounts
            )
            for page in kept
        ]

        byte_layout = chain[0].byte_layout
        if not byte_layout.big and sum(part.most_bytes for part in pixels) > _CLASSIC_BYTES:
            byte_layout = byte_layout._replace(big=True)
            notes.append("written as BigTIFF, since it may pass 4 GB")
        chain = _only(chain, {page.offset for page in kept})
        container.write(
            file, byte_layout, chain, pixels, geo.layout_statement(source, tiff.is_bigtiff)
        )


def _changed(
    page: Any, main: Any, change: Change, directory: Directory, source: BinaryIO, notes: list[str]
) -> Pixels:
    """The pixels of `main` or a page derived from it. Makes `directory` true of it."""
    sample = np.zeros((1, 1, 1), page.dtype) if page.is_mask else change.values(_CORNER)
    is_recoloured = (
        page.photometric == PHOTOMETRIC.YCBCR or sample.shape[-1] != page.samplesperpixel
    )
    own = None if is_recoloured else own_coder(page)
    coder = own or deflate_coder(page, sample.dtype, as_rgb=is_recoloured)
    listed = segments.short_segments(page) if page is main else segments.segments(page)
    if not page.is_tiled and len(listed) != len(page.dataoffsets):
        directory.put(_ROWS_PER_STRIP, LONG, (listed[0].rows.stop,))
    if own is None:
        tags.describe_coding(directory, page, coder, notes, as_rgb=is_recoloured)
    if sample.shape[-1] != page.samplesperpixel:
        listed = [segment._replace(samples=slice(0, 3)) for segment in listed]

    def is_changed(segment: Segment) -> bool:
        if own is None or page is main:
            return own is None or change.touches(segment.box[:2])
        windows = overviews.windows(page, main, segment)
        return any(change.touches(window.with_halo) for window in windows)

    def encoded(segment: Segment) -> bytes:
        if page is main:
            return coder.encode(change.values(segment.box[:2])[..., segment.samples])
        block = np.empty(shape_of(segment.box), sample.dtype)
        if own is not None:
            block[...] = segments.decode(page, source, segment)
        for window in overviews.windows(page, main, segment):
            if own is None or change.touches(window.with_halo):
                block[window.cells] = _shrunk(page, main, change, window)[..., segment.samples]
        return coder.encode(block)

    plan = [(one, is_changed(one)) for one in listed]
    growth = 1 if page.compression == COMPRESSION.NONE else _GROWTH
    most = sum(growth * page.nbytes / len(plan) if is_new else one.size for one, is_new in plan)
    coded = (
        encoded(one) if is_new else read_segment(source, one.offset, one.size)
        for one, is_new in plan
    )
    return Pixels(directory, len(plan), coded, most)


def _shrunk(page: Any, main: Any, change: Change, window: overviews.Footprint) -> Array:
    has_data = ~change.voids(window.shown)[..., None] if change.voids else np.array(True)
    if page.is_mask:
        return window.reduce(np.logical_or, has_data) * (2**page.bitspersample - 1)
    values = change.values(window.shown)
    valid = np.isfinite(values) & has_data
    for marker in geo.nodata(main):
        valid &= values != marker
    return window.shrink(values, valid, period_of(geo.attributes(main)))


def _only(chain: list[Directory], offsets: set[int]) -> list[Directory]:
    kept = [directory for directory in chain if directory.offset in offsets]
    for directory in kept:
        if children := _only(directory.children.pop(SUB_PAGES, []), offsets):
            directory.children[SUB_PAGES] = children
    return kept
