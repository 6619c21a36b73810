"""Remains in a picture or in the frames of a video."""

from collections.abc import Sequence
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from spc_cli.core.axes import CHANNEL
from spc_cli.core.errors import InpaintError
from spc_cli.core.marks import stored
from spc_cli.core.types import Array
from spc_cli.inpainting.arrays import make_problem
from spc_cli.inpainting.problem import Problem
from spc_cli.inpainting.remains.measure import find_remains

JUDGED_FRAMES = tuple(number**3 for number in range(7))
"""The frames that stand for a video. They spread over a short one, and need no known length."""
_LAYOUTS = ("yx", "tyx", "nyx")


def grow_mask(
    data: ArrayLike, missing: ArrayLike, *, ignore: ArrayLike | None = None, axes: str | None = None
) -> Array:
    """Widen each hole over what is left of its object and its shadow, as ``--grow auto`` does.

    Parameters
    ----------
    data : array_like, such as (rows, columns, channels) or (frames, rows, columns, channels)
        A picture or a video that still shows the objects.
    missing, ignore, axes
        As for `inpaint`. What is ignored is never added.

    Returns
    -------
    numpy.ndarray of bool
        The new `missing`, in the shape of `data` without its channels. An ample mask is unchanged,
        and one that all frames share gets one widening.

    Raises
    ------
    InpaintError
        If the data is neither a picture nor a video, or a mask does not fit it.

    Examples
    --------
    >>> import numpy as np
    >>> radius = np.hypot(*(np.indices((96, 96)) - 48))
    >>> ball = np.where(radius < 20, 230, 60).astype(np.uint8)
    >>> bool(grow_mask(ball, radius < 17)[radius < 20].all())
    True
    """
    problem = make_problem(data, missing, ignore, axes)
    if not holds_pictures(problem.axes):
        raise InpaintError(
            f"the data has axes {problem.axes}; give a picture or a video, or name them with axes"
        )
    holes, remains = _pixels(problem.with_channels().missing), remains_in(problem, look_under=True)
    return holes.copy() if remains is None else holes | remains


def holds_pictures(axes: str) -> bool:
    return axes.removesuffix(CHANNEL) in _LAYOUTS


def remains_in(problem: Problem, *, look_under: bool) -> Array | None:
    """The known pixels that are remains, without an axis of channels. None if there are none."""
    problem = problem.with_channels()
    holes, known = _pixels(problem.missing), ~_pixels(problem.unknown)
    if holes.ndim == 2:
        return find_remains(problem.values, holes, known, look_under=look_under)

    def in_frame(at: int) -> Array | None:
        return find_remains(problem.values[at], holes[at], known[at], look_under=look_under)

    used, found = np.flatnonzero(holes.any((1, 2))), np.zeros(holes.shape, bool)
    is_fixed = problem.axes[0] == "t" and (holes[used] == holes[used[:1]]).all()
    if not is_fixed:
        for at in used.tolist():
            found[at] = False if (own := in_frame(at)) is None else own
    elif (
        shared := agreed([in_frame(used[n]) for n in JUDGED_FRAMES if n < len(used)])
    ) is not None:
        found[used] = shared & known[used]
    return found if found.any() else None


def agreed(frames: Sequence[Array | None], *, overlapping: bool = True) -> Array | None:
    """The remains that a third of the frames show. What passes behind a mask shows in fewer.

    Those of a moving mask are not `overlapping`, so the first that are found stand for all.
    """
    found = [each for each in frames if each is not None]
    votes = np.sum(found if overlapping else found[:1] * len(found), 0)
    shared: Array = (votes > 0) & (3 * votes >= len(frames))
    return shared if shared.any() else None


def _pixels(marks: Array) -> Array:
    planes = np.moveaxis(stored(marks), -1, 0)
    return np.broadcast_to(reduce(np.logical_or, planes), marks.shape[:-1])
