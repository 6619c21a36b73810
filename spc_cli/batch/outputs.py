"""Where each input's outputs go, and the refusal of any that would destroy a file."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from spc_cli.batch.inputs import Input, is_folder
from spc_cli.batch.names import EXTRA_TAGS, OUTPUT_TAG, Identity, identity
from spc_cli.core.errors import InpaintError, OptionError
from spc_cli.job.description import PIPE, Job, Settings
from spc_cli.media import EXTENSIONS, OUTPUT_EXTENSIONS, default_extension, read, split_name
from spc_cli.media.formats import BY_EXTENSION, SIGNATURE_BYTES, identify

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

    def __init__(
        self, output: str | None, extras: Mapping[str, str], settings: Settings, *, many: bool
    ) -> None:
        self._output, self._extras, self._settings = output, extras, settings
        paths = [path for path in (output, *extras.values()) if path is not None]
        self._folders = {path for path in paths if names_folder(path, many=many)}
        if output is not None and output not in self._folders:
            _check_extension(output, settings.format)

    def output(self, source: Input) -> str:
        if self._output is not None and self._output not in self._folders:
            return self._output
        if source.path == PIPE and self._output is None:
            return PIPE
        name = _stem(source) + (OUTPUT_TAG if self._output is None else "")
        name += self._settings.format or _own_extension(source.path, self._settings.variable)
        if self._output is None:
            return str(Path(source.path).parent / name)
        return str(Path(self._output, source.subfolder, name))

    def extras(self, source: Input, output: str) -> dict[str, str]:
        paths = dict(self._extras)
        own = self._settings.format or split_name(Path(output).name)[1].lower() or ".png"
        for kind, path in self._extras.items():
            if path in self._folders:
                name = _stem(source) + EXTRA_TAGS[kind] + _extra_extension(kind, own)
                paths[kind] = str(Path(path, source.subfolder, name))
        return paths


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
        writes += [(path, f"the {kind} file of {job.input}") for kind, path in job.extras.items()]
    written: dict[Identity, str] = {}
    for path, origin in writes:
        if path in (PIPE, os.devnull):
            continue
        key = identity(path)
        if key in taken:
            raise OptionError(f"{path}: writing it would replace {taken[key]}; choose another name")
        if key in written:
            raise OptionError(
                f"{path}: both {written[key]} and {origin} would be written there; rename one, "
                "or give their common folder with -r to mirror subfolders"
            )
        written[key] = origin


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
    return split_name(Path(source.path).name)[0]


def _own_extension(path: str, variable: str | None) -> str:
    """The input's extension, unless it belies the content or cannot be written."""
    spelled = split_name(Path(path).name)[1]
    writable = spelled.lower() in OUTPUT_EXTENSIONS
    try:
        if Path(path).is_file():  # a named pipe can be read only once
            with Path(path).open("rb") as file:
                found = identify(file.read(SIGNATURE_BYTES))
            belied = (
                found.signature and found.extensions and spelled.lower() not in found.extensions
            )
            if belied or not writable:
                return default_extension(read(path, variable=variable))
    except (InpaintError, OSError):
        pass  # the job meets the same fault, and reports it
    return spelled if writable else ".png"


def _extra_extension(kind: str, own: str) -> str:
    if kind == "model":
        return ".npz"
    if kind == "mask" and own in (".npz", ".mat"):
        return ".npy"
    holds_any_array = own in BY_EXTENSION and BY_EXTENSION[own].bits is None
    return own if kind == "damaged" or (kind == "mask" and holds_any_array) else ".png"
