"""A copy of the picture that is drawn on, given as the mask."""

import numpy as np
import pytest
from PIL import Image, ImageDraw
from scipy import ndimage

from benchmarks.images import SAMPLES, load
from spc_cli.core.errors import InpaintError
from spc_cli.masks import MaskOptions
from spc_cli.media import read
from tests.masks.whole import find_missing

PHOTO = load(SAMPLES / "coffee.png")
SHEET = Image.new("1", PHOTO.shape[1::-1])
ImageDraw.Draw(SHEET).line([(40, 50), (200, 90), (60, 150), (300, 200)], 1, 12)
STROKE = np.array(SHEET)


def marked(files, picture, mask, name="marked.png", **options):
    files.save("a.png", picture)
    files.save(name, mask)
    missing = find_missing(read("a.png"), MaskOptions(mask=name, **options)).missing
    return np.atleast_3d(missing)[..., 0]


def drawn(picture, pen, where=STROKE):
    return np.where(where[..., None], np.uint8(pen), np.atleast_3d(picture))


@pytest.mark.parametrize("pen", [(255, 0, 0), (0, 0, 0), (255, 255, 255), (40, 90, 255)])
def test_a_pen_of_any_colour(files, pen):
    assert np.array_equal(marked(files, PHOTO, drawn(PHOTO, pen)), STROKE)
    lossy = marked(files, PHOTO, drawn(PHOTO, pen), "marked.jpg")
    assert lossy[STROKE & (abs(PHOTO - np.array(pen)).max(2) > 48)].mean() > 0.99
    assert not (lossy & ~ndimage.binary_dilation(STROKE, iterations=6)).any()


def test_colour_on_a_grey_picture_of_sixteen_bits(files):
    grey = PHOTO[..., 1]
    found = marked(files, grey * np.uint16(257), drawn(grey, (255, 0, 0)), invert=True)
    assert np.array_equal(found, ~STROKE)


def test_a_white_pen_covers_white_lettering(files):
    letters = ndimage.binary_erosion(STROKE, iterations=4)
    titled = drawn(PHOTO, (255, 255, 255), letters)
    assert marked(files, titled, drawn(titled, (255, 255, 255)))[letters].all()


@pytest.mark.parametrize("softness", [0, 1.5])
def test_an_ordinary_mask_on_a_dark_picture_is_no_copy(files, softness):
    night = PHOTO // 24
    night[ndimage.binary_erosion(STROKE, iterations=3)] = 255
    mask = ndimage.gaussian_filter(STROKE * np.uint8(255), softness)
    assert np.array_equal(marked(files, night, mask), mask > 127)


def test_an_unmarked_copy_and_another_photograph_are_refused(files):
    with pytest.raises(InpaintError, match="unmarked copy"):
        marked(files, PHOTO, PHOTO)
    with pytest.raises(InpaintError, match="--mask-threshold"):
        marked(files, PHOTO, PHOTO[::-1])
    assert np.array_equal(marked(files, PHOTO, PHOTO, threshold=0.9), PHOTO.max(2) > 229)
