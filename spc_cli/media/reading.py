"""Reading any supported file, by its content."""

from dataclasses import replace
from pathlib import Path

from spc_cli.core.errors import InpaintError
from spc_cli.media.faults import blamed_on
from spc_cli.media.formats import SIGNATURE_BYTES, Format, identify
from spc_cli.media.model import Media, Source
from spc_cli.media.pictures import xmp


def read(
    source: str | Path | bytes, *, variable: str | None = None, name: str | None = None
) -> Media:
    """Read a local file, or the bytes of one, whatever its extension says.

    `variable` picks the array in a file of several; a file of one unnamed array ignores it, with
    a note. `name` is what messages call the file: by default its path, or "standard input".
    """
    name = name or ("standard input" if isinstance(source, bytes) else str(source))
    with blamed_on(name, "cannot read"):
        origin = Source(_content(source), variable)
        with origin.open() as file:
            head = file.read(SIGNATURE_BYTES)
        if not head:
            raise InpaintError("the file is empty")
    format = identify(head)
    with blamed_on(name, f"cannot read this {format.name} file, which may be damaged or cut short"):
        media: Media = format.load().read(origin)
        data = media.data
        if data.size == 0 or data.ndim == 0:
            raise InpaintError(f"an array of shape {data.shape} has nothing to fill")
        data = data.astype(data.dtype.newbyteorder("="), order="C", copy=False)
    notes = media.notes
    if variable is not None and media.variable is None:
        notes += (f"--variable does not apply: {name} holds one unnamed array",)
    media = replace(media, data=data, name=name, format=media.format or format.name, notes=notes)
    return replace(media, measured=_is_measured(media, format), wrap=media.wrap or _wrap(media))


def _is_measured(media: Media, format: Format) -> bool:
    """Besides what a reader knows: bare arrays, and samples of a kind that cameras do not give."""
    if media.measured or format.module.startswith("arrays."):
        return True
    if format.module.startswith("video."):
        return False
    dtype, colours = media.data.dtype, media.channels - media.alpha
    if dtype.kind != "u" or dtype.itemsize > 2 or colours > 4:
        return True
    # Depth maps, heights and detector frames. Scanned film comes with a profile or a maker.
    is_photograph = media.metadata.icc_profile or media.metadata.exif
    return dtype.itemsize == 2 and colours == 1 and not is_photograph


def _wrap(media: Media) -> str:
    if not media.metadata.xmp or not {"x", "y"} <= set(media.layout):
        return ""
    width, height = (media.data.shape[media.layout.index(axis)] for axis in "xy")
    return "x" if xmp.is_full_circle(media.metadata.xmp, width, height) else ""


def _content(source: str | Path | bytes) -> Path | bytes:
    if isinstance(source, bytes):
        return source
    path = Path(source)
    # A named pipe can be read only once, and decoders need to seek.
    return path.read_bytes() if path.is_fifo() else path
