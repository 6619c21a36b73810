"""NIfTI-1 and NIfTI-2 volumes. Values are in the units that the header's scaling gives them."""

import gzip
import logging
import math
from contextlib import ExitStack
from typing import Any, BinaryIO, NamedTuple

import nibabel
import numpy as np

from spc_cli.core.errors import InpaintError
from spc_cli.core.types import Array
from spc_cli.media.arrays.variables import check_dtype
from spc_cli.media.formats import BY_NAME, SIGNATURE_BYTES, Format, identify
from spc_cli.media.limits import DEFLATE, check_array, check_claim
from spc_cli.media.model import Media, Placement, Source

_AXES = "xyztcnn"
_NIFTI1_LONGEST_AXIS = 32767
_GZIP = BY_NAME["compressed NIfTI"]

# nibabel would print each harmless repair that it makes to a header.
logging.getLogger("nibabel.global").setLevel(logging.CRITICAL)


class _Details(NamedTuple):
    image_type: Any
    header: Any
    slope: float
    intercept: float
    stored: Array | None
    """The values before scaling, if there is any scaling."""


def read(source: Source) -> Media:
    with ExitStack() as stack:
        file: Any = stack.enter_context(source.open())
        if is_zipped := identify(file.read(SIGNATURE_BYTES)) == _GZIP:
            file.seek(0)
            file = stack.enter_context(gzip.open(file))
        file.seek(0)
        head = file.read(SIGNATURE_BYTES)
        if identify(head).name != "NIfTI":
            raise InpaintError("it is a gzip file that holds no NIfTI volume; unpack it first")
        file.seek(0)
        image_type: Any = nibabel.Nifti2Image if head[4:7] == b"n+2" else nibabel.Nifti1Image
        image = image_type.from_file_map(image_type.make_file_map({"image": file}), mmap=False)
        proxy = image.dataobj
        check_dtype(proxy.dtype)
        is_scaled = (proxy.slope, proxy.inter) != (1, 0)
        claimed = math.prod(map(int, proxy.shape)) * proxy.dtype.itemsize
        check_claim(claimed, source.size, DEFLATE if is_zipped else 1)
        check_array(proxy.shape, 8 if is_scaled else proxy.dtype.itemsize)
        stored = proxy.get_unscaled()
        file.read(1)  # reaching the end makes gzip compare its checksum
    slope, intercept = float(proxy.slope), float(proxy.inter)
    data = stored.astype(np.float64) * slope + intercept if is_scaled else stored
    details = _Details(image_type, image.header, slope, intercept, stored if is_scaled else None)
    return Media(
        data,
        _AXES[: data.ndim],
        placement=_placement(image),
        companions="the affine and header",
        details=details,
    )


def _placement(image: Any) -> Placement | None:
    """None if the header gives no orientation: nibabel's affine is then a mere guess."""
    axes = tuple(range(min(len(image.shape), 3)))
    affine = image.affine[np.ix_([*axes, 3], [*axes, 3])]
    is_given = image.header["sform_code"] or image.header["qform_code"]
    is_usable = np.isfinite(affine).all() and np.linalg.det(affine) != 0
    return Placement(axes, affine) if is_given and is_usable else None


def obstacle(media: Media, format: Format) -> str | None:
    if media.data.dtype.kind == "f" and media.data.itemsize not in (4, 8):
        return f"{media.data.dtype.name} values"
    return f"{media.data.ndim} axes" if media.data.ndim > len(_AXES) else None


def write(
    media: Media, data: Array, file: BinaryIO, format: Format, quality: int | None
) -> list[str]:
    content = _image(media, data).to_bytes()
    file.write(gzip.compress(content, compresslevel=3, mtime=0) if format == _GZIP else content)
    return []


def _image(media: Media, data: Array) -> Any:
    details: _Details | None = media.details
    is_mask = data.dtype == bool
    if is_mask:
        data = data.view(np.uint8)
    if details is None:
        is_small = max(data.shape) <= _NIFTI1_LONGEST_AXIS
        image_type: Any = nibabel.Nifti1Image if is_small else nibabel.Nifti2Image
        return image_type(data, np.eye(4), dtype=data.dtype)
    if is_mask:
        # It takes the volume's geometry, so that viewers lay one over the other.
        image = details.image_type(data, None, details.header, dtype=np.uint8)
        image.header["cal_min"] = image.header["cal_max"] = 0
        return image
    if details.stored is not None:
        changed = data != media.data
        values = (data[changed] - details.intercept) / details.slope
        data = details.stored.copy()
        if data.dtype.kind != "f":
            values = np.rint(values).clip(np.iinfo(data.dtype).min, np.iinfo(data.dtype).max)
        data[changed] = values
    image = details.image_type(data, None, details.header)
    # With these set, nibabel writes the values as they are instead of choosing a new scaling.
    image.header.set_slope_inter(details.slope, details.intercept)
    return image
