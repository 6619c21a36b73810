"""NumPy's .npz archives. The arrays that are not filled are copied byte for byte."""

import shutil
import zipfile
from contextlib import suppress
from typing import NamedTuple

from spc_cli.core.errors import InpaintError
from spc_cli.core.types import Array
from spc_cli.media.arrays import npy
from spc_cli.media.arrays import variables as arrays
from spc_cli.media.model import Media, OutputFile, Source


class _Details(NamedTuple):
    source: Source
    header: npy.Header


def read(source: Source) -> Media:
    with source.open() as file, zipfile.ZipFile(file) as archive:
        members = archive.namelist()
        headers = {}
        for member in members:
            # Opening each shows now, and not after solving, whether it can be copied.
            with archive.open(member) as stream, suppress(ValueError):
                if member.endswith(".npy"):
                    headers[member.removesuffix(".npy")] = npy.read_header(stream)
        if not headers:
            raise InpaintError("it is a zip archive with no NumPy array in it; unpack it first")
        # A lone array goes on to be refused for its own cause.
        shapes = {
            name: header.shape
            for name, header in headers.items()
            if header.dtype.kind in "biufc" or len(headers) == 1 or name == source.variable
        }
        variable = arrays.choose_variable(shapes, source.variable)
        with archive.open(f"{variable}.npy") as stream:
            data, header = npy.read_array(stream, archive.getinfo(stream.name).file_size)
    return arrays.named_array(data, variable, len(members), _Details(source, header))


def write(media: Media, data: Array, output: OutputFile) -> None:
    details: _Details | None = media.details
    filled = f"{media.variable or arrays.DEFAULT_VARIABLE}.npy"
    with zipfile.ZipFile(output.file, "w", zipfile.ZIP_DEFLATED) as archive:
        if details is None:
            with archive.open(filled, "w", force_zip64=True) as stream:
                npy.write_array(stream, data, None)
            return
        with details.source.open() as old_file, zipfile.ZipFile(old_file) as old:
            for member in old.infolist():
                entry = zipfile.ZipInfo(member.filename, member.date_time)
                entry.compress_type = member.compress_type
                with archive.open(entry, "w", force_zip64=True) as stream:
                    if member.filename == filled:
                        npy.write_array(stream, data, details.header)
                    else:
                        with old.open(member) as kept:
                            shutil.copyfileobj(kept, stream)
