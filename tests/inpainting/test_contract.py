"""What `inpaint` promises for any array, under every preset."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from spc_cli import InpaintError, OptionError, Stop, inpaint

PRESETS = ["paper", "fast", "balanced", "best"]
DTYPES = ["?", "u1", "i1", "u2", ">i2", "i4", "u8", "i8", "f2", "f4", ">f8"]


@st.composite
def damaged_arrays(draw):
    shape = draw(arrays.array_shapes(min_dims=2, max_dims=4, max_side=6))
    dtype = np.dtype(draw(st.sampled_from(DTYPES)))
    bounds = {"min_value": -(2.0**15), "max_value": 2.0**15} if dtype.kind == "f" else None
    return draw(arrays.arrays(dtype, shape, elements=bounds)), draw(arrays.arrays(bool, shape))


@settings(max_examples=120, derandomize=True, deadline=None, database=None)
@given(damaged_arrays(), st.sampled_from(PRESETS[:3]), st.sampled_from(["qv", "tv"]))
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_any_array_keeps_its_shape_type_and_known_values(damaged, preset, method):
    data, missing = damaged
    assume((~missing).reshape(-1, data.shape[-1]).any(0).all())
    data.flags.writeable = missing.flags.writeable = False
    cap = {"max_rank": 8} if preset == "paper" else {}
    filled = inpaint(data, missing, preset=preset, method=method, **cap).data
    assert (filled.shape, filled.dtype) == (data.shape, data.dtype)
    assert np.isfinite(filled).all()
    assert np.array_equal(filled[~missing], data[~missing])


@pytest.mark.parametrize("preset", PRESETS)
def test_what_the_holes_hold_does_not_matter(preset, photograph, scattered):
    truth, missing = photograph(side=32).astype(np.float32), scattered((32, 32, 3))
    expected = inpaint(truth, missing, preset=preset).data
    same = [
        (np.where(missing, np.float32(255), truth), missing),
        (np.where(missing, np.nan, truth), None),
        (np.ma.array(truth, mask=missing), None),
        (np.asfortranarray(truth), np.asfortranarray(missing)),
    ]
    for data, mask in same:
        assert np.array_equal(inpaint(data, mask, preset=preset).data, expected)


@pytest.mark.parametrize("preset", PRESETS[:3])
def test_the_seed_decides_the_result_and_threads_do_not(preset, photograph, scattered):
    image, missing = photograph(side=140).astype(np.float32), scattered((140, 140), 0.5)
    one, three, reseeded = (
        inpaint(image, missing, preset=preset, threads=threads, seed=seed).data
        for threads, seed in [(1, 5), (3, np.random.default_rng(5)), (1, 6)]
    )
    assert np.array_equal(one, three)
    assert not np.array_equal(one, reseeded)


@pytest.mark.parametrize("preset", ["fast", "balanced"])
@pytest.mark.parametrize(
    ("scale", "offset", "dtype"),
    [(1e-8, 0, "f4"), (1e4, 0, ">f8"), (1 / 64, 298, "f4"), (1e300, 0, "f8"), (100, -15000, "i2")],
)
def test_units_do_not_matter(preset, scale, offset, dtype, photograph, scattered):
    image, missing = photograph(side=40).astype(float), scattered((40, 40))
    expected = inpaint(image, missing, preset=preset).data
    filled = inpaint((image * scale + offset).astype(dtype), missing, preset=preset).data
    assert np.abs((filled.astype(float) - offset) / scale - expected).mean() < 0.2


@pytest.mark.parametrize("preset", PRESETS)
def test_a_constant_is_filled_exactly(preset):
    image, missing = np.full((40, 40, 3), (200, 10, 77), np.uint8), np.zeros((40, 40), bool)
    missing[:, :16] = True
    assert np.array_equal(inpaint(image * ~missing[..., None], missing, preset=preset).data, image)


@pytest.mark.parametrize("shape", [(500,), (1, 500), (500, 1, 1)])
def test_a_line_is_filled_along_its_length(shape, scattered):
    line, missing = np.sin(np.arange(500) / 15).reshape(shape), scattered(shape, 0.5)
    assert np.abs(inpaint(line, missing).data - line).mean() < 0.01


def test_nan_and_infinity_are_missing():
    ramp = np.add.outer(np.arange(40.0), np.arange(40.0))
    damaged = ramp.copy()
    damaged[10:25, 10:25], damaged[30, 30] = np.nan, np.inf
    assert np.abs(inpaint(damaged).data - ramp).max() < 1.5


def test_nothing_missing_gives_a_copy():
    data = np.ones((1, 1), np.uint8)
    result = inpaint(data)
    assert result.stop is Stop.NOTHING_MISSING
    assert result.data == data and not np.shares_memory(result.data, data)


def test_the_order_of_axes_does_not_matter(photograph, scattered):
    image, missing = photograph(side=32), scattered((32, 32))
    planar = inpaint(image.transpose(2, 0, 1), missing, axes="cyx").data
    assert np.array_equal(planar.transpose(1, 2, 0), inpaint(image, missing).data)


@pytest.mark.parametrize(
    ("data", "missing", "words"),
    [
        (np.ones((4, 4)), np.ones((4, 4), bool), "every value is missing"),
        (np.ones((4, 5)), np.ones((5, 4), bool), r"shape \(5, 4\) but the data has shape \(4, 5\)"),
        (np.ones((4, 4)), np.full((4, 4), 0.3), "threshold it first"),
        (np.full((4, 4, 2), (1, np.nan)), None, "channel 1 has no known value"),
        (np.ones((4, 4), complex), None, "complex"),
        (np.ones((0, 4)), None, "give an array with values"),
    ],
)
def test_unusable_input_is_explained(data, missing, words):
    with pytest.raises(InpaintError, match=words):
        inpaint(data, missing)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"preset": "slow"}, "choose one of paper, fast"),
        ({"sdr": 20}, "sdr only applies to preset 'paper'"),
        ({"axes": "yxc"}, "names 3 axes"),
        ({"axes": "yy"}, "repeats a letter"),
        ({"time_limit": 0}, "above 0"),
    ],
)
def test_wrong_options_are_named(options, words):
    with pytest.raises(OptionError, match=words):
        inpaint(np.eye(4), np.eye(4, dtype=bool), **options)
