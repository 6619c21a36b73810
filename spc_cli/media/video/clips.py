"""A video as a stream of frames, whether it is a film, a folder of pictures or an array.

Rows and columns are as displayed. Only a film needs PyAV.
"""

import re
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Protocol

import numpy as np

from spc_cli.core.errors import InpaintError
from spc_cli.core.types import Array, Box
from spc_cli.media.formats import (
    BY_EXTENSION,
    BY_NAME,
    EXTENSIONS,
    Format,
    identify,
    refuse_unsupported,
    split_name,
)
from spc_cli.media.model import Media, Source
from spc_cli.media.reading import read

WHOLE: Box = (slice(None), slice(None))
FRAME_MILLISECONDS = 40.0  # for frames that come without times


class Frame(Protocol):
    """One frame. With `headroom`, values are scaled so that those beyond black and white fit."""

    time: float
    """Seconds after the first frame."""
    duration: float

    def pixels(self, box: Box = WHOLE, *, headroom: bool = False) -> Array:
        """Rows, columns and channels: grey, RGB or RGBA. Do not write to it."""

    def paint(self, box: Box, pixels: Array, where: Array, *, headroom: bool = False) -> None:
        """Replace the entries of the box that `where` marks; it broadcasts to `pixels`."""

    def preview(self) -> Array:
        """Some view of the whole frame that costs nothing, enough to tell shots apart."""


Write = Callable[[Frame], None]


@dataclass
class Still:
    """A frame that is an array."""

    media: Media
    time: float
    duration: float
    path: Path | None = None
    is_painted: bool = False

    def pixels(self, box: Box = WHOLE, *, headroom: bool = False) -> Array:
        return np.atleast_3d(self.media.data)[box]

    def paint(self, box: Box, pixels: Array, where: Array, *, headroom: bool = False) -> None:
        self.media, self.is_painted = replace(self.media, data=self.media.data.copy()), True
        np.copyto(self.pixels(box), pixels, where=where)

    def preview(self) -> Array:
        return self.media.data


@dataclass(frozen=True)
class Clip:
    first: Media
    """The first frame, with axes "yx" or "yxc", and what is known of the whole file."""
    count: int
    """A film may turn out a few frames shorter, since not every packet is shown."""
    duration: float
    frames: Callable[[], Generator[Frame, None, None]]
    """Starts a new pass. Its errors name the file."""
    block: tuple[int, int] = (1, 1)
    """The rows and columns of a frame, or of a field, that share a colour sample."""
    field_axis: int | None = None
    """In interlaced video, the axis of a frame along which the two fields alternate."""
    is_timed: bool = True
    """Whether the times are the file's own."""

    def outline(self, count: int | None = None) -> Media:
        """All frames as one array, which has their shape and no values."""
        shape = (count or self.count, *self.first.data.shape)
        nothing = np.broadcast_to(self.first.data.dtype.type(0), shape)
        axes = "t" + self.first.layout
        return replace(self.first, data=nothing, axes=axes, voids=None, placement=None)

    def picture(self, pixels: Array) -> Media:
        """Rows, columns and channels, laid out and described as `first` is."""
        return replace(self.first, data=pixels if "c" in self.first.layout else pixels[..., 0])

    def as_stills(self) -> "Clip":
        """The same frames as arrays, for an output that has no use for a film's planes."""

        def frames() -> Generator[Frame, None, None]:
            for frame in self.frames():
                if not isinstance(frame, Still):
                    frame = Still(self.picture(frame.pixels()), frame.time, frame.duration)
                yield frame

        return replace(self, frames=frames, block=(1, 1))


def is_film(format: Format | None) -> bool:
    return format is not None and format.module == "video.file"


def film_format(source: str | Path | bytes) -> Format | None:
    """The format of a video file, by its content. None for all else, a named pipe included."""
    try:
        if not isinstance(source, bytes) and not Path(source).is_file():
            return None
        content = Source(source if isinstance(source, bytes) else Path(source))
        refuse_unsupported(head := content.head())
    except (OSError, InpaintError):
        return None  # reading meets the same fault, and reports it
    if (format := identify(head)).signature:
        return format if is_film(format) else None
    # Many streams start with no signature, so the decoder is asked, unless the name is a picture's.
    named = None if isinstance(source, bytes) else BY_EXTENSION.get(Path(source).suffix.lower())
    if named is not None and not is_film(named):
        return None
    try:
        return BY_NAME["video"] if BY_NAME["video"].load().is_video(content) else None
    except InpaintError:
        return named  # reading it names the extra to install


def open_clip(
    source: str | bytes, name: str, variable: str | None = None, without: Sequence[str] = ()
) -> Clip:
    """A film or a folder, read on demand. Any other file is read whole, and cut into frames.

    The files in `without` are no frames, even if they lie in the folder.
    """
    if isinstance(source, str) and Path(source).is_dir():
        others = {Path(path).resolve() for path in without}
        paths = [path for path in frame_files(Path(source)) if path.resolve() not in others]
        return _folder(paths, name, variable)
    if format := film_format(source):
        content = source if isinstance(source, bytes) else Path(source)
        return format.load().open_clip(Source(content, variable), name, format)
    return array_clip(read(source, name=name, variable=variable))


def array_clip(media: Media) -> Clip:
    """A picture is one frame. In a stack, the first axis is time."""
    is_stack = media.layout not in ("yx", "yxc")
    stack, axes = (media.data, media.layout[1:]) if is_stack else (media.data[None], media.layout)
    if axes not in ("yx", "yxc"):
        raise InpaintError(f"{media.name}: shape {stack.shape} is not that of a video's frames")
    durations = media.metadata.durations
    if not (is_timed := len(durations) == len(stack) and all(durations)):
        durations = (FRAME_MILLISECONDS,) * len(stack)
    times = np.cumsum([0, *durations]) / 1000

    def frames() -> Generator[Frame, None, None]:
        for data, time, duration in zip(stack, times, durations, strict=False):
            yield Still(replace(media, data=data, axes=axes), float(time), duration / 1000)

    first = replace(media, data=stack[0], axes=axes)
    return Clip(first, len(stack), float(times[-1]), frames, is_timed=is_timed)


def frame_files(folder: Path) -> list[Path]:
    """A folder's media files in natural order: 2.png comes before 10.png."""

    def order(path: Path) -> tuple[list[int | str], str]:
        parts = re.split(r"(\d+)", split_name(path.name)[0].casefold())
        return [int(part) if odd % 2 else part for odd, part in enumerate(parts)], path.name

    listed = (path for path in folder.iterdir() if not path.name.startswith("."))
    named = (path for path in listed if split_name(path.name)[1].lower() in EXTENSIONS)
    return sorted(filter(Path.is_file, named), key=order)


def _folder(paths: list[Path], name: str, variable: str | None) -> Clip:
    if not paths:
        raise InpaintError(f"{name}: the folder holds no frames; put one picture in it for each")
    seconds = FRAME_MILLISECONDS / 1000

    def picture(path: Path) -> Media:
        media = read(path, variable=variable, name=str(Path(name, path.name)))
        if media.layout not in ("yx", "yxc"):
            raise InpaintError(f"{media.name}: it is not one frame; move it out of the folder")
        return media

    def frames() -> Generator[Frame, None, None]:
        for number, path in enumerate(paths):
            yield Still(picture(path), number * seconds, seconds, path)

    first = replace(picture(paths[0]), name=name, details=None)
    return Clip(first, len(paths), len(paths) * seconds, frames, is_timed=False)
