"""Where a stream of frames goes: a film, a folder of pictures, or any format as one array.

Each is a context manager that gives a function to call with every frame. The output appears when
the block ends, and not at all if it fails. Notes are added to the list that is passed in.
"""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from spc_cli.core.errors import InpaintError
from spc_cli.media.atomic import atomic_file, check_writable
from spc_cli.media.faults import error_context
from spc_cli.media.formats import BY_EXTENSION, Format, split_name
from spc_cli.media.limits import check_array
from spc_cli.media.metadata_transfer import carried
from spc_cli.media.model import OutputFile, listing
from spc_cli.media.video.clips import FRAME_MILLISECONDS, Clip, Frame, Still, Write, is_film
from spc_cli.media.writing import choose_format, default_extension, write


class Target(NamedTuple):
    destination: str | BinaryIO
    """A path that ends in a separator is a folder."""
    extension: str | None = None
    quality: int | None = None

    @property
    def path(self) -> str | None:
        return self.destination if isinstance(self.destination, str) else None

    @property
    def is_folder(self) -> bool:
        return (self.path or "").endswith(("/", os.sep))

    def format(self, clip: Clip) -> Format | None:
        """None for a folder. Raises what writing would raise."""
        if self.is_folder:
            choose_format(clip.first, None, self.extension, self.quality)
            check_writable(f"{self.path}.frame")
            return None
        format = choose_format(clip.outline(), self.path, self.extension, self.quality)
        if self.path is not None:
            check_writable(self.path)
        if not is_film(format):
            with error_context(self.path or clip.first.name, "cannot write"):
                check_array(clip.outline().data.shape, clip.first.data.itemsize)
        return format


def sink(clip: Clip, target: Target, notes: list[str]) -> AbstractContextManager[Write]:
    if (format := target.format(clip)) is None:
        return _folder(target, notes)
    return _film(clip, target, format, notes) if is_film(format) else _array(clip, target, notes)


@contextmanager
def _film(clip: Clip, target: Target, format: Format, notes: list[str]) -> Iterator[Write]:
    module, name = format.load(), target.path or "standard output"
    with _file_for(target) as file, ExitStack() as stack:
        output, encode = OutputFile(file, format, target.quality, notes), None

        def add(frame: Frame) -> None:
            nonlocal encode
            if isinstance(frame, Still):
                frame = _fit_for(frame, format, notes)
            with error_context(name, "cannot write"):
                encode = encode or stack.enter_context(
                    module.encoding_stills(output, frame, [clip.duration / clip.count])
                    if isinstance(frame, Still)
                    else module.encoding_film(output, clip.first.details)
                )
                encode(frame)

        yield add
        with error_context(name, "cannot write"):
            stack.close()
    if not clip.is_timed:
        notes.append(
            f"the frames have no times, so {name} shows {1000 / FRAME_MILLISECONDS:g} a second"
        )


def _fit_for(frame: Still, format: Format, notes: list[str]) -> Still:
    media, data, lost, remarks = carried(frame.media, frame.media.data, format, is_own=False)
    remarks += [f"{format.name} has no place for {listing(lost)}"] if lost else []
    notes[:] = dict.fromkeys([*notes, *remarks])
    return replace(frame, media=replace(media, data=data))


@contextmanager
def _file_for(target: Target) -> Iterator[BinaryIO]:
    """A muxer seeks, so a pipe gets the film from a temporary file."""
    path = target.path
    if path is not None and not (Path(path).is_fifo() or Path(path).is_char_device()):
        with atomic_file(path) as file:
            yield file
        return
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        file = stack.enter_context(Path(folder, "film").open("x+b"))
        yield file
        pipe = target.destination
        pipe = stack.enter_context(Path(pipe).open("wb")) if isinstance(pipe, str) else pipe
        file.seek(0)
        shutil.copyfileobj(file, pipe)
        pipe.flush()


@contextmanager
def _array(clip: Clip, target: Target, notes: list[str]) -> Iterator[Write]:
    frames, times = [], []

    def add(frame: Frame) -> None:
        frames.append(frame.pixels())
        times.append((frame.time, frame.duration))

    yield add
    media = clip.outline(len(frames)) if len(frames) > 1 else clip.first
    data = np.stack(frames).reshape(media.data.shape)
    frames.clear()
    durations = 1000 * np.diff([*(start for start, _ in times), sum(times[-1])])
    timing = tuple(durations.round(6).tolist()) if clip.is_timed else media.metadata.durations
    metadata = media.metadata._replace(durations=timing)
    media = replace(media, data=data, metadata=metadata)
    if not clip.is_timed and clip.first.details is None:
        media = replace(media, format="")  # one file's format says nothing of the whole stack
    notes += write(media, data, target.destination, format=target.extension, quality=target.quality)


@contextmanager
def _folder(target: Target, notes: list[str]) -> Iterator[Write]:
    folder = Path(str(target.path))
    made = [path for path in (folder, *folder.parents) if not path.exists()]
    try:
        with error_context(str(folder), "cannot write"):
            folder.mkdir(parents=True, exist_ok=True)
            staging = tempfile.TemporaryDirectory(".tmp", ".", folder)
        with staging as staged:
            yield lambda frame: _write_still(frame, Path(staged), target, notes)
            for path in sorted(Path(staged).iterdir()):
                path.replace(folder / path.name)
    except BaseException:
        with suppress(OSError):
            for path in made:
                path.rmdir()
        raise


def _write_still(frame: Frame, folder: Path, target: Target, notes: list[str]) -> None:
    assert isinstance(frame, Still)
    assert frame.path is not None
    stem, own = split_name(frame.path.name)
    extension = target.extension or default_extension(frame.media)
    path = folder / (stem + extension)
    if path.exists():
        raise InpaintError(f"{frame.path}: another frame is also called {stem}; rename one")
    same_format = BY_EXTENSION.get(extension.lower()) == BY_EXTENSION[own.lower()]
    try:
        if same_format and not frame.is_painted and target.quality is None:
            with atomic_file(path) as file:
                file.write(frame.path.read_bytes())
        else:
            said = write(frame.media, frame.media.data, path, quality=target.quality)
            notes[:] = dict.fromkeys([*notes, *said])
    except InpaintError as error:  # it names the hidden folder
        raise InpaintError(str(error).replace(str(folder), str(Path(str(target.path))))) from error
