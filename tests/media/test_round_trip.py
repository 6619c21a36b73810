"""Any array that a lossless format accepts comes back the same."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as hnp

from spc_cli.media import Media, encode, read

seeded = settings(max_examples=25, derandomize=True, deadline=None, database=None)
DTYPES = ["bool", "u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f4", "f8"]


@pytest.mark.parametrize("extension", ["npy", "npz", "mat", "nii", "nii.gz", "tif"])
@seeded
@given(st.data())
def test_any_array_survives(extension, draw):
    dtypes = DTYPES[1:] if "nii" in extension else DTYPES
    shapes = hnp.array_shapes(min_dims=2, max_dims=5, max_side=5)
    data = draw.draw(hnp.arrays(st.sampled_from(dtypes).map(np.dtype), shapes))
    first = read(encode(Media(data), data, format=extension)[0])
    np.testing.assert_array_equal(first.data, data, strict=True)
    second = read(encode(first, first.data)[0])
    np.testing.assert_array_equal(second.data, data, strict=True)


@pytest.mark.parametrize(
    ("extension", "dtypes", "channels", "most_frames"),
    [
        ("png", ["u1", "u2"], [1, 2, 3, 4], 3),
        ("tif", ["u1", "u2"], [1, 2, 3, 4], 3),
        ("jp2", ["u1", "u2"], [1, 2, 3, 4], 1),
        ("mkv", ["u1", "u2"], [1, 3, 4], 3),
        ("ppm", ["u1", "u2"], [1, 3], 1),
        ("webp", ["u1"], [3, 4], 3),
        ("bmp", ["u1"], [1, 3, 4], 1),
        ("tga", ["u1"], [1, 2, 3, 4], 1),
        ("sgi", ["u1"], [1, 3, 4], 1),
    ],
)
@seeded
@given(st.data())
def test_any_picture_survives(extension, dtypes, channels, most_frames, draw):
    count, depth = draw.draw(st.integers(1, most_frames)), draw.draw(st.sampled_from(channels))
    size = draw.draw(hnp.array_shapes(min_dims=2, max_dims=2, max_side=9))
    shape = (count,) * (count > 1) + size + (depth,) * (depth > 1)
    axes = "t" * (count > 1) + "yx" + "c" * (depth > 1)
    data = draw.draw(hnp.arrays(st.sampled_from(dtypes).map(np.dtype), shape))
    if depth in (2, 4):
        data.reshape(-1)[-1] = 0  # WebP leaves out an alpha channel that is wholly opaque

    content, notes = encode(Media(data, axes, alpha=depth in (2, 4)), data, format=extension)
    back = read(content)
    np.testing.assert_array_equal(back.data, data, strict=True)
    assert (back.axes, back.alpha, notes) == (axes, depth in (2, 4), [])
    np.testing.assert_array_equal(read(encode(back, back.data)[0]).data, data, strict=True)
