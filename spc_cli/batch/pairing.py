"""Finding each input's mask and reference."""

from collections.abc import Set
from pathlib import Path

from spc_cli.batch.inputs import Input, is_folder
from spc_cli.batch.names import EXTRA_TAGS, MASK_TAG, Identity, identity, media_by_stem
from spc_cli.core.errors import InpaintError
from spc_cli.media import split_name


class Partners:
    """One file for all inputs, or a folder whose files pair with them by name."""

    def __init__(self, role: str, path: str | None, inputs: Set[Identity]) -> None:
        """`role` is "mask" or "reference". None of `inputs` is taken from a folder as a partner."""
        self._role = role
        self._path = path
        self._is_folder = is_folder(path)
        self._inputs = inputs
        self._listings: dict[Path, dict[str, list[str]]] = {}

    def of(self, source: Input) -> str | None:
        if self._path is None or not self._is_folder:
            return self._path
        folder, name = Path(self._path, source.subfolder), Path(source.path).name
        if folder not in self._listings:
            self._listings[folder] = media_by_stem(folder) if folder.is_dir() else {}
        own = split_name(name)[0]
        tags = (MASK_TAG, "") if self._role == "mask" else ("",)
        # What --save-damaged wrote pairs as its original does.
        for stem in (own.removesuffix(EXTRA_TAGS["damaged"]), own):
            for tag in tags:
                listed = self._listings[folder].get(stem + tag, [])
                names = [other for other in listed if identity(folder / other) not in self._inputs]
                if name in names or len(names) == 1:
                    return str(folder / (name if name in names else names[0]))
                if names:
                    raise InpaintError(
                        f"{source.path}: {' and '.join(names)} in {folder} could each be its "
                        f"{self._role}; keep one"
                    )
        expected = " or ".join(f"{own}{tag}.png" for tag in reversed(tags))
        raise InpaintError(
            f"{source.path}: no {self._role} for it in {folder}; "
            f"name one {expected}, with any supported extension"
        )
