"""What a file becomes in memory."""

from __future__ import annotations

import io
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, BinaryIO, NamedTuple

from spc_cli.core.axes import guess_axes
from spc_cli.media.formats import SIGNATURE_BYTES, Format

if TYPE_CHECKING:
    from numpy.typing import NDArray

COMMENT_KEY = "Comment"
PREVIEW_NOTE = "its embedded preview is left out, since it would still show what was filled"


def listing(names: Iterable[str | None]) -> str | None:
    """The names as in a sentence: "a, b and c"."""
    *first, last = [name for name in dict.fromkeys(names) if name] or [""]
    return f"{', '.join(first)} and {last}" if first else last or None


class Source(NamedTuple):
    """Where to read from: a regular file, or the bytes of a pipe."""

    content: Path | bytes
    variable: str | None = None
    """The array to take from a file of several."""

    def open(self) -> BinaryIO:
        if isinstance(self.content, bytes):
            return io.BytesIO(self.content)
        return self.content.open("rb")

    @property
    def size(self) -> int:
        return len(self.content) if isinstance(self.content, bytes) else self.content.stat().st_size

    def head(self) -> bytes:
        """Enough to tell the format."""
        with self.open() as file:
            return file.read(SIGNATURE_BYTES)

    def read_bytes(self) -> bytes:
        return self.content if isinstance(self.content, bytes) else self.content.read_bytes()


@dataclass
class OutputFile:
    """Where to write to, and how. A writer adds to `notes` what the user should know."""

    file: BinaryIO
    format: Format
    quality: int | None
    notes: list[str]


class Metadata(NamedTuple):
    """What carries over from one picture format to another."""

    icc_profile: bytes | None = None
    exif: bytes | None = None
    xmp: bytes | None = None
    dpi: tuple[float, float] | None = None
    orientation: int = 1
    """The EXIF orientation that the pixels are stored in."""
    durations: tuple[float, ...] = ()
    """Milliseconds that each frame is shown."""
    plays: int = 0
    """How often an animation plays; 0 is for ever."""
    iptc: bytes | None = None
    texts: tuple[tuple[str, bytes], ...] = ()
    """Comments and captions under PNG's keys, such as "Comment" or "Author". Mostly UTF-8."""
    cicp: tuple[int, int] | None = None
    """The numbers of the primaries and the transfer curve in ITU-T H.273, unless it is sRGB."""
    geotiff: tuple[tuple[int, int, int, Any], ...] = ()
    """Code, type, count and value of the tags that put a TIFF of the same size on the map."""


class Indexed(NamedTuple):
    """A picture as a palette holds it. Entries that share a colour may differ in meaning."""

    palette: NDArray[Any]
    """A colour per row."""
    indices: NDArray[Any]


class Placement(NamedTuple):
    """Where in the world an array lies."""

    axes: tuple[int, ...]
    """The axes of the data that it places."""
    affine: NDArray[Any]
    """Square: from an entry's indices along `axes`, and a 1, to its centre in the world."""
    system: str | None = None
    """The coordinate system, such as "EPSG:32633", if the file names one."""


class Dimension(NamedTuple):
    """A named axis, as NetCDF and xarray have them."""

    name: str
    length: int
    coordinates: NDArray[Any] | None = None
    attributes: Mapping[Any, Any] = MappingProxyType({})
    """Of the coordinates."""

    def says(self, key: str) -> str:
        return str(self.attributes.get(key, "")).strip().lower()


@dataclass(frozen=True, eq=False)
class Media:
    """An array, what its axes mean, and all that is needed to write it back."""

    data: NDArray[Any]
    """In C order and native byte order. Pictures are upright. May be read-only."""
    axes: str | None = None
    """A letter per axis, such as "yx", "yxc", "tyxc" or "zyx"; None if the file does not say."""
    data_range: float | None = None
    """Full scale, such as 255 or 65535; None if the file does not say."""
    alpha: bool = False
    """Whether the last channel is opacity."""
    alpha_is_assumed: bool = False
    """Whether the file does not say so. Scanners store infrared in the same way."""
    cmyk: bool = False
    """Whether the channels are inks."""
    lossy: bool = False
    """Whether the file's compression has disturbed the values."""
    premultiplied: bool = False
    """Whether the colours are already scaled by alpha."""
    nodata: tuple[float, ...] = ()
    """Stored values that the file itself declares to mean "no data"."""
    nan_is_nodata: bool = False
    """Whether it declares NaN or infinity as its marker."""
    voids: NDArray[Any] | None = None
    """True where a mask inside the file says "no data"; broadcasts to `data`. Writers follow it."""
    filled: NDArray[Any] | None = None
    """True where the job has replaced values; broadcasts to `data`. For writers of palettes."""
    palette: NDArray[Any] | None = None
    """A colour per row, if the values are its indices. They are then `categorical`."""
    indexed: Indexed | None = None
    """How the file stored `data`, if that is the colours of a palette picture."""
    placement: Placement | None = None
    dimensions: tuple[Dimension, ...] = ()
    """One per axis, if the file names them. Times are seconds since 1970, whatever the file's."""
    measured: bool = False
    """Whether the values are measurements, to which no detail may be added, and not a picture."""
    linear: bool = False
    """Whether the values are a photograph in linear light, with no upper limit."""
    categorical: bool = False
    """Whether the file declares its values to be classes, which must never be blended."""
    period: float | None = None
    """A full turn, such as 360, if the values are directions. Their plain mean is meaningless."""
    wrap: str = ""
    """The axes that the file declares to be periodic."""
    bayer: bool = False
    """Whether the file declares a 2x2 colour mosaic."""
    variable: str | None = None
    """The name of the array in a file that names them."""
    companions: str | None = None
    """What else the file holds that only its own format can keep, such as "the sound"."""
    format: str = ""
    """The name of the format that the content was found to have, such as "PNG"."""
    name: str = "input"
    """What to call the file in messages."""
    notes: tuple[str, ...] = ()
    """What the user should know about how the file was read."""
    metadata: Metadata = Metadata()  # noqa: RUF009 (immutable)
    details: Any = None
    """Private to the module that read the file, for writing the same format again."""

    @property
    def layout(self) -> str:
        """`axes`, or the guess that the solver makes when the file does not say."""
        return guess_axes(self.data.shape) if self.axes is None else self.axes

    @property
    def channels(self) -> int:
        return self.data.shape[self.layout.index("c")] if "c" in self.layout else 1

    @property
    def has_alpha(self) -> bool:
        """Whether there is an alpha channel and `axes` still puts the channels last."""
        return self.alpha and self.layout.endswith("c")
