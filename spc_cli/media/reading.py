"""Reading any supported file, by its content."""

import os
from dataclasses import replace
from pathlib import Path

from spc_cli.core.errors import InpaintError
from spc_cli.core.notes import Note
from spc_cli.media.faults import error_context, unreadable
from spc_cli.media.formats import Format, identify, refuse_unsupported
from spc_cli.media.meaning import with_meaning
from spc_cli.media.model import Media, Source, listing


def read(
    source: str | Path | bytes, *, variable: str | None = None, name: str | None = None
) -> Media:
    """Read a local file, or the bytes of one, whatever its extension says.

    `variable` picks the array in a file of several; a file of one unnamed array ignores it, with
    a note. `name` is what messages call the file: by default its path, or "standard input".
    """
    name = name or ("standard input" if isinstance(source, bytes) else str(source))
    with error_context(name, "cannot read"):
        origin = Source(drained(source), variable)
        if not (head := origin.head()):
            raise InpaintError("the file is empty")
        if (format := identify(head)).name != "DICOM":  # whose first bytes may be anything
            refuse_unsupported(head)
    with error_context(name, unreadable(format.name)):
        media: Media = format.load().read(origin)
        data = media.data
        if data.size == 0 or data.ndim == 0:
            raise InpaintError(f"an array of shape {data.shape} has nothing to fill")
        data = data.astype(data.dtype.newbyteorder("="), order="C", copy=False)
    return introduced(replace(media, data=data), name, format, origin)


def introduced(media: Media, name: str, format: Format, source: Source) -> Media:
    """Add to a reader's result what follows alike for all formats."""
    notes = media.notes
    if source.variable is not None and media.variable is None:
        notes += (Note(f"--variable does not apply: {name} holds one unnamed array", "--variable"),)
    notes += _sidecar_notes(source.content)
    media = replace(media, name=name, format=media.format or format.name, notes=notes)
    return with_meaning(media, format)


def _sidecar_notes(path: Path | bytes) -> tuple[str, ...]:
    """GIS programs keep georeferencing, nodata and masks in files beside a picture."""
    if isinstance(path, bytes) or len(path.suffix) < 3:
        return ()
    world = (f"{path.suffix[:2]}{path.suffix[-1]}w", f"{path.suffix}w", ".wld")
    beside = [
        *map(path.with_suffix, world),
        *(Path(f"{path}{end}") for end in (".aux.xml", ".msk")),
    ]
    found = listing(other.name for other in beside if os.path.isfile(other))  # noqa: PTH113 (long names)
    text = f"the georeferencing or nodata in {found} is neither read nor copied"
    return (Note(text, "sidecar"),) if found else ()


def drained(source: str | Path | bytes) -> Path | bytes:
    """The bytes of a named pipe: it can be read only once, and decoders need to seek."""
    if isinstance(source, bytes):
        return source
    return path.read_bytes() if (path := Path(source)).is_fifo() else path
