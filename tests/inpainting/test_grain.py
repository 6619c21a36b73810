import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from spc_cli import inpaint

SPOT = np.hypot(*(np.indices((96, 96)) - 48)) < 9
CORE = np.s_[43:54, 43:54]


def film(strength, size, tint=(1, 1, 1)):
    noise = gaussian_filter(np.random.default_rng(0).standard_normal((96, 96)), size)
    return np.rint(128 + (strength * noise / noise.std())[..., None] * tint).astype(np.uint8)


def slopes(picture):
    return np.diff(picture.astype(float), axis=1).std((0, 1))


@pytest.mark.parametrize("preset", ["fast", "balanced"])
@pytest.mark.parametrize(("strength", "size"), [(3, 0.3), (12, 0.3), (12, 0.9)])
def test_a_spot_gets_grain_of_the_same_strength_size_and_colour(preset, strength, size):
    picture = film(strength, size, tint=(1, 0.6, 1.5))
    repaired = inpaint(picture, SPOT, preset=preset).data
    np.testing.assert_allclose(slopes(repaired[CORE]) / slopes(picture), 1, atol=0.4)


@pytest.mark.parametrize("strength", [3, 12])
def test_a_scratch_gets_the_grain_and_a_clean_part_beside_it_none(strength):
    picture, scratch = np.hstack([film(strength, 0.3), film(0, 0.3)]), np.zeros((96, 192), bool)
    scratch[40:44] = True
    repaired = inpaint(picture, scratch, preset="fast").data[40:44]
    np.testing.assert_allclose(slopes(repaired[:, :80]) / slopes(picture[:, :80]), 1, atol=0.4)
    assert np.ptp(repaired[:, 130:]) <= 1


def test_it_can_be_declined():
    picture = film(12, 0.3)
    repaired = inpaint(picture, SPOT, preset="fast", texture=False).data
    assert (slopes(repaired[CORE]) < slopes(picture) / 4).all()


@pytest.mark.parametrize("case", ["scattered loss", "a hairline"])
def test_none_is_added_where_it_is_not_missed(case):
    picture, missing = film(12, 0.3), np.zeros((96, 96), bool)
    if case == "scattered loss":
        missing = np.random.default_rng(1).random((96, 96)) < 0.8
    else:
        missing[40:42] = True
    on, off = (inpaint(picture, missing, preset="fast", texture=t).data for t in (True, False))
    np.testing.assert_array_equal(on, off)


def test_a_clean_drawing_stays_clean():
    picture = np.where(np.indices((96, 96))[1] < 30, 20, 230).astype(np.uint8)
    np.testing.assert_array_equal(inpaint(picture * ~SPOT, SPOT, preset="fast").data, picture)
