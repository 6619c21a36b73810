"""The files that the command's arguments stand for."""

import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from spc_cli.batch.names import EXTRA_TAGS, MASK_TAG, OUTPUT_TAG, Identity, identity, media_by_stem
from spc_cli.core.errors import InpaintError, OptionError
from spc_cli.job.description import PIPE, Extras
from spc_cli.media import split_name

_SYSTEM_FOLDERS = ("__MACOSX", "@eaDir", "$RECYCLE.BIN", "System Volume Information")


class Paths(NamedTuple):
    """As given. Each may be a file or a folder, except the table of --csv."""

    inputs: Sequence[str]
    output: str | None = None
    mask: str | None = None
    reference: str | None = None
    extras: Extras = Extras()
    csv: str | None = None
    ignore: str | None = None
    recursive: bool = False
    skip_existing: bool = False
    paint: bool = False

    @property
    def is_batch(self) -> bool:
        return len(self.inputs) > 1 or is_folder(self.inputs[0])


class Input(NamedTuple):
    path: str
    subfolder: str = ""
    """Its place below the folder that was named, mirrored for outputs, masks and references."""
    fault: str | None = None
    """Why this is a folder that gave no files."""
    is_sequence: bool = False
    """Whether it is a folder that holds the frames of one video."""

    @property
    def name(self) -> str:
        return Path(os.path.abspath(self.path)).name  # noqa: PTH100 ("." has one too)

    @property
    def stem(self) -> str:
        return self.name if self.is_sequence else split_name(self.name)[0]


def is_folder(path: str | None) -> bool:
    return path is not None and path != PIPE and os.path.isdir(path)  # noqa: PTH112 (never raises)


def find_inputs(paths: Paths, note: Callable[[str], None], *, sequence: bool) -> list[Input]:
    """Named files, and the media in named folders, less what the run reads or writes otherwise.

    Under `sequence`, a folder is one input.
    """
    masks = [path for path in (paths.mask, paths.ignore) if path is not None]
    # An output that is a file is not reserved: it stays an input, and replacing it is refused.
    others = (*masks, paths.reference, *filter(is_folder, (paths.output, *paths.extras)))
    reserved = {identity(path) for path in others if path is not None}
    found: dict[str, Input] = {}
    for argument in paths.inputs:
        if is_folder(argument):
            beside = identity(argument) in map(identity, masks)
            if sequence and beside:
                raise OptionError(
                    f"{argument}: under --sequence the masks need a folder of their own"
                )
            for source in _scan(Path(argument), Path(), reserved, paths.recursive, beside):
                source = _its_folder(source) if sequence and source.fault is None else source
                found.setdefault(source.path, source)
        elif sequence and (argument == PIPE or os.path.exists(argument)):  # noqa: PTH110
            raise OptionError(f"{argument}: --sequence needs a folder of frames; name that instead")
        elif len(paths.inputs) > 1 and any(_is_mask(argument, mask) for mask in masks):
            # A pattern such as *.png brings in the masks too.
            note(f"{argument} is a mask, so it is not taken as an input")
        else:
            found.setdefault(os.path.normpath(argument), Input(argument))
    if not found:
        raise InpaintError(
            f"{' '.join(paths.inputs)}: no input found; a folder gives its images, videos and "
            f"arrays by their extension, except hidden files, NAME{MASK_TAG}.* and "
            f"NAME{OUTPUT_TAG}.*" + ("" if paths.recursive else "; -r looks in subfolders")
        )
    return list(found.values())


def _its_folder(frame: Input) -> Input:
    return Input(str(Path(frame.path).parent), str(Path(frame.subfolder).parent), is_sequence=True)


def _is_mask(path: str, mask: str) -> bool:
    if split_name(Path(path).name)[0].endswith(MASK_TAG) and is_folder(mask):
        return identity(Path(path).parent) == identity(mask)
    return identity(path) == identity(mask)


def _scan(
    root: Path, subfolder: Path, reserved: set[Identity], recursive: bool, masks_beside: bool
) -> Iterator[Input]:
    folder = root / subfolder
    try:
        names = list(_inputs_in(folder, masks_beside=masks_beside))
        children = sorted(filter(Path.is_dir, folder.iterdir())) if recursive else []
    except OSError as error:
        yield Input(str(folder), str(subfolder), f"{folder}: cannot list it: {error.strerror}")
        return
    for name in names:
        if identity(folder / name) not in reserved:
            yield Input(str(folder / name), str(subfolder))
    for child in children:
        litter = child.name.startswith(".") or child.name in _SYSTEM_FOLDERS
        litter |= child.name.endswith(OUTPUT_TAG)  # the frames that --sequence wrote
        if not (litter or child.is_symlink() or identity(child) in reserved):
            yield from _scan(root, subfolder / child.name, reserved, recursive, masks_beside)


def _inputs_in(folder: Path, *, masks_beside: bool) -> Iterator[str]:
    stems = media_by_stem(folder)
    for stem, names in stems.items():
        if stem.endswith(OUTPUT_TAG) or (masks_beside and stem.endswith(MASK_TAG)):
            continue
        # face_mask.jpg is a photograph like any other, unless there is a face.jpg.
        if any(stem.endswith(tag) and stem[: -len(tag)] in stems for tag in EXTRA_TAGS.values()):
            continue
        if masks_beside and stem + MASK_TAG not in stems:  # then a.png is the mask of a.jpg
            names = [name for name in names if not name.lower().endswith(".png")] or names
        yield from names
