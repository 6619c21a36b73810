"""Kinds of file that people bring and that are not read. Each is named, with a way to go on."""

import re

from spc_cli.core.errors import InpaintError

CAMERA_RAW = "camera raw files are not supported; export it as a 16-bit TIFF"
_REFUSALS = {
    # Canon, Panasonic, Olympus, Fujifilm, Sigma, Minolta and Phase One. Others pass for TIFF.
    rb"....ftypcrx |II\x1a\0\0\0HEAPCCDR|IIU\0|IIR[OS]\x08\0|MMOR\0|FUJIFILMCCD-RAW|FOVb..?\0"
    rb"|\0MRM|II\*\0....IIII": CAMERA_RAW,
    rb"%PDF-": "it is a PDF; extract its pictures with 'pdfimages -all FILE page', or render its "
    "pages with 'pdftoppm -png -r 300 FILE page'",
    rb"%!PS|\xc5\xd0\xd3\xc6": "it is PostScript or EPS; export it as a PNG",
    rb"\xff\x0a|\0\0\0\x0cJXL ": "it is JPEG XL, which is not read; convert it with 'djxl'",
    rb"gimp xcf ": "it is a GIMP project; export it as a PNG",
    rb"\x08\0[\0\5\x08]\0": "it looks like DICOM without its file header; add one with 'dcmconv'",
    rb"GRIB...[\1\2]|\x0e\x03\x13\x01": "it is GRIB or HDF4; convert it to NetCDF",
    rb"version https://git-lfs": "it is only a Git LFS pointer; fetch the file with 'git lfs pull'",
}


def refuse_unsupported(head: bytes) -> None:
    for signature, refusal in _REFUSALS.items():
        if re.match(signature, head, re.DOTALL):
            raise InpaintError(refusal)
