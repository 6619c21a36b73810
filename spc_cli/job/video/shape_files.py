"""A folder with a file of shapes for each frame, as detectors and labelling tools write it."""

import re
from collections.abc import Callable
from pathlib import Path
from unicodedata import normalize

from spc_cli.core.errors import InpaintError
from spc_cli.masks.shapes import LIST_EXTENSIONS, annotates
from spc_cli.media import split_name
from spc_cli.media.video.clips import Clip, frame_files

_NO_SHAPES = b"\n"


def shape_files(folder: Path, clip: Clip) -> Callable[[int, str], str | bytes] | None:
    """From a frame's number and name to its file. None if the folder holds pictures instead.

    Files that are named after the frames may leave some out, and so may Ultralytics' VIDEO_1.txt,
    VIDEO_2.txt and so on. Others count in their numbers' order.
    """
    files = {
        _stem(path): str(path)
        for path in sorted(folder.iterdir())
        if path.suffix.lower() in LIST_EXTENSIONS and not path.name.startswith(".")
    }
    frames, pictures = Path(clip.first.name), frame_files(folder)
    pairs = ((Path(files[_stem(path)]), path) for path in pictures if _stem(path) in files)
    if not files or (pictures and not any(annotates(*p, frames / p[1].name) for p in pairs)):
        return None
    if frames.is_dir() and any(_stem(path) in files for path in frame_files(frames)):
        return lambda _, name: files.get(_stem(Path(name)), _NO_SHAPES)
    matches = (re.fullmatch(rf"{re.escape(_stem(frames))}_(0|[1-9]\d*)", stem) for stem in files)
    own = {int(match[1]): files[match[0]] for match in matches if match}
    if own and min(own) > 0 and max(own) <= clip.count:
        return lambda number, _: own.get(number + 1, _NO_SHAPES)
    numbers = {path: [int(n) for n in re.findall(r"\d+", stem)] for stem, path in files.items()}
    ordered = sorted(filter(numbers.get, numbers), key=numbers.__getitem__)
    if len(ordered) != clip.count and len(ordered) != (count := sum(1 for _ in clip.frames())):
        raise InpaintError(
            f"{folder}: it has {len(ordered)} numbered files but {clip.first.name} has {count} "
            f"frames; give one for each frame, or count them from {_stem(frames)}_1"
        )
    return lambda number, _: ordered[number] if number < len(ordered) else _NO_SHAPES


def _stem(path: Path) -> str:
    return normalize("NFC", split_name(path.name)[0])
