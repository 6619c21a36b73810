"""A TIFF file for data that came from another format."""

import io
import math
from typing import Any, BinaryIO

import numpy as np
import tifffile
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC

from spc_cli.core.types import Array
from spc_cli.media.model import Media
from spc_cli.media.pictures import palettes
from spc_cli.media.tags import container, directories, exif
from spc_cli.media.tiff import geo, tags
from spc_cli.media.tiff.decoding import COLOUR_CHANNELS

_CLASSIC_BYTES = 2**31


def write(media: Media, data: Array, file: BinaryIO, notes: list[str]) -> None:
    options, metadata = _options(media), media.metadata
    indexed = palettes.kept(media, data, opaque=True) if media.axes == "yxc" else None
    if indexed is not None:
        colours = np.zeros((3, 256), np.uint16)
        colours[:, : len(indexed.palette)] = indexed.palette.T * np.uint16(257)
        data = indexed.indices
        options |= {"photometric": PHOTOMETRIC.PALETTE, "colormap": colours, "planarconfig": None}
    notes += [palettes.FULL_COLOUR_NOTE] if media.indexed and not indexed else []
    options["extratags"] = list(metadata.geotiff)
    if len(media.nodata) == 1:
        options["extratags"].append((geo.NODATA, "s", 0, f"{media.nodata[0]:.20g}"))
    elif media.nodata:
        notes.append("TIFF has no place for several nodata values")
    if media.data_range and data.dtype.kind == "u" and media.data_range < np.iinfo(data.dtype).max:
        notes.append(f"values stay as they are, so white is {media.data_range:g} and may look dark")
    lengths = zip(media.data.shape, media.layout, strict=True)
    pages = math.prod(length for length, axis in lengths if axis not in "yxc")
    if media.dimensions and pages > 1:
        notes.append(f"written as {pages} pages, of which GIS programs show only the first")

    # A maker note cannot change its byte order, so the file takes that of the EXIF block.
    byte_layout = exif.first_directory(metadata.exif).byte_layout._replace(
        big=data.nbytes > _CLASSIC_BYTES
    )
    is_plain = not any(
        (metadata.exif, metadata.xmp, metadata.iptc, metadata.icc_profile, metadata.dpi)
    )
    plain = file if is_plain else io.BytesIO()
    if media.axes in ("yx", "yxc") and data.dtype != bool and 1 not in data.shape:
        options["metadata"] = None  # which leaves the description free for a caption
    handle = tifffile.FileHandle(plain, "wb", name="output")
    order: Any = byte_layout.order
    with tifffile.TiffWriter(handle, bigtiff=byte_layout.big, byteorder=order) as writer:
        writer.write(data, maxworkers=1, **options)
    if not is_plain:
        chain = directories.read(plain)
        tags.add(chain[0], metadata)
        strips = [
            container.copied(page, plain, *map(page.numbers, container.STRIP_TAGS))
            for page in chain
        ]
        container.write(file, byte_layout, chain, strips)


def _options(media: Media) -> dict[str, Any]:
    """Keywords of `TiffWriter.write`."""
    axes, channels = media.layout, media.channels
    options: dict[str, Any] = {
        "photometric": PHOTOMETRIC.MINISBLACK,
        "compression": COMPRESSION.ADOBE_DEFLATE,
        "compressionargs": {"level": 1},
        "predictor": media.data.dtype.kind in "iu" and media.data.itemsize <= 4,
        "software": False,
        "metadata": {},
    }
    has_samples = axes.endswith("c") and channels > 1 and len(axes) > 2 and media.data.dtype != bool
    if has_samples:
        if media.cmyk:
            options["photometric"] = PHOTOMETRIC.SEPARATED
        elif channels in (3, 4):
            options["photometric"] = PHOTOMETRIC.RGB
        extras = channels - COLOUR_CHANNELS.get(options["photometric"], 1)
        kind = EXTRASAMPLE.ASSOCALPHA if media.premultiplied else EXTRASAMPLE.UNASSALPHA
        kind = kind if media.alpha else EXTRASAMPLE.UNSPECIFIED
        options |= {"planarconfig": "contig", "extrasamples": (kind,) * extras or None}
    elif axes.endswith("cyx") and channels > 1 and media.data.dtype != bool:
        options["planarconfig"] = "separate"
    if media.axes in ("tyx", "zyx", "tzyx") or (has_samples and axes in ("tyxc", "zyxc", "tzyxc")):
        options["metadata"] = {"axes": axes.upper().replace("C", "S")}
    return options
