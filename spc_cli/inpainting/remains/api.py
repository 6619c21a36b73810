"""Remains in a picture or in the frames of a video."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from spc_cli.core.axes import CHANNEL
from spc_cli.core.errors import InpaintError
from spc_cli.core.marks import across_channels
from spc_cli.core.types import Array
from spc_cli.inpainting.arrays import make_problem
from spc_cli.inpainting.problem import Fill, Problem
from spc_cli.inpainting.remains.measure import find_remains
from spc_cli.solver.result import Result

JUDGED_FRAMES = tuple(number**3 for number in range(7))
"""The frames that stand for a video. They spread over a short one, and need no known length."""
_LAYOUTS = ("yx", "tyx", "nyx")
_pixels = partial(across_channels, np.logical_or)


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


def fill_past_remains(fill: Fill, problem: Problem) -> Result:
    """One picture's remains are hidden from the fill, which would continue them.

    They are judged from known values alone, and come out unchanged.
    """
    if (remains := remains_in(problem, look_under=False)) is None:
        return fill(problem)
    remains = remains[..., None] if problem.values.ndim > remains.ndim else remains
    result = fill(problem.hiding(remains))
    np.copyto(result.data, problem.values, where=remains)
    return result
