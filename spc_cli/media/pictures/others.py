"""BMP, TGA and whatever else Pillow recognises."""

import io
import struct
from typing import Any, NamedTuple

from PIL import Image

from spc_cli.core.errors import InpaintError
from spc_cli.core.types import Array
from spc_cli.media.formats import BY_NAME
from spc_cli.media.limits import check_claim
from spc_cli.media.model import COMMENT_KEY, Media, Metadata, OutputFile, Source
from spc_cli.media.pictures import common as pictures
from spc_cli.media.pictures import palettes
from spc_cli.media.tags import exif, photoshop

# EPS would start Ghostscript, FITS values come out wrong, and the rest have no decoder.
_LEFT_OUT = {"EPS", "FITS", "BUFR", "GRIB", "HDF5", "MPEG", "WMF"}
# The further "frames" of other formats are layers or sizes of the one picture.
_SEQUENCES = {"DCX", "FLI"}
_LAYERED = {"PSD": "layers, paths and settings", "ICO": "other sizes", "ICNS": "other sizes"}
_LAYERED |= {"CUR": "other sizes and hot spot", "DDS": "smaller levels and other faces"}
_DEEP_SGI = (b"\x01\xda\x00\x02", b"\x01\xda\x01\x02")
_BMP_COLOUR_SPACE, _BMP_PROFILE, _BMP_HEADER = slice(70, 74), 126, 14
_PCX_RESOLUTION, _SGI_NAME = slice(12, 16), slice(24, 104)
_LONGEST_COMMENT = {"TGA": 255, "SGI": 79}
_TGA_FOOTER = b"TRUEVISION-XFILE.\0"


class _Details(NamedTuple):
    mode: str
    options: dict[str, Any]
    """Keywords of Pillow's `save`."""


def read(source: Source) -> Media:
    with source.open() as file:
        if file.read(4) in _DEEP_SGI:
            raise InpaintError("16-bit SGI files are not supported; convert it to PNG or TIFF")
        try:
            if (image := pictures.open_image(file)).format in _LEFT_OUT:
                raise pictures.UnrecognisedError
        except pictures.UnrecognisedError as error:
            raise InpaintError(
                "it is not in a known image, video or array format, or its header is damaged; "
                "convert it to PNG, TIFF or .npy"
            ) from error
        if image.format == "SGI" and image.tile[0][0] == "raw":  # Pillow reads a plane at once
            check_claim(image.width * image.height * len(image.getbands()), source.size)
        if image.format == "QOI":  # a byte stands for at most 62 pixels
            check_claim(image.width * image.height, source.size, 62)
        mode, indexed = image.mode, None
        metadata, lost = _described(image, source)
        if image.format in _SEQUENCES:
            frames, durations = pictures.read_animation(image)
            metadata = metadata._replace(durations=durations)
        else:
            frames = pictures.to_array(image)[None]
            indexed = pictures.read_indexed(image, frames)
    is_tga = image.format == "TGA"
    options = {key: image.info.get(key) for key in ("compression", "orientation") if is_tga}
    return pictures.from_frames(
        frames,
        metadata,
        cmyk=mode == "CMYK",
        indexed=indexed,
        format=image.format if image.format in BY_NAME else "",
        notes=(f"only the picture is used, without any {lost}",) if lost else (),
        details=_Details(mode, options),
    )


def write(media: Media, data: Array, output: OutputFile) -> None:
    frames, metadata = pictures.to_frames(media, data)
    frame, name, details = frames[0], output.format.name, media.details or _Details("", {})
    if name in ("BMP", "SGI") and frame.shape[-1] == 2:
        frame = frame[..., [0, 0, 0, 1]]
    image = pictures.to_image(frame)
    if details.mode == "1":
        image = Image.fromarray(frame[..., 0] > 127)
        output.notes += pictures.rounding_notes(frame, 1)
    elif media.indexed and "palette" in output.format.holds:
        if indexed := palettes.kept(media, data, room=256 if media.details else 0, opaque=True):
            image = pictures.to_image(indexed.indices[..., None], "P")
            image.putpalette(indexed.palette.tobytes())
        else:
            output.notes.append(palettes.FULL_COLOUR_NOTE)
    if name == "BMP" and image.mode == "RGBA":
        # Pillow writes the old header, under which readers ignore alpha.
        import imagecodecs

        density = metadata.dpi and round(metadata.dpi[0] / pictures.METRES_PER_INCH)
        output.file.write(imagecodecs.bmp_encode(frame.copy(), ppm=density or None))
        return
    comment = b"\n".join(text for _, text in metadata.texts)
    if len(comment) > (room := _LONGEST_COMMENT.get(name, 0)):
        output.notes.append(f"the comment is cut to the {room} bytes that {name} holds")
    options = details.options | {"id_section": comment[:room], "dpi": metadata.dpi or (0, 0)}
    if name not in ("PCX", "SGI"):
        image.save(output.file, name, **options)
        return
    buffer = io.BytesIO()
    image.save(buffer, name, **options)
    content = buffer.getbuffer()
    if name == "PCX":
        dots = (min(round(value), 65535) for value in options["dpi"])
        content[_PCX_RESOLUTION] = struct.pack("<HH", *dots)
    else:
        content[_SGI_NAME] = comment[:room].ljust(room + 1, b"\0")
    output.file.write(content)


def _described(image: Any, source: Source) -> tuple[Metadata, str | None]:
    """With what Pillow does not put in `info`, and a name for what no output keeps."""
    metadata, lost = pictures.read_metadata(image), _LAYERED.get(image.format)
    content = source.read_bytes() if image.format == "TGA" else source.head()
    comment = content[_SGI_NAME] if image.format == "SGI" else image.info.get("id_section", b"")
    if comment := comment.rstrip(b"\0"):
        metadata = metadata._replace(texts=((COMMENT_KEY, comment),))
    if image.format == "BMP" and content[_BMP_HEADER] > 100:
        if content[_BMP_COLOUR_SPACE] == b"DEBM":
            at, size = struct.unpack_from("<II", content, _BMP_PROFILE)
            profile = source.read_bytes()[_BMP_HEADER + at :][:size]
            metadata = metadata._replace(icc_profile=profile or None)
        elif content[_BMP_COLOUR_SPACE] == bytes(4) and any(content[74:122]):
            lost = "gamma and primaries"
    elif image.format == "TGA" and content.endswith(_TGA_FOOTER) and any(content[-26:-18]):
        lost = "credits, gamma and preview in its extension area"
    elif image.format == "PSD":
        found = {code: body for code, _, body in image.resources}
        block, packet = exif.normalised(found.get(photoshop.EXIF)), found.get(photoshop.XMP)
        metadata = metadata._replace(exif=block, xmp=packet, iptc=found.get(photoshop.IPTC))
    return metadata, lost
