"""Rasters and volumes that are too large to hold: read by windows, and filled in tiles."""

from contextlib import ExitStack

from spc_cli.job.description import Job
from spc_cli.job.rasters import sizes
from spc_cli.media.windows import open_raster
from spc_cli.media.windows.raster import Raster


def open_in_tiles(job: Job, source: str, notes: list[str], stack: ExitStack) -> Raster | None:
    """The input if it goes in tiles, and None if it is to be held whole."""
    variable, least = job.settings.variable, sizes.LEAST_PIXELS
    with ExitStack() as opened:
        raster = opened.enter_context(
            open_raster(source, job.input, variable=variable, least_values=least)
        )
        if raster is not None:
            from spc_cli.job.rasters.choice import goes_in_tiles

            if goes_in_tiles(job, raster.media, notes):
                stack.push(opened.pop_all())
                return raster
    return None
