"""Photographs of high dynamic range."""

import numpy as np
import pytest
from skimage import data

from spc_cli import inpaint
from spc_cli.inpainting.problem import Problem
from spc_cli.inpainting.views.linear_light import fill_in_logarithm
from spc_cli.solver.result import Result


@pytest.mark.parametrize(("dtype", "exposure"), [("f2", 1), ("f4", 1e-6), ("f8", 1e4)])
def test_a_sun_lights_up_no_fill_at_any_exposure(dtype, exposure):
    light = np.ones((96, 96, 4))
    light[..., :3] = 0.02 + 0.1 * data.gravel()[:96, :96, None] / 255
    light[30:33, 38:41, :3] = 30_000
    light[..., :3] *= exposure
    light = light.astype(dtype)
    hole = np.zeros((96, 96), bool)
    hole[26:38, 42:54] = True
    filled = inpaint(light * ~hole[..., None], hole, preset="fast").data
    assert filled.dtype == light.dtype
    assert np.array_equal(filled[~hole], light[~hole])
    assert 0.7 < filled[hole][:, :3].mean(dtype=float) / light[hole][:, :3].mean(dtype=float) < 1.4
    assert (filled[..., 3] == 1).all()


@pytest.mark.parametrize("white", [1, 255])
def test_an_8_bit_picture_given_as_floats_is_filled_as_it_is(white):
    dark = (data.camera()[:64, :64] // 100 * 127 + 1).astype(float)
    dark[:20], dark[-1] = 1, 255
    problem = Problem(dark * white / 255, np.eye(64, dtype=bool), None, "yx")
    assert fill_in_logarithm(lambda seen: Result(seen.values, None), problem).data is problem.values
