"""A fill whose source the user has chosen."""

from dataclasses import replace

import numpy as np

from spc_cli.core.errors import InpaintError
from spc_cli.core.progress import Stop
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
    hole, known = in_any_channel(mask.missing), ~in_any_channel(~mask.known)
    blend = options.averages and not options.bayer
    cloned, copied = clone(data, hole, known, offset, blend=blend, white=media.data_range)
    if not copied.any():
        raise InpaintError("that source is marked, protected or off the picture; drag elsewhere")
    done = (np.atleast_3d(mask.missing) & copied[..., None]).reshape(media.data.shape)
    values = np.where(done, cloned.reshape(done.shape), media.data)
    result = Result(keep_off_markers(media, done, values), Stop.DONE)
    if (left := mask.missing & ~done).any():
        rest = Mask.of(left, mask.ignored, mask.opaque)
        result = solve(replace(media, data=result.data), rest, settings, resources)
    return replace(result, fillers={"clone": int(done.sum()), **result.fillers})
