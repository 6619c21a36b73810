"""Princeton SPE, which imageio reads. It is written as another format.

imageio is handed an open file and a named plugin, so it never sees a URL or picks a plugin that
downloads a binary.
"""

import tempfile
from math import prod
from typing import Any

import imageio.v3 as iio

from spc_cli.media.limits import check_array, check_claim
from spc_cli.media.model import Media, Metadata, Source
from spc_cli.media.pictures import common as pictures

_FRAME_COUNT = 1446  # where the header states it


def read(source: Source) -> Media:
    plugin: Any = "SPE"
    notes = ["the stored values are used, with no rescaling, and the header is not carried over"]
    piped = source.content if isinstance(source.content, bytes) else None
    with tempfile.TemporaryFile() if piped else source.open() as file:
        if piped:  # the plugin needs a real file
            file.write(piped)
        file.seek(_FRAME_COUNT)
        claimed = int.from_bytes(file.read(4), "little")
        file.seek(0)
        with iio.imopen(file, "r", plugin=plugin) as reader:
            header = reader.properties(index=...)
            check_array(header.shape, header.dtype.itemsize)
            check_claim(prod(header.shape) * header.dtype.itemsize, source.size)
            frames = reader.read(index=...)
    if len(frames) < claimed:
        notes.append(f"it holds only {len(frames)} of the {claimed} frames that its header claims")
    return pictures.from_frames(frames[..., None], Metadata(), measured=True, notes=tuple(notes))
