"""The files of --mask and --ignore, by windows where they are as large as the raster."""

from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from spc_cli.core import boxes
from spc_cli.core.types import Array, Box
from spc_cli.masks import MaskOptions, lies_alike, marked_by
from spc_cli.masks.files import Marks, marks_of_file
from spc_cli.media import Media
from spc_cli.media.windows import open_raster
from spc_cli.media.windows.raster import Raster


def open_marks(whole: Media, options: MaskOptions, notes: list[str], stack: ExitStack) -> Marks:
    """What `options.mask` marks. A file that has no windows, or has to be turned, is read whole."""
    if isinstance(path := options.mask, str):
        tried = (open_raster(path, path, variable=name) for name in (None, "mask", "missing"))
        mask = next(filter(None, map(stack.enter_context, tried)), None)
        if mask is not None and (axes := _axes_in(whole, mask.media)):
            return _Windows(mask, whole, axes, options, notes).marks
    return marks_of_file(whole, options, notes)


def _axes_in(whole: Media, mask: Media) -> list[int | None]:
    """The raster's axis for each of the mask's, or None for its colours. Empty if unfit."""
    if mask.alpha or not lies_alike(mask, whole):
        return []
    colours = [None] if (mask.axes or "").endswith("c") else []
    shape = mask.data.shape[: mask.data.ndim - len(colours)]
    for letters in (whole.layout, whole.layout.replace("c", ""), "zyx", "yx"):
        axes = [axis for axis, letter in enumerate(whole.layout) if letter in letters]
        if shape == tuple(whole.data.shape[axis] for axis in axes):
            return [*axes, *colours]
    return []


class _Windows:
    def __init__(
        self,
        mask: Raster,
        whole: Media,
        axes: list[int | None],
        options: MaskOptions,
        notes: list[str],
    ) -> None:
        self._mask, self._whole, self._axes = mask, whole, axes
        self._options, self._notes = options, notes
        self._extremes = _extremes(mask)

    def marks(self, window: Box) -> Array:
        """Where grey turns to white depends on the darkest and brightest of the whole mask.

        So each window is judged with one more column of each, which is then dropped.
        """
        everything = boxes.box_of(self._mask.media.data.shape)
        pairs = zip(self._axes, everything, strict=True)
        part = self._mask.window(tuple(all if n is None else window[n] for n, all in pairs))
        x = self._whole.layout.index("x")
        column = part.data.take([0], self._axes.index(x))
        columns = [part.data, *(np.full_like(column, level) for level in self._extremes)]
        part = replace(part, data=np.concatenate(columns, self._axes.index(x)), voids=None)

        width = window[x].stop - window[x].start
        shape = boxes.shape_of(boxes.replaced(window, x, slice(0, width + 2)))
        blank = np.broadcast_to(np.zeros((), self._whole.data.dtype), shape)
        target = replace(self._whole, data=blank, axes=self._whole.layout, placement=None)
        marked = marked_by(part, target, self._options, self._notes)
        return marked[boxes.replaced((slice(None),) * marked.ndim, x, slice(0, width))]


def _extremes(mask: Raster) -> tuple[Array, Array]:
    if mask.media.data.dtype == bool:
        return np.array(False), np.array(True)
    lows, highs = [], []
    for box in mask.sweep():
        levels = mask.window(box).data
        lows.append(np.fmin.reduce(levels, None))
        highs.append(np.fmax.reduce(levels, None))
    return np.fmin.reduce(lows), np.fmax.reduce(highs)
