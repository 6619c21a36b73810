"""Finding the arrays in a TIFF file. tifffile calls each a series: one page, or a stack."""

import logging
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

import tifffile

from spc_cli.core.errors import InpaintError
from spc_cli.media.limits import check_array, check_picture

_DNG_VERSION, _SENSOR_DATA = 50706, (32803, 34892)
_LOST_DATA = re.compile(r"page offset|offset to first|corrupt|failed to (re)?shape|missing data")


class _DamageLog(logging.Handler):
    """tifffile logs lost pages and carries on. This thread's complaints are collected here."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.thread = threading.get_ident()
        self.damage: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        if record.thread == self.thread and _LOST_DATA.search(record.getMessage()):
            self.damage.append(re.sub(r"<tifffile.*?> ?", "", record.getMessage()))


logging.getLogger("tifffile").addHandler(logging.NullHandler())


@contextmanager
def open_series(file: BinaryIO) -> Iterator[list[Any]]:
    """The full-size series, all within the limits. Raises if any part of them is lost."""
    log = _DamageLog()
    logging.getLogger("tifffile").addHandler(log)
    try:
        tiff = _open(file)
        _refuse_camera_raw(tiff, file)
        for page in tiff.pages[:1]:
            check_picture(page.imagewidth, page.imagelength, page.samplesperpixel)
        if (tiff.is_shaped and len(tiff.series) > 1) or any(map(_has_gaps, tiff.series)):
            # Pages saved one at a time, or a set that goes on in other files: group them afresh.
            tiff = _open(file, is_shaped=False, is_ome=False)
        found = [series for series in tiff.series if not _is_derived(series)] or tiff.series
        if len(found) > 1 and found[0].kind == "generic":
            found = _in_page_order(found)
        for series in found:
            check_array(series.shape, series.dtype.itemsize)
        if not log.damage:
            yield found
        if log.damage:
            raise ValueError(log.damage[0])
    finally:
        logging.getLogger("tifffile").removeHandler(log)


def _open(file: BinaryIO, **flags: Any) -> Any:
    file.seek(0)
    return tifffile.TiffFile(file, name="input", _multifile=False, **flags)


def _in_page_order(found: list[Any]) -> list[Any]:
    """tifffile groups like pages wherever they are. If that reorders them, each stands alone."""
    pages = [page for series in found for page in series]
    ordered = sorted(pages, key=lambda page: page.treeindex)
    if all(page is other for page, other in zip(pages, ordered, strict=True)):
        return found
    return [tifffile.TiffPageSeries([page.aspage()], kind="generic") for page in ordered]


def _is_derived(series: Any) -> bool:
    return series.keyframe.is_reduced or series.keyframe.is_mask


def mask_page(series: Any) -> Any:
    """The page that says where a single picture has data, if the file has one."""
    page = series.keyframe
    for other in series.parent.pages[page.index + 1 :] if len(series) == 1 else ():
        other = other.aspage()
        if other.is_mask and other.shape == (page.imagelength, page.imagewidth):
            return other
        if not (other.is_mask or other.is_reduced):
            break
    return None


def _has_gaps(series: Any) -> bool:
    return series.kind == "ome" and any(page is None for page in series)


def _refuse_camera_raw(tiff: Any, file: BinaryIO) -> None:
    """Raw files are TIFFs whose first page is a mere preview."""
    pages = [page for first in tiff.pages[:1] for page in (first, *(first.pages or ()))]
    file.seek(8)
    if file.read(3) == b"CR\x02" or any(
        _DNG_VERSION in page.tags or page.photometric in _SENSOR_DATA for page in pages
    ):
        raise InpaintError("camera raw files are not supported; export it as a 16-bit TIFF")
