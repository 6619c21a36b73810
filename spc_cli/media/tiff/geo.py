"""What GeoTIFF and GDAL tags say about a tifffile page: where it lies, and where it has no data."""

import re
from contextlib import suppress
from typing import Any, BinaryIO

import numpy as np

from spc_cli.core.types import Array
from spc_cli.media.model import Placement

SCALE, TIEPOINTS, TRANSFORMATION, KEYS = 33550, 33922, 34264, 34735
GDAL_METADATA, NODATA, RATIONAL_POLYNOMIALS = 42112, 42113, 50844
_MODEL, _RASTER_TYPE, _GEOGRAPHIC_SYSTEM, _PROJECTED_SYSTEM = 1024, 1025, 2048, 3072
_GEOGRAPHIC = _PIXEL_IS_POINT = 2
_DOUBLE = 12  # a tag's type
_USER_DEFINED = 32767
_CF_NAMES = {
    "UNITTYPE": "units",
    "DESCRIPTION": "long_name",
    "GRIB_UNIT": "units",
    "GRIB_ELEMENT": "standard_name",
}
# printf's "%g" keeps six digits, so this close to the end of a type's range means the end.
_ROUNDING = 1e-5


def is_georeferenced(page: Any) -> bool:
    return any(
        code in page.tags for code in (TIEPOINTS, TRANSFORMATION, KEYS, RATIONAL_POLYNOMIALS)
    )


def is_raster(page: Any) -> bool:
    """Whether the stored numbers are what counts, as for GDAL, and not how they would look."""
    return is_georeferenced(page) or NODATA in page.tags


def nodata(page: Any) -> tuple[float, ...]:
    """The marker, exactly as the page's type stores it. NaN is left to `declares_nan`."""
    try:
        value = float(text := _marker(page))
    except ValueError:
        return ()
    if page.dtype.kind == "f":
        largest = float(np.finfo(page.dtype).max)
        if np.isfinite(value) and abs(value) > largest * (1 - _ROUNDING):
            value = largest if value > 0 else -largest
        return () if np.isnan(value) else (float(page.dtype.type(value)),)
    if not value.is_integer():
        return ()
    whole = int(value)
    with suppress(ValueError):
        whole = int(text)  # a float cannot hold every 64-bit integer
    limits = np.iinfo(np.uint8 if page.dtype == bool else page.dtype)
    return (whole,) if limits.min <= whole <= limits.max else ()


def declares_nan(page: Any) -> bool:
    return page.dtype.kind == "f" and bool(re.search("(?i)nan|inf|#IND", _marker(page)))


def _marker(page: Any) -> str:
    text = str(page.tags.valueof(NODATA, "")).strip("\0 \t\r\n").replace(",", ".")
    return re.sub(r"(?i)1\.#INF0*", "inf", text)  # as old Windows builds print it


def absent_value(page: Any) -> float:
    """What GDAL reads in the tiles that a sparse file leaves out. tifffile may have 0."""
    return next(iter(nodata(page)), page.nodata)


def attributes(page: Any) -> dict[str, str]:
    """GDAL's items that hold for every band, under CF's names. Conversions keep NetCDF's there."""
    items = re.findall(
        r'<Item name="([^"]+)"([^>]*)>([^<]*)<', str(page.tags.valueof(GDAL_METADATA, ""))
    )
    return {
        _CF_NAMES.get(name, name): text
        for name, scope, text in items
        if page.samplesperpixel == 1 or "sample=" not in scope
    }


def nodata_colour(page: Any) -> Array | None:
    """GDAL's other marker: a value per band, which counts where all bands match."""
    values = attributes(page).get("NODATA_VALUES", "").split()
    with suppress(ValueError):
        if len(values) == page.samplesperpixel:
            return np.array(values, float)
    return None


def placement(page: Any, axes: tuple[int, int]) -> Placement | None:
    """`axes` are those of the data's rows and columns. Scattered control points place nothing."""
    scale, ties, matrix = (_numbers(page, code) for code in (SCALE, TIEPOINTS, TRANSFORMATION))
    if len(scale) >= 2 and len(ties) >= 6 and scale[0] and scale[1]:
        # Like GDAL, take a negative height of a cell for a slip.
        across, down = scale[0], -abs(scale[1])
        rows = [[0, across, ties[3] - ties[0] * across], [down, 0, ties[4] - ties[1] * down]]
    elif len(matrix) == 16:
        rows = [[matrix[1], matrix[0], matrix[3]], [matrix[5], matrix[4], matrix[7]]]
    else:
        return None
    affine, keys = np.array([*rows, [0, 0, 1]], float), _keys(page)
    if not np.isfinite(affine).all() or np.linalg.det(affine) == 0:
        return None
    if keys.get(_RASTER_TYPE) != _PIXEL_IS_POINT:
        affine[:, 2] = affine @ (0.5, 0.5, 1)
    is_geographic = keys.get(_MODEL) == _GEOGRAPHIC
    code = keys.get(_GEOGRAPHIC_SYSTEM if is_geographic else _PROJECTED_SYSTEM, 0)
    return Placement(axes, affine, f"EPSG:{code}" if 0 < code < _USER_DEFINED else None)


def placing_tags(placed: Placement) -> tuple[tuple[int, int, int, Any], ...]:
    """The inverse of `placement`, without a coordinate system. As `Metadata.geotiff`."""
    (skew, across, _), (down, tilt, _), _ = placed.affine.tolist()
    left, top, _ = (placed.affine @ (-0.5, -0.5, 1)).tolist()
    matrix = (across, skew, 0, left, tilt, down, 0, top, 0, 0, 0, 0, 0, 0, 0, 1)
    return ((TRANSFORMATION, _DOUBLE, len(matrix), matrix),)


def wrap(page: Any) -> str:
    """The periodic axis: "x" if the columns go once round the globe."""
    placed = placement(page, (0, 1))
    if placed is None or _keys(page).get(_MODEL) != _GEOGRAPHIC or placed.affine[1, 1]:
        return ""
    step = abs(placed.affine[0, 1])
    return "x" if abs(step * page.imagewidth - 360) < step / 2 else ""


def layout_statement(file: BinaryIO, is_big: bool) -> bytes:
    """The text by which GDAL knows a cloud-optimised file, if `file` has it and it is true.

    Masks are written after their pictures and not among them, so that line is left out.
    """
    file.seek(16 if is_big else 8)
    head = file.read(400)
    lines = b"LAYOUT=IFDS_BEFORE_DATA\nBLOCK_ORDER=ROW_MAJOR\nBLOCK_LEADER=SIZE_AS_UINT4\n"
    lines += b"BLOCK_TRAILER=LAST_4_BYTES_REPEATED\nKNOWN_INCOMPATIBLE_EDITION=NO\n "
    if not head.startswith(b"GDAL_STRUCTURAL_METADATA_SIZE=") or b"EDITION=NO" not in head:
        return b""
    return b"GDAL_STRUCTURAL_METADATA_SIZE=%06d bytes\n" % len(lines) + lines


def _numbers(page: Any, code: int) -> list[float]:
    return np.ravel(page.tags.valueof(code, ())).astype(float).tolist()


def _keys(page: Any) -> dict[int, int]:
    """The GeoKeys whose value is one number. Each is a code, a place, a count and a value."""
    words = [int(word) for word in _numbers(page, KEYS)]
    return {words[at]: words[at + 3] for at in range(4, len(words) - 3, 4) if words[at + 1] == 0}
