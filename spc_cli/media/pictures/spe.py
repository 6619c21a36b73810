"""Princeton SPE: a header of fixed length, then bare frames. It is written as another format."""

import struct

import numpy as np

from spc_cli.media.limits import check_array, check_claim
from spc_cli.media.model import Media, Metadata, Source
from spc_cli.media.pictures import common as pictures

# Width, type, height, where version 3 has its footer, the number of frames, and the version.
_HEADER = struct.Struct("<42xH64xh546xH20xQ760xi542xf2104x")
_TYPES = {0: "<f4", 1: "<i4", 2: "<i2", 3: "<u2", 8: "<u4"}


def read(source: Source) -> Media:
    notes = ["the stored values are used, with no rescaling, and the header is not carried over"]
    with source.open() as file:
        width, kind, height, footer, stated, version = _HEADER.unpack(file.read(_HEADER.size))
        if kind not in _TYPES:
            raise ValueError(f"unknown type of sample {kind}")
        frame_bytes = height * width * (dtype := np.dtype(_TYPES[kind])).itemsize
        stored = (footer if version >= 3 else source.size) - _HEADER.size
        check_claim(max(frame_bytes, stored), source.size - _HEADER.size)
        # Some programs state the number of frames that they meant to take.
        if (count := min(stated, stored // frame_bytes)) < stated:
            notes.append(f"it holds only {count} of the {stated} frames that its header claims")
        check_array(shape := (count, height, width, 1), dtype.itemsize)
        file.readinto(frames := np.empty(shape, dtype))  # type: ignore[attr-defined]
    return pictures.from_frames(frames, Metadata(), measured=True, notes=tuple(notes))
