"""Writing a tile-compressed FITS image again, without loss."""

import io
import re
from typing import Any

from astropy.io import fits

from spc_cli.core.types import Array

# What describes the table and its compression, and the checksums of the image before it.
_STRUCTURE = re.compile(
    r"NAXIS[12]|PCOUNT|THEAP|TFIELDS|T(TYPE|FORM|UNIT)\d+|Z(TILE|NAME|VAL)\d+"
    r"|Z(CMPTYPE|QUANTIZ|DITHER0|SCALE|ZERO|HECKSUM|DATASUM)"
)
_EXACT_FOR_FLOATS = ("GZIP_1", "GZIP_2", "NOCOMPRESS")
_LOSSLESS_NOTE = (
    "its tiles are now compressed without loss, to keep known values exact: it may grow"
)


def recompressed(old_header: bytes, stored: Array, notes: list[str]) -> tuple[bytes, bytes]:
    """The header and data of the table that holds `stored`."""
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

    notes += [_LOSSLESS_NOTE] if is_lossy(header) else []
    for keyword in set(header) - set(fresh):
        if _STRUCTURE.fullmatch(keyword) or (is_float and keyword == "ZBLANK"):
            header.remove(keyword, remove_all=True)
    header.update({key: fresh[key] for key in fresh if _STRUCTURE.fullmatch(key)})
    return header.tostring().encode("ascii"), buffer.read()


def is_lossy(table_header: Any) -> bool:
    """Floats were rounded to integers, or H-compress left out detail."""
    settings = {table_header.get(f"ZNAME{n}"): table_header.get(f"ZVAL{n}") for n in (1, 2)}
    columns = [table_header[key] for key in table_header if key.startswith("TTYPE")]
    return "ZSCALE" in (*columns, *table_header) or bool(settings.get("SCALE"))
