"""DICOM files, as pydicom reads them afterwards."""

import sys
from functools import partial
from pathlib import Path

import imagecodecs
import numpy as np
import pydicom
import pytest
from pydicom import uid
from pydicom.encaps import encapsulate

from spc_cli.core.errors import InpaintError
from spc_cli.media import Media, encode, read

SAMPLES = Path(pydicom.__file__).parent / "data" / "test_files"
Y, X = np.indices((24, 32))
RAMP = (40 * X + 10 * Y).astype("u2")


def scan(path, values, syntax=None, encoder=None, **tags):
    dataset = pydicom.Dataset()
    dataset.SOPClassUID, dataset.PatientName = uid.SecondaryCaptureImageStorage, "Zoë"
    dataset.SpecificCharacterSet = "ISO_IR 100"
    dataset.set_pixel_data(values, "MONOCHROME2", 12)
    dataset.update(tags)
    if syntax:
        dataset.PixelData = encapsulate([bytes(encoder(values))])
        dataset.file_meta.TransferSyntaxUID = syntax
    dataset.save_as(path, enforce_file_format=True)
    return dataset


def test_a_label_is_removed_and_the_result_is_a_derived_image(spc, files):
    label, icon = files.mask("m.png"), pydicom.Dataset()
    icon.Rows = 8
    tags = {"SeriesInstanceUID": "1.2.3", "ImageType": ["ORIGINAL", "PRIMARY", "AXIAL"]}
    tags |= {"LargestImagePixelValue": 4095, "IconImageSequence": [icon]}
    before = scan("a.dcm", np.where(label, 4095, RAMP), **tags)
    scan("b.dcm", np.where(label, 4095, RAMP), **tags)
    assert "not anonymised" in spc("a.dcm b.dcm -m m.png --preset fast --jobs 1 -o out/").err
    after, next_slice = map(pydicom.dcmread, sorted(Path("out").iterdir()))
    assert abs(after.pixel_array.astype(int) - RAMP).max() < 10
    assert np.array_equal(after.pixel_array[~label], RAMP[~label])
    assert (after.PatientName, after.ImageType) == ("Zoë", ["DERIVED", "PRIMARY", "AXIAL"])
    assert after.SOPInstanceUID == after.file_meta.MediaStorageSOPInstanceUID
    assert after.SOPInstanceUID.is_valid
    assert len({each.SOPInstanceUID for each in (before, after, next_slice)}) == 3
    assert after.SeriesInstanceUID == next_slice.SeriesInstanceUID != "1.2.3"
    assert after.SourceImageSequence[0].ReferencedSOPInstanceUID == before.SOPInstanceUID
    assert "IconImageSequence" not in after
    assert "LargestImagePixelValue" not in after


@pytest.mark.parametrize(
    "name",
    [
        "CT_small", "MR_small_bigendian", "MR_small_implicit", "MR_small_jp2klossless",
        "image_dfl", "rtdose", "SC_rgb_rle_16bit_2frame", "SC_rgb_jpeg_dcmtk", "ExplVR_BigEnd",
        "SC_ybr_full_422_uncompressed", "SC_rgb_small_odd", "liver_1frame",
    ],
)  # fmt: skip
def test_only_the_changed_values_of_a_real_file_differ(rewrite, name):
    expected = pydicom.dcmread(SAMPLES / f"{name}.dcm").pixel_array.copy()
    expected[1] = 1
    path, _ = rewrite(SAMPLES / f"{name}.dcm", "o.dcm", 1, 1)
    assert np.array_equal(pydicom.dcmread(path).pixel_array, expected)


def test_a_palette_keeps_its_indices(rewrite):
    source = SAMPLES / "examples_palette.dcm"
    colours, indices = read(source).data, pydicom.dcmread(source).pixel_array
    path, _ = rewrite(source, "o.dcm", 0, colours[200])
    assert np.array_equal(pydicom.dcmread(path).pixel_array[1:], indices[1:])
    assert np.array_equal(read(path).data[0], colours[200])


