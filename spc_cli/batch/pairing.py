"""Finding each input's mask and reference."""

from collections.abc import Set
from pathlib import Path
from unicodedata import normalize

from spc_cli.batch.inputs import Input, is_folder
from spc_cli.batch.names import EXTRA_TAGS, MASK_TAG, Identity, identity, media_by_stem
from spc_cli.core.errors import InpaintError
from spc_cli.job.description import PIPE
from spc_cli.masks.shapes import LIST_EXTENSIONS, annotates
from spc_cli.media import EXTENSIONS, split_name
from spc_cli.media.video.clips import film_format

# Formats that often hold frames. A video file is known by its content.
_ANIMATIONS = (".gif", ".apng")


class Partners:
    """One file for all inputs, or a folder whose files pair with them by name.

    A video with no file of its name there takes a folder of frames: the subfolder of its name or,
    if it is the only input, the folder itself.
    """

    def __init__(
        self,
        role: str,
        path: str | None,
        inputs: Set[Identity],
        *,
        many: bool,
        optional: bool = False,
    ) -> None:
        """`role` is "mask" or "reference". None of `inputs` is taken from a folder as a partner.

        If it is `optional`, an input may have none.
        """
        self._role, self._path, self._inputs, self._many = role, path, inputs, many
        self._is_folder, self._optional = is_folder(path), optional
        self._tags = (MASK_TAG, "") if role == "mask" else ("",)
        self._listings: dict[tuple[Path, frozenset[str]], dict[str, list[str]]] = {}

    def of(self, source: Input) -> str | None:
        if self._path is None or not self._is_folder:
            return self._path
        folder = Path(self._path, source.subfolder)
        # A picture wins over a list of pixels, since a.txt is often a caption.
        kinds = [EXTENSIONS, LIST_EXTENSIONS] if self._role == "mask" else [EXTENSIONS]
        for extensions in kinds:
            if found := self._named(source, folder, extensions):
                lists = self._listing(folder, kinds[-1]).get(normalize("NFC", Path(found).stem), [])
                if extensions is kinds[-1] or not any(
                    annotates(folder / name, Path(found), Path(source.path)) for name in lists
                ):
                    return found
        if _is_video(source):
            own = folder / source.stem
            if own.is_dir() and identity(own) not in self._inputs:
                return str(own)
            is_beside = identity(self._path) == identity(Path(source.path).parent)
            holds_frames = any(self._listing(Path(self._path), each) for each in kinds)
            if holds_frames and not (self._many or is_beside):
                return self._path
        if self._optional:
            return None
        expected = " or ".join(f"{source.stem}{tag}.png" for tag in reversed(self._tags))
        raise InpaintError(
            f"{source.path}: no {self._role} for it in {folder}; "
            f"name one {expected}, with any supported extension"
        )

    def _listing(self, folder: Path, extensions: frozenset[str]) -> dict[str, list[str]]:
        if (key := (folder, extensions)) not in self._listings:
            found = media_by_stem(folder, extensions) if folder.is_dir() else {}
            listing = self._listings.setdefault(key, {})
            for stem, names in found.items():  # macOS spells accents as separate characters
                listing.setdefault(normalize("NFC", stem), []).extend(names)
        return self._listings[key]

    def _named(self, source: Input, folder: Path, extensions: frozenset[str]) -> str | None:
        # What --save-damaged wrote pairs as its original does.
        for stem in (source.stem.removesuffix(EXTRA_TAGS["damaged"]), source.stem):
            for tag in self._tags:
                listed = self._listing(folder, extensions).get(normalize("NFC", stem + tag), [])
                names = [other for other in listed if identity(folder / other) not in self._inputs]
                if source.name in names or len(names) == 1:
                    return str(folder / (source.name if source.name in names else names[0]))
                if names:
                    raise InpaintError(
                        f"{source.path}: {' and '.join(names)} in {folder} could each be its "
                        f"{self._role}; keep one"
                    )
        return None


def _is_video(source: Input) -> bool:
    if source.is_sequence or source.path == PIPE:
        return True
    return split_name(source.name)[1].lower() in _ANIMATIONS or bool(film_format(source.path))
