"""Where each input's outputs go, and the refusal of any that would destroy a file."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from unicodedata import normalize

from spc_cli.batch.inputs import Input, Paths, is_folder
from spc_cli.batch.names import EXTRA_TAGS, OUTPUT_TAG, Identity, identity, media_by_stem
from spc_cli.core.errors import InpaintError, OptionError
from spc_cli.core.paths import ignores_case
from spc_cli.job.description import PIPE, Extras, Job, Settings
from spc_cli.media import EXTENSIONS, OUTPUT_EXTENSIONS, default_extension, read, split_name
from spc_cli.media.formats import BY_EXTENSION, identify
from spc_cli.media.model import Source
from spc_cli.media.video.clips import film_format, is_film, open_clip

_FILE_EXTENSIONS = EXTENSIONS | {".pdf", ".svg"}


def names_folder(path: str, *, many: bool) -> bool:
    """Whether an output path stands for a folder. `many` says that the run is a batch."""
    if path.endswith(("/", os.sep)) or is_folder(path):
        return True
    extension = split_name(Path(path).name)[1].lower()
    is_file = path == PIPE or os.path.exists(path) or extension in _FILE_EXTENSIONS  # noqa: PTH110
    if many and is_file:
        raise OptionError(f"{path}: one file cannot take a whole batch; name a folder, as in out/")
    return many or not (is_file or extension)


class Destinations:
    """Turns -o and the options for further outputs into file names."""

    def __init__(self, paths: Paths, settings: Settings, *, many: bool) -> None:
        self._output, self._extras, self._settings = paths.output, paths.extras, settings
        self._many = many
        outputs = filter(None, (paths.output, *paths.extras))
        self._folders = {path for path in outputs if names_folder(path, many=many)}
        if paths.output is not None and paths.output not in self._folders:
            _check_extension(paths.output, settings.format)

    def output(self, source: Input) -> str:
        if self._output is not None and self._output not in self._folders:
            return self._output
        if source.path == PIPE and self._output is None:
            return PIPE
        if source.is_sequence:
            return self._of_sequence(source)
        name = _stem(source) + (OUTPUT_TAG if self._output is None else "")
        name += self._settings.format or _own_extension(source.path, self._settings.variable)
        if self._output is None:
            return str(Path(source.path).parent / name)
        return str(Path(self._output, source.subfolder, name))

    def extras(self, source: Input, output: str) -> Extras:
        paths = self._extras.given()
        own = self._settings.format or split_name(Path(output).name)[1].lower() or ".png"
        for kind, path in self._extras.given().items():
            if path in self._folders and source.is_sequence and kind in ("mask", "damaged"):
                paths[kind] = self._frames_folder(path, source)
            elif path in self._folders:
                name = _stem(source) + EXTRA_TAGS[kind] + _extra_extension(kind, own)
                paths[kind] = str(Path(path, source.subfolder, name))
        return Extras(**paths)

    def _of_sequence(self, source: Input) -> str:
        """A folder, which ends in a separator, unless --format asks for a video."""
        format = self._settings.format
        extension = format if format and is_film(BY_EXTENSION[format]) else os.sep
        if self._output is None:
            spelled = os.path.normpath(source.path)
            is_nameless = Path(spelled).name in ("", "..")
            folder = Path(spelled).resolve() if is_nameless else source.path
            return f"{Path(folder)}{OUTPUT_TAG}{extension}"
        if extension == os.sep:
            return self._frames_folder(self._output, source)
        return str(Path(self._output, source.subfolder, source.stem + extension))

    def _frames_folder(self, path: str, source: Input) -> str:
        folder = Path(path, source.subfolder, source.stem) if self._many else Path(path)
        return f"{folder}{os.sep}"


def is_written(job: Job) -> bool:
    """Whether each output exists: a file, or a folder with a picture for each frame."""
    masks = {split_name(Path(path).name)[0] for path in (job.mask, job.ignore) if path}

    def exists(path: str) -> bool:
        if not (path.endswith(os.sep) and is_folder(path)):
            return os.path.isfile(path)  # noqa: PTH113 (never raises)
        return media_by_stem(Path(job.input)).keys() - masks <= media_by_stem(Path(path)).keys()

    return all(map(exists, (job.output, *job.extras.given().values())))


def refuse_overwrites(jobs: Iterable[Job], table: str | None) -> None:
    """No output may land on an input, a mask, a reference or another output."""
    taken: dict[Identity, str] = {}
    writes = [] if table is None else [(table, "--csv")]
    for job in jobs:
        masks = (("mask", job.mask), ("mask", job.ignore))
        for role, path in (("reference", job.reference), *masks, ("input", job.input)):
            if path is not None and path != PIPE:
                taken[identity(path)] = f"the {role} {path}"
        writes.append((job.output, job.input))
        writes += [
            (path, f"the {kind} file of {job.input}") for kind, path in job.extras.given().items()
        ]
    written: dict[Identity, str] = {}
    spellings: dict[str, Identity] = {}
    for path, origin in writes:
        if path in (PIPE, os.devnull):
            continue
        key = identity(path)
        namesake = spellings.setdefault(normalize("NFC", os.path.realpath(path)).lower(), key)
        if namesake != key and ignores_case(path):
            key = namesake
        # A file in a folder of frames or of masks may be one of them.
        folder = str(Path(path).parent)
        inside = identity(folder) if _is_frame_name(path) and is_folder(folder) else None
        if inside in taken and not path.endswith(os.sep):
            raise OptionError(
                f"{path}: it would lie among the frames of {taken[inside]}; choose another folder"
            )
        if key in taken:
            raise OptionError(f"{path}: writing it would replace {taken[key]}; choose another name")
        if key in written:
            raise OptionError(
                f"{path}: both {written[key]} and {origin} would be written there; rename one, "
                "or give their common folder with -r to mirror subfolders"
            )
        written[key] = origin


def _is_frame_name(path: str) -> bool:
    format = BY_EXTENSION.get(split_name(Path(path).name)[1].lower())
    return format is not None and not is_film(format)


def _check_extension(output: str, format: str | None) -> None:
    extension = split_name(Path(output).name)[1].lower()
    if format and extension in EXTENSIONS and BY_EXTENSION[extension] != BY_EXTENSION[format]:
        raise OptionError(f"--format {format[1:]} contradicts the name {output}; drop one of them")
    if not format and extension and extension not in OUTPUT_EXTENSIONS:
        raise OptionError(
            f"{output}: cannot write {extension} files; end a folder's name with /, "
            f"or use one of {' '.join(sorted(OUTPUT_EXTENSIONS))}"
        )


def _stem(source: Input) -> str:
    if source.path == PIPE:
        raise OptionError("standard input has no name to take into a folder; name each output file")
    return source.stem


def _own_extension(path: str, variable: str | None) -> str:
    """The input's extension, unless it belies the content or cannot be written."""
    spelled = split_name(Path(path).name)[1]
    writable = spelled.lower() in OUTPUT_EXTENSIONS
    with suppress(InpaintError, OSError):  # the job meets the same fault, and reports it
        if Path(path).is_file():  # a named pipe can be read only once
            found = identify(Source(Path(path)).head())
            own = found.extensions if found.signature else ()
            if not writable or (own and spelled.lower() not in own):
                first = open_clip(path, path).first if film_format(path) else None
                return default_extension(first or read(path, variable=variable))
    return spelled if writable else ".png"


def _extra_extension(kind: str, own: str) -> str:
    if kind == "model":
        return ".npz"
    if kind == "mask" and own in (".npz", ".mat"):
        return ".npy"
    holds_any_array = own in BY_EXTENSION and BY_EXTENSION[own].bits is None
    return own if kind == "damaged" or (kind == "mask" and holds_any_array) else ".png"
