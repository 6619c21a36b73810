"""--within, --ignore-nan and --ignore-unseen, and the notes that suggest an option."""

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from spc_cli.core.errors import InpaintError
from spc_cli.masks import MaskOptions
from spc_cli.media import Media
from tests.masks.whole import find_missing

Y, X = np.indices((60, 80))
GROUND = (100 + 40 * np.sin(X / 9) * np.cos(Y / 7)).astype(np.float32)
LAND, GAP = X >= 60, (abs(Y - 20) < 4) & (abs(X - 20) < 5)
NOISE = np.random.default_rng(0).random(GROUND.shape)


def find(data, axes="yx", nodata=(), **options):
    mask = find_missing(Media(data, axes, nodata=nodata), MaskOptions(**options))
    return mask, " ".join(mask.notes)


def emptied(where, marker=np.nan):
    return np.where(where, np.float32(marker), GROUND)


def series(marker=np.nan):
    return np.stack([emptied(LAND, marker), emptied(LAND | GAP, marker), emptied(LAND, marker)])


def test_within_bounds_every_source_and_its_growth():
    stamps = emptied(GAP | LAND, 0)
    assert np.array_equal(find(stamps, value="0", within=("0,0,50%,100%",))[0].missing, GAP)
    mask, _ = find(stamps, value="0", within=("0,0,20,60", "-1,-1,1,1"), grow=2)
    expected = ndimage.maximum_filter(GAP, 5) & (X < 20)
    expected[-1, -1] = True
    assert np.array_equal(mask.missing, expected)
    with pytest.raises(InpaintError, match="--within 0,0,81,9 reaches outside"):
        find(stamps, value="0", within=("0,0,81,9",))


@pytest.mark.parametrize("marker", [np.nan, -9999])
def test_empty_cells_outside_within_are_ignored(marker):
    mask, _ = find(emptied(GAP | LAND, marker), nodata=(-9999,), within=("0,0,40,40",))
    assert np.array_equal(mask.missing, GAP)
    assert np.array_equal(mask.ignored, LAND)


def test_nan_that_a_source_does_not_mark():
    assert "--ignore-nan" in find(emptied(LAND), boxes=("58,0,4,4",))[1]
    assert not find(emptied(LAND), boxes=("60,0,20,60",))[1]
    assert "infinity" in find(emptied(X + Y == 0, np.inf), boxes=("58,0,4,4",))[1]
    mask, said = find(emptied(LAND), boxes=("58,0,4,4",), ignore_nan=True)
    assert mask.missing.sum() == 16
    assert np.array_equal(mask.ignored, LAND & ~mask.missing)
    assert "--ignore" not in said


@pytest.mark.parametrize("marker", [np.nan, -9999])
@pytest.mark.parametrize("axes", ["tyx", "yxt"])
def test_cells_that_no_step_knows(marker, axes):
    data = np.moveaxis(series(marker), 0, axes.index("t"))
    assert "25% of the cells are empty at every time step" in find(data, axes, (-9999,))[1]
    mask, said = find(data, axes, (-9999,), ignore_unseen=True)
    assert np.array_equal(mask.missing.sum(axes.index("t")), GAP)
    assert np.array_equal(mask.ignored.all(axes.index("t")), LAND)
    assert not said


def test_options_with_nothing_to_act_on(spc, files):
    with pytest.raises(InpaintError, match="needs time steps"):
        find(emptied(LAND), ignore_unseen=True)
    assert "--ignore-nan needs a source" in spc("a.npy --ignore-nan").err


@pytest.mark.parametrize(
    ("empty", "advice"),
    [
        (LAND, "--inner-holes"),
        (np.hypot(Y - 30, X - 40) > 40, "--inner-holes"),
        (np.hypot(Y - 30, X - 40) < 15, "space, --ignore"),
        ((X > 60) | (X > 30) & (Y % 2 == 0), "--inner-holes"),
        (GAP, None),
        (X % 16 < 3, None),
        *((fraction > NOISE, None) for fraction in (0.1, 0.5, 0.9, 0.97)),
    ],
)
def test_land_in_one_map_gets_a_word_and_gaps_get_none(empty, advice):
    for data, axes in (emptied(empty), "yx"), (emptied(empty)[None], "tyx"):
        said = find(data, axes)[1]
        assert advice in said if advice else not said
    assert "--inner-holes" not in find(emptied(empty), inner_holes=True)[1]


@pytest.mark.parametrize("resampling", ["NEAREST", "BILINEAR", "BICUBIC"])
@pytest.mark.parametrize("colour", ["black", "white"])
def test_a_blended_edge_suggests_growing(resampling, colour):
    picture = np.dstack([GROUND + 30 * NOISE, GROUND, 200 - GROUND]).astype(np.uint8)
    framed = Image.new("RGB", (120, 100), colour)
    framed.paste(Image.fromarray(picture), (20, 20))
    turned = np.array(framed.rotate(5, Image.Resampling[resampling], fillcolor=colour))
    assert ("--grow" in find(turned, "yxc", value=colour)[1]) == (resampling != "NEAREST")
    assert not find(turned, "yxc", value=colour, grow=1)[1]


def test_a_contour_on_a_slope_is_no_blend():
    assert not find(GROUND, value="100", tolerance=2)[1]
