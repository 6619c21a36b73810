"""The naming rules that tie masks, references and outputs to an input."""

import os
from collections import defaultdict
from collections.abc import Set
from pathlib import Path

from spc_cli.media import EXTENSIONS, split_name

OUTPUT_TAG = ".inpainted"
MASK_TAG = "_mask"
EXTRA_TAGS = {
    "mask": MASK_TAG,
    "damaged": ".damaged",
    "compare": ".compare",
    "plot": ".plot",
    "model": ".model",
}

Identity = tuple[int, int] | str


def identity(path: str | Path) -> Identity:
    """Equal for every spelling of one file or folder, through links and case-blind systems."""
    try:
        status = Path(path).stat()
    except OSError:
        return os.path.realpath(path)
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(path)


def media_by_stem(folder: Path, extensions: Set[str] = EXTENSIONS) -> dict[str, list[str]]:
    """The names of a folder's images, videos and arrays, in order, without hidden litter."""
    found = defaultdict(list)
    with os.scandir(folder) as entries:
        for name in sorted(entry.name for entry in entries if not entry.is_dir()):
            stem, extension = split_name(name)
            if extension.lower() in extensions and not name.startswith("."):
                found[stem].append(name)
    return dict(found)
