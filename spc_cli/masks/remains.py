"""--grow auto, and the note that names it. Nothing else looks at what the holes hold."""

import numpy as np

from spc_cli.core.boxes import bounds
from spc_cli.core.errors import InpaintError
from spc_cli.core.notes import Note
from spc_cli.core.types import Array
from spc_cli.inpainting.problem import Problem
from spc_cli.inpainting.remains.api import holds_pictures, remains_in
from spc_cli.masks.options import MaskOptions
from spc_cli.masks.states import Mask, nothing, union
from spc_cli.media import Media


def looks_for_remains(whole: Media, options: MaskOptions) -> bool:
    """Whether the input is a photograph or footage. Under --grow auto, it has to be."""
    is_data = whole.measured or whole.categorical or whole.period or whole.bayer or options.bayer
    is_picture = holds_pictures(whole.layout) and not is_data
    if options.grow == "auto" and not is_picture:
        raise InpaintError(
            f"{whole.name}: --grow auto can judge only photographs and footage, and not "
            "measurements, classes, mosaics or volumes; give a number of pixels, such as --grow 2"
        )
    # The other sources go by the values, and have notes of their own.
    is_drawn = options.ratio is None and not (options.reads_values or options.per_channel)
    return is_picture and (is_drawn or options.grow == "auto")


def remains_around(part: Media, mask: Mask) -> Array | None:
    """Of the known pixels, with length one on the axis of channels."""
    unseen = part.data[..., -1:] == 0 if part.has_alpha else None
    ignored = union(nothing(part), mask.ignored, unseen)
    problem = Problem(part.data, mask.missing, ignored if ignored.any() else None, part.layout)
    remains = remains_in(problem, look_under=True)
    return remains[..., None] if remains is not None and "c" in part.layout else remains


def remains_note(remains: Array, layout: str) -> Note:
    others = tuple(axis for axis, letter in enumerate(layout) if letter not in "yx")
    rows, columns = bounds(np.asarray(remains.any(others)))
    text = (
        f"the mask seems to leave an edge or a shadow of the object, at x {columns.start}-"
        f"{columns.stop - 1}, y {rows.start}-{rows.stop - 1}; --grow auto covers it"
    )
    return Note(text, "remains")
