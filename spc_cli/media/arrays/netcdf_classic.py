"""Whether a classic NetCDF file is whole. The library would read its lost end as zeros."""

import math
import os
from pathlib import Path

_ITEM_BYTES = dict(enumerate((1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8), 1))


def check_length(path: Path) -> None:
    """Walks the header, whose counts and offsets are wider in versions 2 and 5."""
    with path.open("rb") as file:
        magic, length = file.read(4), path.stat().st_size
        if not magic.startswith(b"CDF"):
            return
        wide = 8 if magic[3] == 5 else 4

        def number(size: int = wide) -> int:
            if file.tell() + size > length:
                raise EOFError("its header ends too early")
            return int.from_bytes(file.read(size))

        def skip(item_bytes: int = 1) -> None:
            file.seek(_padded(number() * item_bytes), os.SEEK_CUR)

        def entries() -> range:
            number(4)
            return range(number())

        def skip_attributes() -> None:
            for _ in entries():
                skip()
                skip(_ITEM_BYTES[number(4)])

        records, sides = number(), []
        for _ in entries():
            skip()
            sides.append(number())
        skip_attributes()
        ends, slabs = [0], []
        for _ in entries():
            skip()
            shape = [sides[number()] for _ in range(number())]
            skip_attributes()
            size = _ITEM_BYTES[number(4)] * math.prod(side or 1 for side in shape)
            number()
            end = number(4 if magic[3] == 1 else 8) + size
            if 0 in shape:  # it lies along the record dimension
                slabs.append((end, size))
            else:
                ends.append(end)
    if 0 < records < 256**wide - 1:  # the largest count means "as many as there are"
        stride = sum(_padded(size) if len(slabs) > 1 else size for _, size in slabs)
        ends += [end + (records - 1) * stride for end, _ in slabs]
    if length < max(ends):
        raise EOFError(f"it has {length:,} of {max(ends):,} bytes")


def _padded(size: int) -> int:
    return size + -size % 4
