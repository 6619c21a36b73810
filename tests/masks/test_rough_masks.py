"""--grow auto and the note that names it, on each kind of input."""

import re

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

Y, X = np.indices((80, 96))
GRAIN = np.random.default_rng(0).normal(0, 20, (80, 96, 3))
GROUND = (np.array([80, 110, 150]) + ndimage.gaussian_filter(GRAIN, (1, 1, 0))).astype(np.uint8)
QUICK = "--preset fast --jobs 1"


def disc(radius, x=48):
    return np.hypot(Y - 40, X - x) < radius


def scene(shape, shift=0):
    return np.where(shape[..., None], np.uint8((240, 210, 40)), np.roll(GROUND, shift, 1))


def test_the_note_says_where_and_spares_good_masks(spc, files):
    files.save("a.png", scene(disc(16)))
    for radius, is_noted in (13, True), (16, False), (21, False):
        files.save("m.png", disc(radius))
        notes = spc(f"a.png -m m.png -o o.png --json {QUICK}").records[0]["notes"]
        assert len(notes) == is_noted
        for note in notes:
            left, right, top, bottom = map(int, re.findall(r"\d+", note))
            assert "--grow auto" in note
            assert all(16 <= gap <= 20 for gap in (48 - left, right - 48, 40 - top, bottom - 40))


def test_without_the_option_the_output_is_the_same_whatever_the_holes_held(spc, files):
    mask = files.save("m.png", disc(18, 42))
    files.save("held.png", picture := scene(disc(16)))
    files.save("blank.png", picture * ~mask[..., None])
    assert "--grow auto" in spc(f"held.png -m m.png -o 1.png {QUICK}").err
    spc(f"blank.png -m m.png -o 2.png {QUICK}")
    assert np.array_equal(files.load("1.png"), files.load("2.png"))
    assert np.array_equal(files.load("1.png")[~mask], picture[~mask])


def test_a_box_is_widened_within_its_bounds(spc, files):
    files.save("a.png", scene(label := (abs(Y - 40) < 14) & (abs(X - 48) < 20)))
    files.save("keep.png", Y < 28)
    words = "--box 32,30,33,21 --grow auto --within 0,0,66,80 --ignore keep.png"
    assert "--grow" not in spc(f"a.png {words} -o o.png --save-mask used.png {QUICK}").err
    used, allowed = files.load("used.png") > 0, (X < 66) & (Y >= 28)
    assert used[label & allowed].all()
    assert not used[~allowed].any()


def test_what_cannot_be_judged_is_refused(spc, files):
    np.save("heights.npy", (X + Y).astype(np.float32))
    files.save("a.png", GROUND)
    assert "--grow 2" in spc("heights.npy --box 9,9,9,9 --grow auto").errors[0]
    assert "--missing-ratio" in spc("a.png --missing-ratio 0.5 --grow auto").errors[0]


@pytest.mark.parametrize("speed", [0, 3])
@pytest.mark.parametrize("kind", ["frames --sequence", "a.apng"])
def test_a_video_has_one_widening_unless_its_mask_moves(spc, files, kind, speed):
    places = [40 + speed * number for number in range(4)]
    frames = [
        files.save(f"frames/{n}.png", scene(disc(14, x), 5 * n)) for n, x in enumerate(places)
    ]
    first, *others = map(Image.fromarray, frames)
    first.save("a.apng", save_all=True, append_images=others)
    np.save("m.npy", np.stack([disc(11, x) for x in places]) if speed else disc(11, 40))
    words = f"{kind} -m m.npy -o out.apng {QUICK}"
    assert spc(words).err.count("--grow auto") == 1
    assert spc(f"{words} --grow auto --save-mask used.npy").status == 0
    used = np.load("used.npy").reshape(4, 80, 96, -1).any(-1)
    assert all(each[disc(14, x)].all() for each, x in zip(used, places, strict=True))
    assert (used == used[0]).all() == (speed == 0)
