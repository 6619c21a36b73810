"""A fill whose source the user has chosen."""

from dataclasses import replace

import numpy as np

from spc_cli.core.errors import InpaintError
from spc_cli.core.progress import Stop
from spc_cli.core.types import Array
from spc_cli.job.description import Resources, Settings
from spc_cli.job.solving import solve, solving_options
from spc_cli.masks import Mask, keep_off_markers
from spc_cli.masks.states import in_any_channel
from spc_cli.media import Media
from spc_cli.solver.result import Result


def solve_from(
    offset: tuple[int, int], media: Media, mask: Mask, settings: Settings, resources: Resources
) -> Result:
    """Clone from `offset`. Where that is marked, protected or off the picture, fill as usual."""
    from spc_cli.inpainting.fillers.clone import clone

    options, data = solving_options(media, settings), np.atleast_3d(media.data)
    if options.bayer:  # each sample must come from one of its own colour
        offset = (offset[0] - offset[0] % 2, offset[1] - offset[1] % 2)
    known = ~in_any_channel(~mask.known)
    blends = options.averages and not options.bayer and data.dtype.kind != "b" and known.any()
    limits = _limits(media, data[known]) if blends else None
    cloned, copied = clone(data, in_any_channel(mask.missing), known, offset, limits)
    if not copied.any():
        raise InpaintError("that source is marked, protected or off the picture; drag elsewhere")
    done = (np.atleast_3d(mask.missing) & copied[..., None]).reshape(media.data.shape)
    values = np.where(done, cloned.reshape(done.shape), media.data)
    result = Result(keep_off_markers(media, done, values), Stop.DONE)
    if (left := mask.missing & ~done).any():
        rest = Mask.of(left, mask.ignored, mask.opaque)
        result = solve(replace(media, data=result.data), rest, settings, resources)
    return replace(result, fillers={"clone": int(done.sum()), **result.fillers})


def _limits(media: Media, known: Array) -> tuple[float, float]:
    """What the type can hold. Floats that are nowhere negative, such as light, stay so."""
    if known.dtype.kind == "f":
        return (0 if known.min() >= 0 else -np.inf), np.inf
    held = np.iinfo(known.dtype)
    return held.min, min(max(media.data_range or held.max, known.max()), held.max)
