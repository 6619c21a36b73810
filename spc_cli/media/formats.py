"""The formats: their names, extensions, signatures and what each can hold, and those refused."""

import re
import zlib
from contextlib import suppress
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import NamedTuple

from spc_cli.core.errors import InpaintError
from spc_cli.core.extras import needs_extra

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


class Format(NamedTuple):
    """One file format.

    Its module has `read(source) -> Media` and, if it is writable, `write(media, data, output)`.
    It may add `obstacle(media, format_name)`, which names what it cannot hold, for limits that this
    table cannot express.
    """

    name: str
    extensions: tuple[str, ...]
    module: str
    signature: bytes = b""
    """A pattern for the first bytes. Formats without one are left to Pillow to recognise."""
    bits: int | None = None
    """The deepest unsigned samples of a picture format. None: its module decides."""
    alpha: bool = False
    cmyk: bool = False
    frames: bool = False
    longest_side: int = 2**31 - 1
    has_quality: bool = False
    writable: bool = True
    holds: frozenset[str] = frozenset()
    """The fields of `Metadata` that its writer stores, and any of: "comment" (that one text),
    "palette", "nodata", "range" (any full scale). A note names the rest: see
    `metadata_transfer`."""
    extra: str | None = None
    """The optional part of the installation that its module needs."""

    def load(self) -> ModuleType:
        try:
            return import_module(f"spc_cli.media.{self.module}")
        except ImportError as error:
            if not self.extra:
                raise
            remedy = needs_extra(self.extra, error)
            raise InpaintError(f"{self.name} files need {remedy}") from error


_TAGS = frozenset({"icc_profile", "exif", "xmp"})
_PRINT = _TAGS | {"iptc", "dpi"}
_TIMING = frozenset({"durations", "plays"})
_NODATA = frozenset({"nodata"})
_video = partial(
    Format, module="video.file", bits=16, alpha=True, frames=True, has_quality=True,
    holds=frozenset({"durations"}), extra="video",
)  # fmt: skip

