import numpy as np
import pytest

from benchmarks.masks import DEFAULT_PERCENT, make_mask


@pytest.mark.parametrize("shape", [(160, 160, 3), (200, 330)])
@pytest.mark.parametrize(
    ("name", "share", "excess"),
    [
        ("entries", 0.9, 0),
        ("pixels", 0.8, 0),
        ("pixels99.5", 0.995, 0),
        ("text", 0.15, 0.02),
        ("scratches", 0.08, 0.03),
        ("blocks", 0.1, 0.02),
    ],
)
def test_masks_have_their_share(name, share, excess, shape):
    missing = make_mask(name, shape)
    assert missing.shape == shape
    assert share - 1e-9 <= missing.mean() <= share + excess + 1e-9


@pytest.mark.parametrize("kind", DEFAULT_PERCENT)
def test_masks_follow_the_seed_and_only_entries_differ_between_channels(kind):
    first, again, other = (make_mask(kind, (40, 60, 3), seed) for seed in (0, 0, 1))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
    assert (first != first[..., :1]).any() == (kind == "entries")


@pytest.mark.parametrize("name", ["stripes", "pixels100", "text0"])
def test_an_impossible_mask_is_refused(name):
    with pytest.raises(ValueError, match=name):
        make_mask(name, (8, 8))
