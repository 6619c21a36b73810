"""Instrument formats that imageio reads: DICOM and Princeton SPE. They are written as others.

imageio is handed an open file and a named plugin, so it never sees a URL or picks a plugin that
downloads a binary.
"""

from importlib.util import find_spec
from typing import Any

import imageio.v3 as iio

from spc_cli.core.errors import InpaintError
from spc_cli.media.limits import check_array
from spc_cli.media.model import Media, Metadata, Source
from spc_cli.media.pictures import common as pictures


def read(source: Source) -> Media:
    with source.open() as file:
        is_dicom = file.read(132)[128:] == b"DICM"
        if is_dicom and find_spec("pydicom") is None:
            raise InpaintError("DICOM files need pydicom; install it with: pip install pydicom")
        file.seek(0)
        plugin: Any = "pydicom" if is_dicom else "SPE"
        with iio.imopen(file, "r", plugin=plugin) as reader:
            header = reader.properties(index=...)
            check_array(header.shape, header.dtype.itemsize)
            is_grey = len(header.shape) == 3
            # Otherwise the display window would be applied, which clips the values.
            options: dict[str, Any] = {"raw": True} if is_dicom and is_grey else {}
            frames = reader.read(index=..., **options)
    note = "the stored values are used, with no rescaling, and the header is not carried over"
    frames = frames[..., None] if is_grey else frames
    return pictures.from_frames(frames, Metadata(), measured=True, notes=(note,))
