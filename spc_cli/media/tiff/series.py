"""Finding the arrays in a TIFF file. tifffile calls each a series: one page, or a stack."""

import logging
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

import tifffile

from spc_cli.core.errors import InpaintError
from spc_cli.media.formats import CAMERA_RAW
from spc_cli.media.limits import check_array, check_picture
from spc_cli.media.pictures import orientation
from spc_cli.media.tags import directories
from spc_cli.media.tags.exif import ORIENTATION
from spc_cli.media.tiff.segments import check_held

_DNG_VERSION, _SENSOR_DATA = 50706, (32803, 34892)
_LOST_DATA = re.compile(r"page offset|offset to first|corrupt|failed to (re)?shape|missing data")


@contextmanager
def open_series(file: BinaryIO, *, limited: bool = True) -> Iterator[list[Any]]:
    """The full-size series, if `limited` all within the limits. Raises if a part is lost."""
    thread, damage = threading.get_ident(), []

    def collect(record: logging.LogRecord) -> bool:
        """tifffile logs lost pages and carries on."""
        is_ours = record.thread == thread and record.levelno >= logging.WARNING
        if is_ours and _LOST_DATA.search(record.getMessage()):
            damage.append(re.sub(r"<tifffile.*?> ?", "", record.getMessage()))
        return True

    logging.getLogger("tifffile").addFilter(collect)
    try:
        if directories.has_loop(file):  # which tifffile may follow for ever
            raise ValueError("its pages lead round in a circle")
        tiff = _open(file)
        _refuse_camera_raw(tiff, file)
        for page in tiff.pages[:1] if limited else ():
            check_picture(page.imagewidth, page.imagelength, page.samplesperpixel)
        if (tiff.is_shaped and len(tiff.series) > 1) or any(map(_has_gaps, tiff.series)):
            # Pages saved one at a time, or a set that goes on in other files: group them afresh.
            tiff = _open(file, is_shaped=False, is_ome=False)
        found = _full_size(tiff)
        for series in found:
            if limited:
                check_array(series.shape, series.dtype.itemsize)
            for page in filter(None, series):
                check_held(page)
        if not damage:
            yield found
        if damage:
            raise ValueError(damage[0])
    finally:
        logging.getLogger("tifffile").removeFilter(collect)


def _open(file: BinaryIO, **flags: Any) -> Any:
    file.seek(0)
    return tifffile.TiffFile(file, name="input", _multifile=False, **flags)


def _full_size(tiff: Any) -> list[Any]:
    """tifffile takes any page of half the size for a level. Without tiles it is just a page."""
    found = [
        level
        for series in tiff.series
        for level in series.levels
        if not (level.keyframe.is_reduced or level.keyframe.is_mask)
        and (level is series or (series.kind == "generic" and not level.keyframe.is_tiled))
    ]
    if found and found[0].kind in ("generic", "uniform"):
        return _in_page_order(found)
    return found or tiff.series


def _in_page_order(found: list[Any]) -> list[Any]:
    """tifffile groups like pages wherever they are. If that reorders them, or if they are
    displayed in different shapes, each stands alone."""
    pages = [page for series in found for page in series]
    ordered = sorted(pages, key=lambda page: page.treeindex)
    if all(page is other for page, other in zip(pages, ordered, strict=True)) and all(
        len({_displayed_shape(page.aspage()) for page in series}) == 1 for series in found
    ):
        return found
    return [tifffile.TiffPageSeries([page.aspage()], kind="generic") for page in ordered]


def _displayed_shape(page: Any) -> tuple[int, ...]:
    is_swapped = orientation.swaps_sides(orientation.valid(page.tags.valueof(ORIENTATION)))
    return (page.imagelength, page.imagewidth)[:: -1 if is_swapped else 1]


def _has_gaps(series: Any) -> bool:
    return series.kind == "ome" and any(page is None for page in series)


def _refuse_camera_raw(tiff: Any, file: BinaryIO) -> None:
    """Raw files are TIFFs whose first page is a mere preview."""
    pages = [page for first in tiff.pages[:1] for page in (first, *(first.pages or ()))]
    file.seek(8)
    if file.read(3) == b"CR\x02" or any(
        _DNG_VERSION in page.tags or page.photometric in _SENSOR_DATA for page in pages
    ):
        raise InpaintError(CAMERA_RAW)
