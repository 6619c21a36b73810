"""How a film's pictures are to be shown, as its first frame tells."""

import re
from collections.abc import Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import av
import numpy as np

from spc_cli.core.types import Box
from spc_cli.media.video import planes
from spc_cli.media.video.damage import logged

# The signs of a display matrix's upper left corner -> the EXIF orientation that means the same.
_ORIENTATIONS = {
    (-1, 0, 0, 1): 2, (-1, 0, 0, -1): 3, (1, 0, 0, -1): 4, (0, 1, 1, 0): 5,
    (0, 1, -1, 0): 6, (0, -1, -1, 0): 7, (0, -1, 1, 0): 8,
}  # fmt: skip
# The orientation -> the filters that turn such a frame upright.
_TURNS = {
    2: ["hflip"], 3: ["hflip", "vflip"], 4: ["vflip"], 5: ["transpose=cclock_flip"],
    6: ["transpose=clock"], 7: ["transpose=clock_flip"], 8: ["transpose=cclock"],
}  # fmt: skip
_COLOUR_TAGS = ("color_primaries", "color_trc", "colorspace", "color_range")


class Display(NamedTuple):
    size: tuple[int, int]
    """Width and height as stored."""
    format: str
    colour: Mapping[str, int] = {}
    """The colour tags, under the names that frames and encoders have for them."""
    pixel_aspect: Fraction = Fraction(1)
    siting: str = "unspecified"
    """Where colour samples lie among their pixels."""
    fields: str = "P"
    """T or B if the top or the bottom field comes first; P for whole frames."""
    side_data: Mapping[str, bytes] = {}
    """By FFmpeg's names, such as "MASTERING_DISPLAY_METADATA"."""
    aperture: Box | None = None
    """The clean aperture: the stored rows and columns that are shown, unless all are."""

    @property
    def matrix(self) -> list[int] | None:
        stored = self.side_data.get("DISPLAYMATRIX")
        return None if stored is None else np.frombuffer(stored, np.int32).tolist()

    @property
    def orientation(self) -> int:
        signs = np.sign(self.matrix or [0] * 9)[[0, 1, 3, 4]]
        return _ORIENTATIONS.get(tuple(signs.tolist()), 1)

    def baked(self, *, crop: bool, turn: bool) -> tuple[list[str], "Display"]:
        """The filters that crop the frames themselves and turn them upright, and their result."""
        filters, result = [], self
        if crop and self.aperture:
            rows, columns = self.aperture
            width, height = columns.stop - columns.start, rows.stop - rows.start
            filters.append(f"crop={width}:{height}:{columns.start}:{rows.start}:exact=1")
            result = result._replace(size=(width, height), aperture=None)
        if turn and self.orientation > 1:
            filters += _TURNS[self.orientation]
            side_data = {
                key: data for key, data in self.side_data.items() if key != "DISPLAYMATRIX"
            }
            result = result._replace(side_data=side_data)
        if turn and self.orientation > 4:
            # Colour that is halved along one axis only cannot be turned as it is.
            format = re.sub("422|440", "444", planes.planar(av.VideoFormat(self.format)))
            size, aspect = result.size[::-1], 1 / self.pixel_aspect
            result = result._replace(size=size, format=format, pixel_aspect=aspect, fields="P")
        return filters, result


def display_of(stream: Any, frame: Any, aperture: Box | None) -> Display:
    # PyAV has no attribute for the siting or for a frame's field order, but this filter logs both.
    graph = filter_chain(frame, ["showinfo=checksum=0"])
    with logged(av.logging.INFO) as lines:
        graph.push(frame)
        graph.pull()
    shown = dict(re.findall(r" (cl|i):(\w+)", "".join(line[2] for line in lines)))
    side_data = {kind.name: bytes(data) for kind, data in frame.side_data.items()}
    # Camcorders put a block of their own there, after its 16-byte identifier.
    if side_data.get("SEI_UNREGISTERED", b"")[16:20] == b"MDPM":
        side_data["AVCHD"] = b""
    return Display(
        (frame.width, frame.height),
        frame.format.name,
        {key: int(getattr(frame, key)) for key in _COLOUR_TAGS},
        Fraction(stream.sample_aspect_ratio or 1),
        shown.get("cl", "unspecified"),
        shown.get("i", "T" if frame.interlaced_frame else "P"),
        side_data,
        aperture,
    )


def filter_chain(like: Any, filters: list[str]) -> Any:
    """A graph that passes frames of the size and format of `like` through FFmpeg's `filters`."""
    graph = av.filter.Graph()
    source = graph.add(
        "buffer",
        f"video_size={like.width}x{like.height}:pix_fmt={like.format.name}:"
        f"time_base={like.time_base or 1}:colorspace={like.colorspace}:range={like.color_range}",
    )
    steps = (graph.add(*text.split("=", 1)) for text in filters)
    graph.link_nodes(source, *steps, graph.add("buffersink")).configure()
    return graph
