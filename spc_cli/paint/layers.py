"""What the page shows, as PNG tiles: the picture, the original, the marks and the last fill."""

import io
import threading
import zlib
from typing import Any

import numpy as np
from PIL import Image
from PIL.PngImagePlugin import PngInfo

from spc_cli.core.boxes import box_of
from spc_cli.core.types import Array, Box
from spc_cli.job.editing import Mark, Work
from spc_cli.media import Media
from spc_cli.paint.colours import Colours
from spc_cli.paint.history import Patch
from spc_cli.paint.pyramid import Key, Pyramid, halve_by_maximum, halve_by_mean

# RGBA, as in page/style.css.
_MARKED, _PROTECTED = bytes.fromhex("d6247fff"), bytes.fromhex("1f74e0ff")
# A colour for each `Mark`. Patch previews its copy through "holes", or else through "last".
_HOLES = 2 * bytes(4) + 2 * _MARKED
_PALETTES = {"marks": bytes(4) + _PROTECTED + 2 * _MARKED, "holes": _HOLES, "last": _HOLES}
# zlib's fastest. Other settings take several times as long to save a tenth.
_COMPRESSION: dict[str, Any] = {"compress_level": 1, "compress_type": zlib.Z_RLE}
_WIDEST = 32  # pixels
_MOST = 1000  # more are seen by their number, and rings around them would hide the picture


class Layers:
    """The main thread changes the arrays through `swap`, while others ask for tiles."""

    def __init__(self, media: Media, work: Work, last: Array, *, is_original: bool) -> None:
        values, marks = work.values, work.marks
        colours = Colours(media, marks != Mark.NONE)
        original = Pyramid(marks.shape, lambda box: colours(media.data[box]), halve_by_mean)
        base = original if is_original else None
        self._pyramids = {
            "original": original,
            "picture": Pyramid(marks.shape, lambda box: colours(values[box]), halve_by_mean, base),
            "marks": Pyramid(marks.shape, lambda box: marks[box].copy(), halve_by_maximum),
            "last": Pyramid(marks.shape, lambda box: last[box].copy(), halve_by_maximum),
        }
        self.levels, self.notes = original.levels, colours.notes
        self._arrays = {"picture": values, "marks": marks, "last": last}
        self._changes = [(layer, box_of(marks.shape)) for layer in self._pyramids]
        self._pyramids["holes"] = self._pyramids["marks"]
        self._lock = threading.Lock()
        # Browsers apply the colour tags of HDR and wide-gamut pictures by themselves.
        self._tags = PngInfo()
        if media.metadata.cicp and not media.metadata.icc_profile:
            self._tags.add(b"cICP", bytes([*media.metadata.cicp, 0, 1]))  # RGB, in full range

    def swap(self, patch: Patch) -> None:
        with self._lock:
            patch.swap()
            for layer, array in self._arrays.items():
                if array is patch.array:
                    self._pyramids[layer].invalidate(patch.box)
                    self._changes.append((layer, patch.box))

    def take_changes(self) -> list[tuple[str, Box]]:
        changes, self._changes = self._changes, []
        return changes

    def png(self, layer: str, key: Key) -> bytes | None:
        """None if there is no such tile."""
        if layer not in self._pyramids or key not in self._pyramids[layer]:
            return None
        with self._lock:
            image = Image.fromarray(np.ascontiguousarray(self._pyramids[layer].tile(key)))
        if layer in _PALETTES:
            image.putpalette(_PALETTES[layer], "RGBA")
        tags = None if layer in _PALETTES else self._tags
        image.save(file := io.BytesIO(), "PNG", pnginfo=tags, **_COMPRESSION)
        return file.getvalue()


class Specks:
    """The starting marks that are too small to be seen, such as those of --detect."""

    def __init__(self, marked: Array) -> None:
        self._specks: list[tuple[slice, ...]] = []
        if marked.any():
            from scipy import ndimage

            labels, count = ndimage.label(marked, np.ones((3, 3)))
            boxes = ndimage.find_objects(labels) if count <= _MOST else []
            self._specks = [box for box in boxes if max(marked[box].shape) <= _WIDEST]

    def still_marked(self, marks: Array) -> list[list[float]]:
        """The x and y of each one's centre, and its width."""
        return [
            [(x.start + x.stop) / 2, (y.start + y.stop) / 2, max(marks[y, x].shape)]
            for y, x in self._specks
            if Mark.GIVEN in marks[y, x]
        ]
