"""The public function, and the walk over frames, slices and bands."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from spc_cli.core.axes import CHANNEL, MOST_COLOUR_CHANNELS, SMOOTH
from spc_cli.core.cores import available_cores
from spc_cli.core.errors import InpaintError
from spc_cli.core.progress import Callback, Monitor
from spc_cli.core.soft_observations import SoftObservations
from spc_cli.core.types import Array
from spc_cli.detection.impulses import STAGE
from spc_cli.detection.picture import Counts, examine
from spc_cli.inpainting.arrays import make_problem
from spc_cli.inpainting.canvas.context import Run
from spc_cli.inpainting.options import require_count

# A pixel needs a neighbour on each side.
_SHORTEST_SIDE = 3


class Damage(NamedTuple):
    mask: Array
    counts: Counts
    observations: SoftObservations


def detect(
    image: ArrayLike,
    *,
    axes: str | None = None,
    ignore: ArrayLike | None = None,
    bayer: bool = False,
    threads: int | None = None,
    callback: Callback | None = None,
) -> Array:
    """Find hot, dead and random pixels, and dead rows and columns.

    Parameters
    ----------
    image : array_like, such as (rows, columns) or (frames, rows, columns, channels)
        Integers or floats. Frames and slices are examined one by one. Masked values, and those
        that are not finite, are neither evidence nor marked.
    axes : str, optional
        A letter for each axis, as for `inpaint`. By default it is guessed from the shape.
    ignore : array_like of bool, optional
        True at further values that are neither evidence nor marked. It has the shape of `image`,
        that shape without the channels, or (rows, columns).
    bayer : bool
        Whether the picture is a 2x2 colour mosaic.
    threads : int, optional
        The most cores to use. It never changes the result.
    callback : callable, optional
        Is given a `Progress`, and cancels the search by returning True. The result then holds
        only what was found so far.

    Returns
    -------
    ndarray of bool, shaped like `image`
        True at the damage. It suits `inpaint` as `missing`.

    Examples
    --------
    >>> import numpy as np
    >>> field = np.full((40, 40), 200, np.uint8)
    >>> field[7, 9] = 0
    >>> np.argwhere(detect(field)).tolist()
    [[7, 9]]
    """
    require_count("threads", threads)
    problem = make_problem(image, None, ignore, axes)
    values, letters, excluded = problem.values, problem.axes, problem.unknown
    return find_damage(values, letters, excluded, bayer, threads, Monitor(callback)).mask


def find_damage(
    values: Array,
    axes: str,
    excluded: Array,
    bayer: bool,
    threads: int | None = None,
    monitor: Monitor | None = None,
) -> Damage:
    """`excluded` broadcasts to `values`, and covers those that are not finite.

    If the `monitor` is interrupted, the result holds only what was found until then.
    """
    found = np.zeros(values.shape, bool)
    usable = np.broadcast_to(~excluded if excluded.any() else True, values.shape)
    numbers = values.view(np.uint8) if values.dtype == bool else values
    observed, weights = np.zeros((2, *values.shape))  # they take no memory until they are written
    stacks = [_as_pictures(array, axes) for array in (numbers, usable, found, observed, weights)]
    indices = list(np.ndindex(stacks[0].shape[:-3]))
    run = Run(np.random.default_rng(0), monitor or Monitor(), threads or available_cores())

    def one(index: tuple[int, ...], own: Run | None = None) -> Counts:
        picture, seen, mask, *soft = (stack[index] for stack in stacks)
        return examine(picture, seen, mask, soft, bayer, own or run.beside())

    with threadpool_limits(1):
        if len(indices) >= run.threads > 1:
            counts = list(run.map(one, indices, STAGE))
        else:
            counts = [one(index, run) for index in run.each(indices)]
    at = np.flatnonzero(found)
    places = np.unravel_index(at[weights.take(at) > 0], found.shape)
    observations = SoftObservations(places, observed[places], weights[places])
    return Damage(found, Counts(*map(sum, zip(*counts, strict=True))), observations)


def _as_pictures(array: Array, axes: str) -> Array:
    """A view whose last axes are channels, rows and columns. Bands beyond colour come singly."""
    long_enough = [index for index, n in enumerate(array.shape) if n >= _SHORTEST_SIDE]
    plane = [axes.index(a) for a in SMOOTH if a in axes and axes.index(a) in long_enough][1::-1]
    if len(plane) < 2:
        raise InpaintError(
            f"finding damage needs a picture of at least {_SHORTEST_SIDE}x{_SHORTEST_SIDE}, but "
            f"the data has shape {array.shape} (axes {axes}); give a mask instead"
        )
    if CHANNEL in axes and array.shape[axes.index(CHANNEL)] <= MOST_COLOUR_CHANNELS:
        return np.moveaxis(array, [axes.index(CHANNEL), *plane], [-3, -2, -1])
    return np.moveaxis(array, plane, [-2, -1])[..., None, :, :]
