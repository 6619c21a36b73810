"""One DICOM file. It is written as another format."""

from typing import Any

import numpy as np
import pydicom
from numpy.typing import NDArray
from pydicom.pixels.decoders.base import get_decoder
from pydicom.pixels.processing import apply_color_lut

from spc_cli.core.errors import InpaintError
from spc_cli.media.limits import check_picture
from spc_cli.media.model import Media, Metadata, Source
from spc_cli.media.pictures import common as pictures

_PIXEL_DATA = ("PixelData", "FloatPixelData", "DoubleFloatPixelData")


def read(source: Source) -> Media:
    with source.open() as file:
        dataset = pydicom.dcmread(file)
    if not any(name in dataset for name in _PIXEL_DATA):
        raise InpaintError("this DICOM file holds no picture, or is cut short; choose an image")
    count, size = int(dataset.get("NumberOfFrames") or 1), (dataset.Rows, dataset.Columns)
    itemsize = max(dataset.BitsAllocated // 8, 1)
    check_picture(*size[::-1], dataset.SamplesPerPixel, frames=count, itemsize=itemsize)
    values = _decoded(dataset)
    notes = ["the stored values are used, with no rescaling, and the header is not carried over"]
    if dataset.PhotometricInterpretation == "PALETTE COLOR":
        values = apply_color_lut(values, dataset)
        notes.append("its palette is written as full colour")
    elif (bits := dataset.get("BitsStored", 8 * itemsize)) < 8 * itemsize:
        notes.append(f"its {bits}-bit values are not stretched, so a viewer may show them dark")
    if dataset.PhotometricInterpretation == "MONOCHROME1":
        notes.append("its low values stand for white, so a viewer will show a negative")
    frames = values.reshape(count, *size, -1)
    return pictures.from_frames(frames, Metadata(), measured=True, notes=tuple(notes))


def _decoded(dataset: Any) -> NDArray[Any]:
    """A sound file that no installed codec reads is not a damaged one."""
    syntax = dataset.file_meta.TransferSyntaxUID
    lack = f"this DICOM file is compressed as {syntax.name}, which needs a codec; "
    remedy = "install one with: pip install pylibjpeg[all]"
    try:
        is_available = get_decoder(syntax).is_available
    except NotImplementedError as error:
        raise InpaintError(lack + "convert it to uncompressed DICOM") from error
    if not is_available:
        raise InpaintError(lack + remedy)
    try:
        return np.asarray(dataset.pixel_array)
    except RuntimeError as error:
        # Pillow counts as a codec for JPEG, and then declines 12 bits or deep colour.
        if "support" in str(error):
            raise InpaintError(lack + remedy) from error
        raise