@pytest.mark.parametrize(("dtype", "value", "kept"), [("u2", 5000, 4095), ("i2", -5000, -2048)])
def test_a_fill_stays_within_the_stored_bits(files, rewrite, dtype, value, kept):
    scan("a.dcm", RAMP.astype(dtype))
    assert pydicom.dcmread(rewrite("a.dcm", "o.dcm", 0, value)[0]).pixel_array[0, 0] == kept


@pytest.mark.parametrize(
    ("syntax", "encoder"),
    [
        (uid.JPEGLSLossless, imagecodecs.jpegls_encode),
        (uid.JPEGLosslessSV1, lambda values: imagecodecs.ljpeg_encode(values, bitspersample=12)),
    ],
)
def test_signed_values_of_lossless_jpeg_need_no_further_package(files, syntax, encoder):
    values = RAMP.astype("i2") - 700
    scan("a.dcm", values, syntax, lambda values: encoder(values.view("u2") & 4095))
    assert np.array_equal(read("a.dcm").data, values)


def test_a_file_that_lacks_a_codec_is_not_called_damaged(files):
    scan("a.dcm", RAMP, uid.MPEG2MPML, np.ndarray.tobytes)
    with pytest.raises(InpaintError, match=r"no codec.*MPEG2") as caught:
        read("a.dcm")
    assert "damaged" not in str(caught.value)


def test_no_header_is_invented():
    with pytest.raises(InpaintError, match=r"without a DICOM file's header; write \.png"):
        encode(Media(RAMP), RAMP, format="dcm")


def test_dicom_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pydicom", None)
    monkeypatch.delitem(sys.modules, "spc_cli.media.pictures.dicom", raising=False)
    with pytest.raises(InpaintError, match=r"'dicom' extra.*pip install .*\[dicom]"):
        read(bytes(128) + b"DICM")


def test_earlier_sources_and_an_earlier_loss_stay_on_record(files, rewrite):
    origin = pydicom.Dataset()
    origin.ReferencedSOPInstanceUID = "1.2.3"
    near_lossless = partial(imagecodecs.jpegls_encode, level=2)
    before = scan(
        "a.dcm", RAMP, uid.JPEGLSNearLossless, near_lossless, SourceImageSequence=[origin]
    )
    after = pydicom.dcmread(rewrite("a.dcm", "o.dcm", 0, 1)[0])
    sources = [each.ReferencedSOPInstanceUID for each in after.SourceImageSequence]
    assert (sources, after.LossyImageCompression) == ([before.SOPInstanceUID, "1.2.3"], "01")


@pytest.mark.parametrize("syntax", [uid.HTJ2KLossless, uid.JPEG2000Lossless])
def test_deep_colour_in_jpeg_2000(files, rewrite, syntax):
    colours = np.dstack([RAMP, RAMP[::-1], RAMP // 2])
    encoder = partial(imagecodecs.jpeg2k_encode, codecformat="j2k", reversible=True, mct=True)
    tags = {"SamplesPerPixel": 3, "PhotometricInterpretation": "YBR_RCT", "PlanarConfiguration": 0}
    scan("a.dcm", RAMP, syntax, lambda _: encoder(colours, bitspersample=12), **tags)
    assert np.array_equal(pydicom.dcmread(rewrite("a.dcm", "o.dcm")[0]).pixel_array, colours)


@pytest.mark.parametrize("name", ["Rows", "SamplesPerPixel", "BitsStored", "PixelRepresentation"])
def test_an_incomplete_header_is_the_fault_of_the_file(files, name):
    dataset = scan("a.dcm", RAMP)
    del dataset[name]
    dataset.save_as("a.dcm", enforce_file_format=True)
    with pytest.raises(InpaintError, match="may be damaged"):
        read("a.dcm")
