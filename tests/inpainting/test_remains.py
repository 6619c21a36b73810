"""The measure of what a mask leaves of an object, and the fill that passes it by."""

import numpy as np
import pytest
from scipy import ndimage

from spc_cli import InpaintError, grow_mask, inpaint
from spc_cli.imageops.outlines import trace
from spc_cli.inpainting.remains.measure import find_remains

YELLOW = (240, 220, 50)


def ground(side=160, seed=0):
    grain = np.random.default_rng(seed).normal(0, 25, (side, side, 3))
    return np.array([90, 120, 150]) + ndimage.gaussian_filter(grain, (1, 1, 0))


def disc(radius, y=80, x=80, side=160):
    return np.hypot(*np.ogrid[-y : side - y, -x : side - x]) < radius


def pasted(picture, shape, colour=YELLOW):
    cover = ndimage.gaussian_filter(shape * 1.0, 0.7)[..., None]
    return np.rint(picture * (1 - cover) + cover * colour).astype(np.uint8)


BALL = pasted(ground(), disc(30))


@pytest.mark.parametrize("seed", range(6))
def test_outlines_agree_with_labelling(seed):
    noise = np.random.default_rng(seed).random((40, 50))
    holes = ndimage.gaussian_filter(noise, seed / 4) > 0.49
    points, loops, hole, depth = trace(holes)
    assert np.linalg.norm(points[loops.ahead(1)] - points, axis=1).max() <= 1
    labels, count = ndimage.label(np.pad(holes, 1), np.ones((3, 3)))
    own = np.maximum(*(labels[tuple((points + 1 + d).astype(int).T)] for d in (-0.25, 0.25)))
    assert len(set(zip(hole, own, strict=True))) == hole.max() + 1 == count
    assert np.allclose(depth, 2 * np.bincount(labels.ravel())[own] / np.bincount(own)[own])


@pytest.mark.parametrize("mask", [disc(30), disc(27), disc(24), disc(33, x=73), disc(34, y=90)])
def test_a_short_mask_is_widened_over_the_object(mask):
    grown = grow_mask(BALL, mask)
    assert grown[disc(31.5) | mask].all()
    assert not (grown & ~disc(39) & ~ndimage.binary_dilation(mask, iterations=9)).any()


def test_only_the_short_side_and_the_short_hole_are_widened():
    picture = pasted(pasted(ground(), disc(24, 50, 50)), disc(15, 125, 125))
    mask = disc(29, 50, 41) | disc(21, 125, 125)
    added = grow_mask(picture, mask) & ~mask
    assert added[50, 73]
    assert not added[:, :35].any()
    assert not added[95:].any()


def test_lengths_follow_the_size():
    large, ball = ground(900), disc(200, 450, 450, 900)
    grown = grow_mask(pasted(large, ball), disc(184, 450, 450, 900))
    assert grown[ball].all()
    assert grown.sum() < 1.25 * ball.sum()


@pytest.mark.parametrize("shift", [(8, 4), (0, -9), (-7, 0)])
def test_a_shadow_is_taken_in_on_its_side(shift):
    shade = ndimage.gaussian_filter(np.roll(disc(30), shift, (0, 1)) * 1.0, 3)
    grown = grow_mask(pasted(ground() * (1 - 0.5 * shade[..., None]), disc(30)), disc(33))
    assert grown[shade > 0.2].all()
    assert not (grown & ~disc(36) & (shade < 1e-4)).any()


@pytest.mark.parametrize("scene", ["plain", "neighbour", "line", "horizon", "shading"])
def test_an_ample_mask_is_left_alone(scene):
    y, x = np.indices((160, 160))
    behind = {
        "plain": ground(),
        "neighbour": pasted(ground(), disc(22, 80, 133), (200, 40, 40)),
        "line": pasted(ground(), abs(y - x) < 4),
        "horizon": pasted(ground(), y > 118, (200, 210, 230)),
        "shading": ground() * (0.4 + y / 160)[..., None],
    }[scene]
    assert np.array_equal(grow_mask(pasted(behind, disc(30)), disc(35)), disc(35))


@pytest.mark.parametrize("scale", [np.uint16(257), np.float32(1 / 255)])
def test_the_range_of_the_values_does_not_matter(scale):
    assert grow_mask(BALL * scale, disc(27))[disc(31)].all()
    assert np.array_equal(grow_mask(BALL[..., 0] * scale, disc(35)), disc(35))


def test_what_is_ignored_is_not_added_and_a_volume_is_refused():
    ignore = np.indices((160, 160))[1] > 100
    grown = grow_mask(BALL, disc(27), ignore=ignore)
    assert grown[disc(31) & ~ignore].all()
    assert not grown[ignore].any()
    with pytest.raises(InpaintError, match="axes zyx"):
        grow_mask(np.zeros((9, 160, 160)), disc(27))


@pytest.mark.parametrize("seed", range(8))
def test_any_mask_on_any_shape_only_grows(seed):
    rng = np.random.default_rng(seed)
    shape = rng.choice([1, 2, 9, 40, 90], 2)
    picture = ndimage.gaussian_filter(rng.random(shape), 2)
    mask = picture > np.quantile(picture, rng.random())
    assert grow_mask(np.where(mask, np.nan, picture), mask)[mask].all()


def test_a_box_inside_a_button_keeps_the_buttons_colour():
    button, box = np.zeros((2, 160, 160), bool)
    button[60:100, 20:140], box[64:96, 24:136] = True, True
    assert find_remains(pasted(ground(), button), box, ~box, look_under=False) is None


def test_the_fill_neither_brings_the_object_back_nor_reads_the_hole():
    mask = disc(27)
    filled = inpaint(BALL, mask, preset="fast").data
    assert abs(filled[mask].mean(0) - ground()[mask].mean(0)).max() < 4
    assert np.array_equal(filled[~mask], BALL[~mask])
    assert np.array_equal(inpaint(BALL * ~mask[..., None], mask, preset="fast").data, filled)
