"""FITS images. All of the file but the filled values and their checksums is copied as bytes."""

import gzip
import io
import re
import shutil
from collections import Counter
from contextlib import nullcontext
from typing import Any, NamedTuple

import numpy as np
from astropy.io import fits

from spc_cli.core.errors import InpaintError
from spc_cli.core.types import Array
from spc_cli.media.arrays import fits_header
from spc_cli.media.arrays.coding import Coding, unstorable
from spc_cli.media.arrays.fits_header import with_checksums
from spc_cli.media.arrays.variables import choose_variable
from spc_cli.media.limits import check_array
from spc_cli.media.model import Media, OutputFile, Source

_BLOCK = 2880
# What describes a table of compressed tiles, and the checksums of the image before it.
_STRUCTURE = re.compile(
    r"NAXIS[12]|PCOUNT|THEAP|TFIELDS|T(TYPE|FORM|UNIT)\d+|Z(TILE|NAME|VAL)\d+"
    r"|Z(CMPTYPE|QUANTIZ|DITHER0|SCALE|ZERO|HECKSUM|DATASUM)"
)
_EXACT_FOR_FLOATS = ("GZIP_1", "GZIP_2", "NOCOMPRESS")
_LOSSLESS_NOTE = (
    "its tiles are now compressed without loss, to keep known values exact: it may grow"
)


class _Details(NamedTuple):
    source: Source
    """Without gzip."""
    offsets: tuple[int, int, int]
    """Where the unit's header starts, where its data starts, and where that ends."""
    is_tiled: bool
    coding: Coding
    numbers: Array
    stored_type: np.dtype[Any]


def read(source: Source) -> Media:
    if source.head().startswith(b"\x1f\x8b"):
        source = source._replace(content=gzip.decompress(source.read_bytes()))
    with (
        source.open() as file,
        fits.open(file, memmap=False, do_not_scale_image_data=True) as units,
    ):
        _check_whole(units, source)
        name, index = _chosen(units, source.variable)
        unit, place = units[index], units[index].fileinfo()
        cards = fits_header.cards_of(unit.header)
        coding, stored_type = fits_header.coding_of(cards), fits_header.stored_type(cards)
        check_array(unit.shape, coding.value_dtype.itemsize)
        numbers = fits_header.as_type(np.asarray(unit.data, stored_type), coding.dtype)
        inherited = fits_header.cards_of(units[0].header) | cards
        is_alone = len(units) == 1
    offsets = place["hdrLoc"], place["datLoc"], place["datLoc"] + place["datSpan"]
    is_tiled = isinstance(unit, fits.CompImageHDU)
    return Media(
        coding.values(numbers),
        fits_header.axes_of(cards, numbers.shape),
        nodata=coding.nodata,
        wrap=fits_header.wrap_of(cards, numbers.shape[-1]),
        bayer=fits_header.is_bayer(inherited, numbers.shape),
        variable=name,
        companions="the header" if is_alone else "the headers and the other extensions",
        notes=() if is_alone else (f"filling the extension '{name}'",),
        details=_Details(source, offsets, is_tiled, coding, numbers, stored_type),
    )


def _check_whole(units: Any, source: Source) -> None:
    """Astropy only warns, and stops at the damage. Many programs leave out the last padding."""
    units.readall()
    last, place = units[-1], units[-1].fileinfo()
    size = place["datSpan"] - _BLOCK + 1 if isinstance(last, fits.CompImageHDU) else last.size
    with source.open() as file:
        file.seek(place["datLoc"] + place["datSpan"])
        if file.read(8) == b"XTENSION" or file.seek(0, io.SEEK_END) < place["datLoc"] + size:
            raise EOFError("its last extension or image is incomplete")


def _chosen(units: Any, wanted: str | None) -> tuple[str, int]:
    """An image goes by its name, by NAME,VERSION if others share that, or by its number."""
    images = {
        index: unit
        for index, unit in enumerate(units)
        if isinstance(unit, fits.PrimaryHDU | fits.ImageHDU | fits.CompImageHDU)
        and not isinstance(unit, fits.GroupsHDU)
        and unit.shape
    }
    if not images:
        raise InpaintError("it holds no image, and tables cannot be filled; save the data as one")
    counts = Counter(unit.name for unit in images.values())
    indices: dict[str, int] = {}
    for index, unit in images.items():
        versioned = f"{unit.name},{unit.ver}"
        name = unit.name if counts[unit.name] == 1 else versioned
        name = name if unit.name and name not in indices else str(index)
        indices[name] = index
        if wanted and wanted.upper().replace(", ", ",") in (name.upper(), versioned, str(index)):
            return name, index
    # The others are then its errors and flags. A mask among them is what --mask looks for.
    if wanted is None and "SCI" in indices and "MASK" not in indices:
        return "SCI", indices["SCI"]
    name = choose_variable({name: images[index].shape for name, index in indices.items()}, wanted)
    return name, indices[name]


