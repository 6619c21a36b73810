"""Princeton SPE, which imageio reads. It is written as another format.

imageio is handed an open file and a named plugin, so it never sees a URL or picks a plugin that
downloads a binary.
"""

from typing import Any

import imageio.v3 as iio

from spc_cli.media.limits import check_array
from spc_cli.media.model import Media, Metadata, Source
from spc_cli.media.pictures import common as pictures


def read(source: Source) -> Media:
    plugin: Any = "SPE"
    with source.open() as file, iio.imopen(file, "r", plugin=plugin) as reader:
        header = reader.properties(index=...)
        check_array(header.shape, header.dtype.itemsize)
        frames = reader.read(index=...)
    note = "the stored values are used, with no rescaling, and the header is not carried over"
    return pictures.from_frames(frames[..., None], Metadata(), measured=True, notes=(note,))
