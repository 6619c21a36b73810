"""Rasters count as large from a few cells on here, and their tiles are 64 cells wide."""

import numpy as np
import pytest
from scipy import ndimage

from spc_cli.core.progress import Stop
from spc_cli.job.rasters import sizes
from spc_cli.solver.result import Result


@pytest.fixture
def small_tiles(monkeypatch):
    """Returns a function that sends later runs through memory instead."""
    monkeypatch.setattr(sizes, "TILE_SIDE", 64)
    monkeypatch.setattr(sizes, "LEAST_PIXELS", 1)
    return lambda: monkeypatch.setattr(sizes, "LEAST_PIXELS", 2**24)


@pytest.fixture
def plain_solver(monkeypatch):
    """Fills a plane biharmonically, or from the nearest value: quicker than the real one."""
    from skimage.restoration import inpaint_biharmonic

    def solve(media, mask, settings, resources):
        data, unknown = media.data, ~mask.known
        if settings.solving.blend:
            filled = inpaint_biharmonic(data.astype(float), unknown)
        else:
            filled = data[*ndimage.distance_transform_edt(unknown, None, False, True)]
        return Result(np.where(mask.missing, filled, data).astype(data.dtype), Stop.DONE)

    monkeypatch.setattr("spc_cli.job.tiling.tile.solve", solve)


@pytest.fixture
def hills():
    """Smooth ground between 600 and 1400 that goes round in x."""

    def make(height=150, width=200):
        y, x = np.mgrid[:height, :width]
        turn = 2 * np.pi * x / width
        return (1000 + 300 * np.sin(turn + 1) * np.cos(y / 60) + 100 * np.cos(y / 45)).astype("f4")

    return make
