"""NIfTI-1 and NIfTI-2 volumes. Values are in the units that the header's scaling gives them."""

import gzip
import logging
import math
from typing import Any, NamedTuple

import nibabel
import numpy as np

from spc_cli.core.errors import InpaintError
from spc_cli.core.types import Array
from spc_cli.media.arrays.coding import Coding, unstorable
from spc_cli.media.arrays.variables import check_dtype
from spc_cli.media.formats import BY_NAME, SIGNATURE_BYTES, identify
from spc_cli.media.limits import DEFLATE, check_array, check_claim
from spc_cli.media.model import Media, OutputFile, Placement, Source

_AXES = "xyztcnn"
_NIFTI1_LONGEST_AXIS = 32767
_GZIP = BY_NAME["compressed NIfTI"]

# nibabel would print each harmless repair that it makes to a header.
logging.getLogger("nibabel.global").setLevel(logging.CRITICAL)


class _Details(NamedTuple):
    image_type: Any
    header: Any
    coding: Coding
    stored: Array | None
    """The values before scaling, if there is any scaling."""


def read(source: Source) -> Media:
    is_zipped = identify(source.head()) == _GZIP
    with source.open() as raw, gzip.open(raw) if is_zipped else raw as file:
        if identify(head := file.read(SIGNATURE_BYTES)).name != "NIfTI":
            raise InpaintError("it is a gzip file that holds no NIfTI volume; unpack it first")
        file.seek(0)
        image_type: Any = nibabel.Nifti2Image if head[4:7] == b"n+2" else nibabel.Nifti1Image
        image = image_type.from_file_map(image_type.make_file_map({"image": file}), mmap=False)
        proxy = image.dataobj
        check_dtype(proxy.dtype)
        coding = Coding(proxy.dtype, scale=float(proxy.slope), offset=float(proxy.inter))
        claimed = math.prod(map(int, proxy.shape)) * proxy.dtype.itemsize
        check_claim(claimed, source.size, DEFLATE if is_zipped else 1)
        check_array(proxy.shape, coding.value_dtype.itemsize)
        stored = proxy.get_unscaled()
        file.read(1)  # reaching the end makes gzip compare its checksum
    return Media(
        coding.values(stored),
        _AXES[: stored.ndim],
        placement=_placement(image),
        companions="the affine and header",
        details=_Details(image_type, image.header, coding, stored if coding.is_packed else None),
    )


def _placement(image: Any) -> Placement | None:
    """None if the header gives no orientation: nibabel's affine is then a mere guess."""
    axes = tuple(range(min(len(image.shape), 3)))
    affine = image.affine[np.ix_([*axes, 3], [*axes, 3])]
    is_given = image.header["sform_code"] or image.header["qform_code"]
    is_usable = np.isfinite(affine).all() and np.linalg.det(affine) != 0
    return Placement(axes, affine) if is_given and is_usable else None


def obstacle(media: Media, format_name: str) -> str | None:
    ndim = media.data.ndim
    return unstorable(media.data.dtype) or (f"{ndim} axes" if ndim > len(_AXES) else None)


def write(media: Media, data: Array, output: OutputFile) -> None:
    content = _image(media, data, output.notes).to_bytes()
    output.file.write(gzip.compress(content, 3, mtime=0) if output.format == _GZIP else content)


def _image(media: Media, data: Array, notes: list[str]) -> Any:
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
        data = details.coding.updated(details.stored, data, None, notes)
    image = details.image_type(data, None, details.header)
    # With these set, nibabel writes the values as they are instead of choosing a new scaling.
    image.header.set_slope_inter(details.coding.scale, details.coding.offset)
    return image
