"""BMP, TGA and whatever else Pillow recognises."""

from typing import Any, BinaryIO

from numpy.typing import NDArray
from PIL import Image

from spc_cli.core.errors import InpaintError
from spc_cli.media.formats import BY_NAME, Format
from spc_cli.media.model import Media, Source
from spc_cli.media.pictures import common as pictures
from spc_cli.media.pictures import palettes

# EPS would start Ghostscript, FITS values come out wrong, and the rest have no decoder.
_LEFT_OUT = {"EPS", "FITS", "BUFR", "GRIB", "HDF5", "MPEG", "WMF"}
# The further "frames" of other formats are layers or sizes of the one picture.
_SEQUENCES = {"DCX", "FLI"}
_DEEP_SGI = (b"\x01\xda\x00\x02", b"\x01\xda\x01\x02")


def read(source: Source) -> Media:
    Image.init()
    with source.open() as file:
        if file.read(4) in _DEEP_SGI:
            raise InpaintError("16-bit SGI files are not supported; convert it to PNG or TIFF")
        try:
            image = pictures.open_image(file, [name for name in Image.ID if name not in _LEFT_OUT])
        except pictures.UnrecognisedError as error:
            raise InpaintError(
                "it is not in a known image, video or array format, or its header is damaged; "
                "convert it to PNG, TIFF or .npy"
            ) from error
        mode, metadata = image.mode, pictures.read_metadata(image)
        if image.format in _SEQUENCES:
            frames, durations = pictures.read_animation(image)
            metadata = metadata._replace(durations=durations)
        else:
            frames = pictures.to_array(image)[None]
    name = image.format if image.format in BY_NAME else ""
    return pictures.from_frames(frames, metadata, cmyk=mode == "CMYK", format=name, details=mode)


def write(
    media: Media, data: NDArray[Any], file: BinaryIO, format: Format, quality: int | None
) -> list[str]:
    frames, metadata = pictures.to_frames(media, data)
    frame, notes = frames[0], pictures.dropped_metadata(metadata, format.name)
    source_mode = media.details if media.format == format.name else None
    if format.name in ("BMP", "SGI") and frame.shape[-1] == 2:
        frame = frame[..., [0, 0, 0, 1]]
    if format.name == "BMP" and frame.shape[-1] == 4:
        # Pillow writes the old header, under which readers ignore alpha.
        from spc_cli.media.pictures.codecs import imagecodecs

        density = metadata.dpi and round(metadata.dpi[0] / pictures.METRES_PER_INCH)
        file.write(imagecodecs.bmp_encode(frame.copy(), ppm=density or None))
        return notes
    image = pictures.to_image(frame)
    if source_mode == "1":
        image = pictures.to_bilevel_image(frame)
        notes += pictures.bilevel_notes(frame)
    elif source_mode == "P":
        palette = palettes.distinct(frame)
        if len(palette) <= 256 and frame.shape[-1] == 3:
            image = pictures.to_image(palettes.nearest(palette, frame)[..., None], "P")
            image.putpalette(palette.tobytes())
        else:
            notes.append("written in full colour: the fill does not fit in the palette")
    options: dict[str, Any] = {"dpi": metadata.dpi} if metadata.dpi else {}
    image.save(file, format.name, **options)
    return notes