def obstacle(media: Media, format_name: str) -> str | None:
    return unstorable(media.data.dtype)


def write(media: Media, data: Array, output: OutputFile) -> None:
    is_zipped, file = output.format.extensions[0].endswith(".gz"), output.file
    with gzip.GzipFile("", "wb", 3, file, mtime=0) if is_zipped else nullcontext(file) as target:
        if media.details is None:
            target.write(_new(media, data))
        else:
            _rewrite(media, data, target, output.notes)


def _rewrite(media: Media, data: Array, file: Any, notes: list[str]) -> None:
    details: _Details = media.details
    numbers = details.coding.updated(details.numbers, data, media.filled, notes)
    stored = fits_header.as_type(numbers, details.stored_type)
    start, middle, end = details.offsets
    with details.source.open() as old:
        if not np.array_equal(numbers, details.numbers, equal_nan=True):
            for at in range(0, start, 1024 * _BLOCK):
                file.write(old.read(min(1024 * _BLOCK, start - at)))
            header = old.read(middle - start)
            if details.is_tiled:
                header, content = _recompressed(header, stored, notes)
            else:
                content = stored.astype(stored.dtype.newbyteorder(">")).tobytes()
                content += bytes(-len(content) % _BLOCK)
            file.write(with_checksums(header, content))
            file.write(content)
            old.seek(end)
        shutil.copyfileobj(old, file)


def _recompressed(old_header: bytes, stored: Array, notes: list[str]) -> tuple[bytes, bytes]:
    """The header and data of a table of tiles that holds `stored` without loss."""
    header = fits.Header.fromstring(old_header)
    method = header["ZCMPTYPE"].replace("RICE_ONE", "RICE_1")
    is_float = stored.dtype.kind == "f"
    if (is_float and method not in _EXACT_FOR_FLOATS) or (method == "PLIO_1" and stored.min() < 0):
        method = "GZIP_2"
    tile = [header.get(f"ZTILE{n}", 1) for n in range(stored.ndim, 1, -1)]
    tile.append(header.get("ZTILE1", stored.shape[-1]))
    image = fits.CompImageHDU(stored, compression_type=method, tile_shape=tile, quantize_level=0)
    buffer = io.BytesIO()
    fits.HDUList([fits.PrimaryHDU(), image]).writeto(buffer)
    buffer.seek(0)
    fits.Header.fromfile(buffer)
    fresh = fits.Header.fromfile(buffer)

    notes += [_LOSSLESS_NOTE] if _is_lossy(header) else []
    for keyword in set(header) - set(fresh):
        if _STRUCTURE.fullmatch(keyword) or (is_float and keyword == "ZBLANK"):
            header.remove(keyword, remove_all=True)
    header.update({key: fresh[key] for key in fresh if _STRUCTURE.fullmatch(key)})
    return header.tostring().encode("ascii"), buffer.read()


def _is_lossy(table_header: Any) -> bool:
    """Floats were rounded to integers, or H-compress left out detail."""
    settings = {table_header.get(f"ZNAME{n}"): table_header.get(f"ZVAL{n}") for n in (1, 2)}
    columns = [table_header[key] for key in table_header if key.startswith("TTYPE")]
    return "ZSCALE" in (*columns, *table_header) or bool(settings.get("SCALE"))


def _new(media: Media, data: Array) -> bytes:
    """A file for a mask, or for data from another format."""
    if data.dtype == bool:
        data = data.view(np.uint8)
    elif media.axes == "yxc":  # viewers expect a plane per colour
        data = np.moveaxis(data, -1, 0)
    is_float, blank = data.dtype.kind == "f", media.nodata[:1]
    if media.nodata:  # FITS has NaN for floats, and one marker for integers
        marker = data.dtype.type(np.nan if is_float else blank[0])
        data = np.where(np.isin(data, np.array(media.nodata, data.dtype)), marker, data)
    unit = fits.PrimaryHDU(np.ascontiguousarray(data))
    if blank and not is_float:
        unit.header["BLANK"] = int(blank[0]) - unit.header.get("BZERO", 0)
    buffer = io.BytesIO()
    unit.writeto(buffer)
    return buffer.getvalue()
