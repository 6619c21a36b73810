"""The picture that coordinates refer to: the axes x and y of an input."""

from typing import NamedTuple

import numpy as np

from spc_cli.core.errors import InpaintError
from spc_cli.core.types import Array, Box
from spc_cli.media import Media


class Plane(NamedTuple):
    name: str
    layout: str
    height: int
    width: int

    @classmethod
    def of(cls, media: Media, notes: list[str]) -> "Plane":
        layout, shape = media.layout, media.data.shape
        if "x" not in layout or "y" not in layout:
            raise InpaintError(
                f"{media.name}: coordinates need the axes x and y, and its axes are {layout}; "
                "name them with --axes, or give a mask"
            )
        y, x = layout.index("y"), layout.index("x")
        if media.axes is None and layout not in ("yx", "yxc"):
            notes.append(f"x is taken as axis {x} and y as axis {y}; choose with --axes")
        return cls(media.name, layout, shape[y], shape[x])

    def blank(self, window: Box) -> tuple[Array, Array, tuple[int, int]]:
        """Nothing marked in `window`; a view of that as rows and columns; and its top left cell."""
        y, x = self.layout.index("y"), self.layout.index("x")
        rows, columns = range(self.height)[window[y]], range(self.width)[window[x]]
        shape = [1] * len(self.layout)
        shape[y], shape[x] = len(rows), len(columns)
        marked = np.zeros(shape, bool)
        sheet = marked.reshape(shape[min(y, x)], shape[max(y, x)])
        return marked, sheet if y < x else sheet.T, (rows.start, columns.start)
