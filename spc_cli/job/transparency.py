"""Filling pictures that have an alpha channel."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from spc_cli.core.marks import count
from spc_cli.core.progress import Stop
from spc_cli.core.types import Array
from spc_cli.masks import Mask
from spc_cli.media import Media
from spc_cli.solver.result import Result, apportioned

Solve = Callable[[Array, Array, Array | None], Result]
"""From the data, what is missing and what is ignored."""


def solve_with_alpha(solve: Solve, media: Media, mask: Mask) -> Result:
    """Media without alpha passes straight through.

    Alpha is filled first and by itself: it is an outline, which the colours' texture would turn
    into a haze. `mask.opaque` pixels come out opaque. Colour is then filled only where it will
    show, and only from where it shows; under transparent pixels it is kept.
    """
    data, missing, ignored = media.data, mask.missing, mask.ignored
    if not media.has_alpha or not missing.any():
        return solve(data, missing, ignored)

    filled, fillers, colour = data.copy(), Counter[str](), np.s_[..., :-1]
    alpha, unknown, top = (
        filled[..., -1:],
        missing[..., -1:],
        data.dtype.type(media.data_range or 1),
    )
    known = alpha[mask.known[..., -1:]]
    only_opaque = mask.opaque is not None and not (unknown[..., 0] & ~mask.opaque).any()
    if only_opaque or (known == known[:1]).all():
        alpha[unknown] = known[0] if known.size else top
    else:
        outline = solve(alpha, unknown, None if ignored is None else ignored[..., -1:])
        alpha[...] = outline.data
        fillers.update(outline.fillers)
    if mask.opaque is not None:
        alpha[mask.opaque] = top

    skipped = None if ignored is None else ignored[colour]
    if (hidden := alpha == 0).any():
        skipped = (
            np.broadcast_to(hidden, data[colour].shape) if skipped is None else skipped | hidden
        )
        if (skipped | missing[colour]).all():
            return Result(filled, Stop.DONE, fillers=apportioned(fillers, count(missing)))
    result = solve(data[colour], missing[colour], skipped)
    filled[colour] = result.data
    fillers.update(result.fillers)
    stop = Stop.DONE if result.stop is Stop.NOTHING_MISSING else result.stop
    return replace(result, data=filled, stop=stop, fillers=apportioned(fillers, count(missing)))
