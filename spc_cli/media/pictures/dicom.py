"""One DICOM file, as its stored values. It is written as a derived image under the same header."""

import hashlib
import math
import uuid
from typing import Any, NamedTuple

import imagecodecs
import numpy as np
import pydicom
from pydicom import uid
from pydicom.encaps import generate_frames
from pydicom.pixels.decoders.base import get_decoder
from pydicom.pixels.processing import apply_color_lut
from pydicom.pixels.utils import pack_bits, pixel_dtype

from spc_cli.core.errors import InpaintError
from spc_cli.core.types import Array
from spc_cli.media.limits import RUN_LENGTHS, check_claim, check_picture
from spc_cli.media.model import PREVIEW_NOTE, Media, Metadata, OutputFile, Source, listing
from spc_cli.media.pictures import common as pictures

_PIXEL_DATA = ("PixelData", "FloatPixelData", "DoubleFloatPixelData")
# For these pydicom would need further packages. The values are names in imagecodecs.
_CODECS = {uid.JPEGLossless: "jpeg", uid.JPEGLosslessSV1: "jpeg"}
_CODECS |= dict.fromkeys(uid.JPEGLSTransferSyntaxes, "jpegls")
_CODECS |= dict.fromkeys((uid.HTJ2KLossless, uid.HTJ2KLosslessRPCL, uid.HTJ2K), "jpeg2k")
_GREY_CODECS = {uid.JPEGExtended12Bit: "jpeg"}
# Pillow declines deep colour, and some boxes around a codestream.
_COLOUR_CODECS = dict.fromkeys((uid.JPEG2000Lossless, uid.JPEG2000), "jpeg2k")
_LOSSY = (uid.JPEGBaseline8Bit, uid.JPEGExtended12Bit, uid.JPEGLSNearLossless)
_MAYBE_LOSSY = (uid.JPEG2000, uid.HTJ2K)
_REQUIRED = ("Rows", "Columns", "SamplesPerPixel", "BitsAllocated", "PhotometricInterpretation")
# What shows, sums up, locates or signs the old pixels.
_STALE = (
    "IconImageSequence", "SmallestImagePixelValue", "LargestImagePixelValue",
    "SmallestPixelValueInSeries", "LargestPixelValueInSeries", "HistogramSequence",
    "ExtendedOffsetTable", "ExtendedOffsetTableLengths", "DigitalSignaturesSequence",
    "MACParametersSequence",
)  # fmt: skip
_OVERLAY_DATA = range(0x60003000, 0x60203000, 0x20000)
_DERIVATION = "Parts of the image were replaced by inpainting"
_DERIVED_NOTE = (
    "written as a derived image in a new series; its header is not anonymised, and still "
    "identifies the patient if the input's did"
)


class _Details(NamedTuple):
    source: Source
    stored: Array
    """Frames, rows, columns and samples. Under a palette these are its indices."""


def read(source: Source) -> Media:
    dataset = _dataset(source)
    stored, palette = _decoded(dataset), _palette(dataset)
    look = "as a negative" if dataset.PhotometricInterpretation == "MONOCHROME1" else "too dark"
    return pictures.from_frames(
        stored if palette is None else palette[stored[..., 0]],
        Metadata(),
        measured=True,
        companions=f"the header (so the stored values are not rescaled, and may show {look})",
        details=_Details(source, stored),
    )


def obstacle(media: Media, format_name: str) -> str | None:
    return None if isinstance(media.details, _Details) else "data without a DICOM file's header"


def write(media: Media, data: Array, output: OutputFile) -> None:
    dataset, stored = _dataset(media.details.source), media.details.stored.copy()
    notes, pixels = output.notes, (*stored.shape[:3], -1)
    notes.append(_DERIVED_NOTE)
    after = data.reshape(pixels)
    changed = (after != media.data.reshape(pixels)).any(axis=-1)
    values = after[changed]
    if (palette := _palette(dataset)) is not None:
        from scipy.spatial import KDTree

        values = KDTree(palette).query(values)[1][:, None]
        notes.append("the fill is rounded to the colours of its palette")
    elif stored.dtype.kind != "f":
        levels = 2**dataset.BitsStored
        lowest = -levels // 2 if stored.dtype.kind == "i" else 0
        values = values.clip(lowest, min(lowest + levels - 1, np.iinfo(stored.dtype).max))
    stored[changed] = values

    if dataset.file_meta.TransferSyntaxUID.is_compressed:
        notes.append("written without compression, which keeps the decoded values exact")
    if dataset.PhotometricInterpretation.startswith("YBR"):
        dataset.PhotometricInterpretation = "RGB"
        notes.append("its YCbCr colours are written as RGB")
    if "IconImageSequence" in dataset:
        notes.append(PREVIEW_NOTE)
    if "DigitalSignaturesSequence" in dataset:
        notes.append("its digital signatures are left out, since they no longer hold")
    if any(tag in dataset for tag in _OVERLAY_DATA):
        notes.append("its overlay planes, which viewers draw over the picture, are not filled")
    _put_pixels(dataset, stored)
    _mark_as_derived(dataset, hashlib.sha256(stored).hexdigest())
    dataset.save_as(output.file)


