"""What an earlier visit left: its output, and which values it changed."""

import os
from contextlib import suppress
from pathlib import Path

import numpy as np

from spc_cli.core.boxes import box_of
from spc_cli.core.errors import InpaintError
from spc_cli.core.types import Array
from spc_cli.job.description import Job, Resources
from spc_cli.job.editing.opening import Opened, as_picture, open_input
from spc_cli.masks import MaskOptions
from spc_cli.masks.files import marks_of_file
from spc_cli.masks.states import in_any_channel

# A mark counts as filled if this much of it has changed. Some filled values stay as they were.
_MOSTLY = 0.8


def stamp(path: str) -> tuple[int, ...] | None:
    """What changes when a file, or a folder of frames, is written. None if there is none."""
    with suppress(OSError):
        if any(Path(path).iterdir()) if path.endswith(os.sep) else Path(path).is_file():
            status = Path(path).stat()
            return status.st_ino, status.st_size, status.st_mtime_ns
    return None


def open_earlier(given: Opened, path: str, resources: Resources) -> Opened | None:
    """The output at `path`, if it is of the size and kind of the input."""
    settings = given.job.settings._replace(masking=MaskOptions())
    job = Job(settings, path, given.job.output)
    with suppress(InpaintError, OSError):
        if _kind(found := open_input(job, resources)) == _kind(given):
            return found
    return None


def saved_mask(given: Opened) -> Array | None:
    """The file of --save-mask, in the shape of the input. None if it cannot be read as that."""
    path, shape = given.job.extras.mask, given.whole.data.shape
    with suppress(InpaintError, OSError):
        if path and Path(path).is_file():
            per_channel = given.job.settings.masking.per_channel
            options = MaskOptions(mask=path, per_channel=per_channel, partial=True)
            return np.broadcast_to(marks_of_file(given.whole, options, [])(box_of(shape)), shape)
    return None


def changed_values(given: Opened, before: Array, after: Array, *, lossy: bool) -> Array:
    """Of a still. A lossy file differs around its fills too, so its saved mask alone counts."""
    saved = saved_mask(given)
    changed = np.zeros(before.shape, bool)
    if saved is not None:
        changed |= as_picture(saved, given.whole.layout)
    if saved is None or not lossy:
        changed[in_any_channel(differing(before, after) & ~changed)] = True
    return changed


def differing(first: Array, second: Array) -> Array:
    return (first != second) & ~(np.isnan(first) & np.isnan(second))


def already_filled(marked: Array, changed: Array) -> Array:
    """The connected marks that have mostly changed."""
    from scipy import ndimage

    labels, count = ndimage.label(marked)
    sizes = np.bincount(labels[marked], minlength=count + 1)
    return (np.bincount(labels[marked & changed], minlength=count + 1) > _MOSTLY * sizes)[labels]


def _kind(opened: Opened) -> tuple[object, ...]:
    picture = as_picture(opened.whole.data, opened.whole.layout)
    return picture.shape, picture.dtype, opened.frames, opened.stored is None
