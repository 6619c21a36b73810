"""The pages that are derived from another: its reduced copies, its mask, and their masks."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from tifffile import PHOTOMETRIC

from spc_cli.core.types import Array
from spc_cli.media.tiff.segments import Segment

# The side of the full-size windows from which an overview is patched: memory against overhead.
_WINDOW = 1024
# The widest resampling kernel, Lanczos, spreads a value over this many cells of an overview.
_SPREAD = 3


def derived_pages(tiff: Any) -> dict[int | None, list[Any]]:
    """By the number of the page that they show. Under None are those whose page is in doubt."""
    pages = [page.aspage() for page in tiff.pages]
    # Slide scanners do not flag their levels. Without tiles, a smaller page is just a page.
    owners = {
        page.index: owner.index
        for series in tiff.series
        for level in series.levels[1:]
        if level.keyframe.is_tiled and not (level.keyframe.is_reduced or level.keyframe.is_mask)
        for page, owner in zip(level, series, strict=False)
        if page is not None and owner is not None and len(page.treeindex) == 1
    }
    full = [p.index for p in pages if not (p.is_reduced or p.is_mask or p.index in owners)]
    # If all the reduced pages are gathered at the end, nothing says which shows which.
    is_gathered = len(full) > 1 and full == list(range(len(full)))
    found: dict[int | None, list[Any]] = defaultdict(list)
    latest = None
    for page in pages:
        if full and page.index == full[0]:
            latest = full.pop(0)
            found[latest] += [child.aspage() for child in page.pages or ()]
        elif page.index in owners:
            found[owners[page.index]].append(page)
        else:
            found[None if is_gathered and page.is_reduced else latest].append(page)
    return found


def mask_page(series: Any) -> Any:
    """The page that says where a single picture has data, if the file has one."""
    page = series.keyframe
    others = derived_pages(series.parent)[page.index] if len(series) == 1 else ()
    size = (page.imagelength, page.imagewidth)
    return next((other for other in others if other.is_mask and other.shape == size), None)


def is_overview(small: Any, page: Any) -> bool:
    """Whether shrinking `page`, or its mask, gives pixels of the kind and shape of `small`."""
    height, width = page.imagelength, page.imagewidth
    skew = abs(small.imagewidth * height - small.imagelength * width)
    if small.imagewidth > width or small.imagelength > height or skew > height + width:
        return False
    if small.is_mask:
        return small.samplesperpixel == 1
    return _kind(small) == _kind(page)


def windows(small: Any, page: Any, segment: Segment) -> Iterator["Footprint"]:
    """Cut a segment of the overview `small` into parts that each show a bounded part of `page`."""
    rows = _spans(segment.rows, small.imagelength, page.imagelength)
    columns = _spans(segment.columns, small.imagewidth, page.imagewidth)
    return (Footprint(*zip(*spans, strict=True)) for spans in product(rows, columns))


class Footprint(NamedTuple):
    """Part of an overview, and what it shows. Each field has an entry for rows and for columns."""

    cells: tuple[slice, slice]
    """In the segment."""
    shown: tuple[slice, slice]
    """In the full-size page."""
    with_halo: tuple[slice, slice]
    """`shown`, and as much around it as may have bled into the cells."""
    starts: tuple[Array, Array]
    """Where in `shown` each cell begins."""

    def reduce(self, operation: np.ufunc, values: Array) -> Array:
        return operation.reduceat(operation.reduceat(values, self.starts[0]), self.starts[1], 1)

    def shrink(self, values: Array, valid: Array, period: float | None) -> Array:
        """The mean of each cell's valid values. A cell with no valid value gets its first.

        Integers may be classes, and angles with a `period` have a range to keep, so they get the
        value of the cell that is nearest to the mean.
        """
        first = values[np.ix_(*self.starts)]
        count = self.reduce(np.add, valid.astype(np.float64))
        points = np.where(valid, values.astype(np.float64), 0)
        if period:
            points = np.exp(2j * np.pi / period * points) * valid
        mean = self.reduce(np.add, points) / np.maximum(count, 1)
        if values.dtype.kind == "f" and not period:
            return np.where(count > 0, mean.astype(values.dtype), first)
        distance = np.where(valid, np.abs(points - self._spread(mean, values.shape)), np.inf)
        is_nearest = distance == self._spread(self.reduce(np.minimum, distance), values.shape)
        nearest = self.reduce(np.fmax, np.where(is_nearest, values, np.fmin.reduce(values, None)))
        return np.where(count > 0, nearest, first)

    def _spread(self, cells: Array, shape: tuple[int, ...]) -> Array:
        for axis, starts in enumerate(self.starts):
            cells = cells.repeat(np.diff(starts, append=shape[axis]), axis)
        return cells


def _spans(cells: slice, length: int, full_length: int) -> list[Any]:
    """The fields of each `Footprint`, along one axis."""
    step = max(_WINDOW * length // full_length, 1)
    halo = _SPREAD * full_length // length if length < full_length else 0
    spans = []
    for start in range(cells.start, cells.stop, step):
        stop = min(start + step, cells.stop)
        edges = np.arange(start, stop + 1) * full_length // length
        first, last = int(edges[0]), int(edges[-1])
        with_halo = slice(max(first - halo, 0), min(last + halo, full_length))
        inside = slice(start - cells.start, stop - cells.start)
        spans.append((inside, slice(first, last), with_halo, edges[:-1] - first))
    return spans


def _kind(page: Any) -> tuple[Any, ...]:
    colours = PHOTOMETRIC.RGB if page.photometric == PHOTOMETRIC.YCBCR else page.photometric
    return page.dtype, page.bitspersample, page.samplesperpixel, colours