def _dataset(source: Source) -> Any:
    with source.open() as file:
        dataset = pydicom.dcmread(file)
    if not any(name in dataset for name in _PIXEL_DATA):
        raise InpaintError("this DICOM file holds no picture, or is cut short; choose an image")
    if lacking := listing(name for name in _REQUIRED if not dataset.get(name)):
        raise ValueError(f"its header lacks {lacking}")
    if not dataset.file_meta.get("TransferSyntaxUID"):
        raise ValueError("its header lacks TransferSyntaxUID")
    return dataset


def _decoded(dataset: Any) -> Array:
    count, size = int(dataset.get("NumberOfFrames") or 1), (dataset.Rows, dataset.Columns)
    itemsize = max(dataset.BitsAllocated // 8, 1)
    syntax = dataset.file_meta.TransferSyntaxUID
    if syntax == uid.RLELossless:
        claimed = count * math.prod(size) * dataset.SamplesPerPixel * dataset.BitsAllocated / 8
        check_claim(claimed, len(dataset.PixelData), RUN_LENGTHS)
    check_picture(*size[::-1], dataset.SamplesPerPixel, frames=count, itemsize=itemsize)
    codecs = _CODECS | (_GREY_CODECS if dataset.SamplesPerPixel == 1 else _COLOUR_CODECS)
    if codec := codecs.get(syntax):
        frames = generate_frames(dataset.PixelData, number_of_frames=count)
        _put_pixels(dataset, np.stack(list(map(getattr(imagecodecs, f"{codec}_decode"), frames))))
    try:
        if not get_decoder(dataset.file_meta.TransferSyntaxUID).is_available:
            raise NotImplementedError
        values = np.asarray(dataset.pixel_array)
    except RuntimeError as error:
        # Pillow counts as a codec for JPEG, and then declines deep colour.
        if not isinstance(error, NotImplementedError) and "support" not in str(error):
            raise
        raise InpaintError(
            f"no codec here decodes its pixels ({syntax.name}); convert it to uncompressed DICOM"
        ) from error
    return values.reshape(count, *size, dataset.SamplesPerPixel)


def _palette(dataset: Any) -> Array | None:
    if dataset.PhotometricInterpretation != "PALETTE COLOR":
        return None
    return apply_color_lut(np.arange(2**dataset.BitsStored), dataset)


def _put_pixels(dataset: Any, values: Array) -> None:
    """Uncompressed, with the samples of each pixel together."""
    meta = dataset.file_meta
    is_unstated = dataset.get("LossyImageCompression") != "00"
    if meta.TransferSyntaxUID in _LOSSY or (meta.TransferSyntaxUID in _MAYBE_LOSSY and is_unstated):
        dataset.LossyImageCompression = "01"  # which the new transfer syntax no longer shows
    if meta.TransferSyntaxUID.is_compressed:
        meta.TransferSyntaxUID = uid.ExplicitVRLittleEndian
    if dataset.SamplesPerPixel > 1:
        dataset.PlanarConfiguration = 0
    if dataset.PhotometricInterpretation in ("YBR_ICT", "YBR_RCT"):  # JPEG 2000 undoes these itself
        dataset.PhotometricInterpretation = "RGB"
    name = next(name for name in _PIXEL_DATA if name in dataset)
    dtype = pixel_dtype(dataset, as_float=name != "PixelData")
    content = pack_bits(values) if dataset.BitsAllocated == 1 else values.astype(dtype).tobytes()
    kind = dataset[name].VR if dtype.kind == "f" else "OW" if dtype.itemsize > 1 else "OB"
    dataset.add_new(name, kind, content + bytes(len(content) % 2))


def _mark_as_derived(dataset: Any, digest: str) -> None:
    """The new identifiers follow from the old, so that the slices of a series stay together."""
    for name in _STALE:
        dataset.pop(name, None)
    dataset.preamble = bytes(128)  # it may be a TIFF header that points to the old pixels
    for element in dataset.iterall():
        if element.keyword in ("ImageType", "FrameType") and element.VM > 1:
            element.value[0] = "DERIVED"
    if "ImageType" not in dataset or dataset["ImageType"].VM < 2:
        dataset.ImageType = ["DERIVED", "SECONDARY"]
    earlier = dataset.get("DerivationDescription")
    dataset.DerivationDescription = f"{_DERIVATION}; {earlier}"[:1024] if earlier else _DERIVATION
    origin = pydicom.Dataset()
    origin.ReferencedSOPClassUID = dataset.get("SOPClassUID")
    origin.ReferencedSOPInstanceUID = dataset.get("SOPInstanceUID")
    dataset.SourceImageSequence = [origin, *(dataset.get("SourceImageSequence") or ())]
    dataset.SOPInstanceUID = _new_uid(dataset.get("SOPInstanceUID"), digest)
    dataset.file_meta.MediaStorageSOPInstanceUID = dataset.SOPInstanceUID
    dataset.SeriesInstanceUID = _new_uid(dataset.get("SeriesInstanceUID") or digest, _DERIVATION)


def _new_uid(*parts: str) -> str:
    """The root 2.25 is for identifiers that are a UUID."""
    return f"2.25.{uuid.uuid5(uuid.NAMESPACE_OID, ' '.join(map(str, parts))).int}"