# The first signature that matches wins, so the specific come before the general.
# fmt: off
FORMATS = (
    Format("PNG", (".png", ".apng"), "png.file", rb"\x89PNG", 16, alpha=True, frames=True,
           holds=_PRINT | _TIMING | {"orientation", "texts", "cicp", "palette"}),
    Format("JPEG", (".jpg", ".jpeg", ".jpe", ".jfif", ".mpo"), "jpeg.file", rb"\xff\xd8\xff", 8,
           cmyk=True, longest_side=65500, has_quality=True,
           holds=_PRINT | {"orientation", "comment"}),
    Format("DICOM", (".dcm",), "pictures.dicom", rb".{128}DICM", extra="dicom"),
    Format("TIFF", (".tif", ".tiff"), "tiff.file", rb"II[*+]\0|MM\0[*+]",
           holds=_PRINT | {"orientation", "palette", "nodata"}),
    Format("GIF", (".gif",), "pictures.gif", rb"GIF8[79]a", 8,
           alpha=True, frames=True, longest_side=65535,
           holds=_TIMING | {"icc_profile", "xmp", "comment", "palette"}),
    Format("WebP", (".webp",), "pictures.webp", rb"RIFF....WEBP", 8,
           alpha=True, frames=True, longest_side=16383, has_quality=True,
           holds=_TAGS | _TIMING | {"orientation"}),
    Format("AVIF", (".avif",), "pictures.avif",
           rb"....ftyp(avi[fs]|m[is]f1.{4}(.{4}){0,4}avi[fs])", 8,
           alpha=True, frames=True, longest_side=32768, has_quality=True,
           holds=_TAGS | {"durations", "cicp"}),
    Format("HEIC", (".heic", ".heif"), "pictures.heic", rb"....ftyp(he[iv][cxms]|m[is]f1)", 16,
           alpha=True, longest_side=16384, has_quality=True, holds=_TAGS | {"cicp"}, extra="heic"),
    Format("JPEG 2000", (".jp2",), "pictures.jpeg2000", rb"\0\0\0\x0cjP  ", 16, alpha=True,
           holds=_PRINT),
    Format("JPEG 2000 codestream", (".j2k",), "pictures.jpeg2000", rb"\xff\x4f\xff\x51", 16,
           alpha=True, holds=frozenset({"comment"})),
    Format("Netpbm", (".ppm", ".pgm", ".pbm", ".pnm"), "pictures.netpbm", rb"P[1-6]\s", 16,
           holds=frozenset({"comment", "range"})),
    Format("Radiance", (".hdr",), "pictures.radiance", rb"#\?\w+\r?\n",
           holds=frozenset({"orientation"})),
    Format("OpenEXR", (".exr",), "pictures.exr", rb"\x76\x2f\x31\x01", extra="exr"),
    Format("NumPy", (".npy",), "arrays.npy", rb"\x93NUMPY"),
    Format("NumPy archive", (".npz",), "arrays.npz", rb"PK(\x03\x04|\x05\x06)"),
    Format("MATLAB", (".mat",), "arrays.matlab", rb".{124}(\0\x01IM|\x01\0MI)"),
    Format("MATLAB v7.3", (), "arrays.matlab73", rb".{124}(\0\x02IM|\x02\0MI)", extra="mat73"),
    Format("NetCDF", (".nc", ".nc4"), "arrays.netcdf", rb"CDF[\x01\x02\x05]|\x89HDF\r\n",
           holds=_NODATA, extra="netcdf"),
    Format("FITS", (".fits", ".fit", ".fts", ".fits.fz", ".fz"), "arrays.fits", rb"SIMPLE  =",
           holds=_NODATA, extra="fits"),
    Format("NIfTI", (".nii",), "arrays.nifti", rb".{344}n\+1\0|.{4}n\+2\0", extra="nifti"),
    Format("compressed NIfTI", (".nii.gz",), "arrays.nifti", rb"\x1f\x8b", extra="nifti"),
    Format("compressed FITS", (".fits.gz", ".fit.gz", ".fts.gz"), "arrays.fits", rb"\x1f\x8b",
           holds=_NODATA, extra="fits"),
    _video("QuickTime", (".mov",), signature=rb"....(ftypqt|moov|mdat|wide)"),
    _video("MP4", (".mp4", ".m4v"), signature=rb"....ftyp"),
    _video("WebM", (".webm",), signature=rb"\x1a\x45\xdf\xa3.{0,60}webm"),
    _video("Matroska", (".mkv",), signature=rb"\x1a\x45\xdf\xa3"),
    _video("AVI", (".avi",), signature=rb"RIFF....AVI "),
    _video("video", (".mpg", ".mpeg", ".vob", ".mts", ".m2ts", ".ts", ".3gp", ".mxf", ".flv",
                     ".wmv", ".ogv", ".y4m"),
           signature=rb"\0\0\x01[\xba\xb3]|(.{4})?\x47\x40.{186}(.{4})?\x47|FLV\x01|OggS"
           rb"|\x30\x26\xb2\x75|YUV4MPEG2|\x06\x0e\x2b\x34", writable=False),
    Format("SPE", (".spe",), "pictures.spe", rb".{2996}\x67\x45\x23\x01", writable=False),
    Format("BMP", (".bmp",), "pictures.others", bits=8, alpha=True,
           holds=frozenset({"dpi", "palette"})),
    Format("TGA", (".tga",), "pictures.others", bits=8, alpha=True, longest_side=65535,
           holds=frozenset({"comment", "palette"})),
    Format("PCX", (".pcx",), "pictures.others", bits=8, longest_side=65534,
           holds=frozenset({"dpi", "palette"})),
    Format("SGI", (".sgi",), "pictures.others", bits=8, alpha=True, longest_side=65535,
           holds=frozenset({"comment"})),
    Format("image", (".psd", ".qoi", ".ico", ".dds", ".ras", ".xbm", ".xpm", ".pfm"),
           "pictures.others", writable=False),
)
# fmt: on

SIGNATURE_BYTES = 3000
BY_NAME = {format.name: format for format in FORMATS}
BY_EXTENSION = {extension: format for format in FORMATS for extension in format.extensions}

EXTENSIONS = frozenset(BY_EXTENSION)
"""What to take from a folder: lower case, with the dot. A named file is read by its content."""
OUTPUT_EXTENSIONS = frozenset(key for key, format in BY_EXTENSION.items() if format.writable)


def split_name(name: str) -> tuple[str, str]:
    """Split a file name into stem and extension, as spelled; ".nii.gz" counts as one."""
    for double in EXTENSIONS:
        if double.count(".") > 1 and name.lower().endswith(double):
            return name[: -len(double)], name[-len(double) :]
    stem, dot, extension = name.rpartition(".")
    return (stem, dot + extension) if stem else (name, "")


def identify(head: bytes) -> Format:
    """The format of the file that starts with `head`."""
    with suppress(zlib.error):
        if zlib.decompressobj(wbits=31).decompress(head, 9) == b"SIMPLE  =":  # inside gzip
            return BY_NAME["compressed FITS"]
    for format in FORMATS:
        if format.signature and re.match(format.signature, head, re.DOTALL):
            return format
    return BY_NAME["image"]


def refuse_unsupported(head: bytes) -> None:
    for signature, refusal in _REFUSALS.items():
        if re.match(signature, head, re.DOTALL):
            raise InpaintError(refusal)
