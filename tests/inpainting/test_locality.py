"""Work follows the holes."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spc_cli import inpaint
from spc_cli.inpainting.plan.locality import hole_windows

corner = st.integers(0, 1490)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(st.tuples(corner, corner, st.integers(1, 90)), min_size=1, max_size=6))
def test_windows_are_disjoint_and_hold_each_hole_with_its_surroundings(squares):
    missing, near = np.zeros((2, 1500, 1501), bool)
    for y, x, side in squares:
        missing[y : y + side, x : x + side] = True
        near[max(y - 100, 0) : y + side + 100, max(x - 100, 0) : x + side + 100] = True
    covered = np.zeros(missing.shape, np.uint8)
    for window in hole_windows(missing):
        covered[window] += 1
    assert covered.max() == 1
    assert covered[near].all()


@pytest.fixture
def picture():
    y, x = np.ogrid[:1500, :2000]
    return (128 + 60 * np.sin(x / 40) + 60 * np.cos(y / 30)).astype(np.uint8)


@pytest.mark.parametrize(("side", "dtype"), [(3, "u1"), (6, "u1"), (6, "f4")])
def test_specks_in_a_large_picture_take_little_memory(picture, side, dtype):
    picture, missing = picture.astype(dtype), np.zeros(picture.shape, bool)
    missing[:side, :side] = missing[900 : 900 + side, 1500 : 1500 + side] = True
    inpaint(picture[:64, :64], missing[:64, :64], preset="fast")  # its imports are not counted
    damaged, fractions = picture * ~missing, []
    tracemalloc.start()
    result = inpaint(
        damaged, missing, preset="fast", callback=lambda p: fractions.append(p.fraction)
    )
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < picture.nbytes + 7 * picture.size
    assert np.array_equal(result.data[~missing], picture[~missing])
    assert abs(result.data.astype(int) - picture).max() <= 6
    assert fractions == sorted(fractions)


def test_a_hole_among_ignored_pixels_is_filled_from_beyond_them(picture):
    missing, ignored = np.zeros((2, *picture.shape), bool)
    ignored[500:1000, 500:1000], missing[740:744, 740:744] = True, True
    flat = np.where(ignored, 0, 77).astype(np.uint8)
    result = inpaint(flat, missing, ignore=ignored & ~missing, preset="fast")
    assert (result.data[missing] == 77).all()
