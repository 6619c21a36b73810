"""The image operations that do without SciPy, against SciPy."""

import numpy as np
import pytest
from scipy import ndimage

from spc_cli.imageops.planes import blur, membrane, reduced, resampled
from spc_cli.imageops.regions import components, distances


@pytest.mark.parametrize("share", [0, 0.1, 0.4, 0.6, 1])
def test_components_are_the_8_connected_regions(share):
    mask = np.random.default_rng(0).random((40, 53)) < share
    expected, labels = ndimage.label(mask, np.ones((3, 3)))[0], np.zeros(mask.shape, int)
    found = components(mask)
    for label, (box, own) in enumerate(found, 1):
        labels[box] += label * own
    np.testing.assert_array_equal(labels, expected)
    assert [box for box, _ in found] == ndimage.find_objects(expected)


def test_distances_are_euclidean():
    sources = np.random.default_rng(0).random((2, 60, 70)) < 0.002
    expected = np.array([ndimage.distance_transform_edt(~each) for each in sources])
    np.testing.assert_allclose(distances(sources), expected, atol=1e-4)
    np.testing.assert_allclose(distances(sources, 5), expected.clip(0, 5), atol=1e-4)


@pytest.mark.parametrize("sigma", [0.8, 4, 15])
def test_blur_is_gaussian_and_keeps_a_constant(sigma):
    plane, inner = np.random.default_rng(0).normal(size=(200, 170)), np.s_[50:-50, 50:-50]
    expected = ndimage.gaussian_filter(plane, sigma)[inner]
    assert abs(blur(plane + 7, sigma)[inner] - 7 - expected).max() < 0.03 * expected.std() + 0.005
    np.testing.assert_allclose(blur(np.ones((30, 9)), sigma), 1, atol=1e-5)


@pytest.mark.parametrize("factor", [2, 2.5, 3])
def test_reducing_and_enlarging_keep_a_ramp_in_place(factor):
    ramp, inner = np.add.outer(np.arange(90.0), 2 * np.arange(150.0)), np.s_[3:-3, 3:-3]
    again = resampled(reduced(ramp, factor), ramp.shape, 1 / factor)
    np.testing.assert_allclose(again[inner], ramp[inner], atol=0.2)


def test_a_membrane_spans_a_hole_with_a_harmonic_surface():
    y, x = np.indices((60, 80)) / 60
    saddle, held = y * y - x * x, np.pad(np.zeros((56, 76), "f4"), 2, constant_values=1)
    assert abs(membrane(saddle * held, held, 5) - saddle).max() < 0.03 * np.ptp(saddle)
