"""Heal, Patch, Restore, Widen, Start over and the frames, without a browser."""

from pathlib import Path

import numpy as np
import pytest
import tifffile

from spc_cli.inpainting.fillers.clone import clone
from spc_cli.job.editing import Mark
from tests.paint.pictures import noise, square, texts


def changed(served, original):
    return (served.tile("picture") != original).any(axis=-1)


@pytest.mark.parametrize("seed", range(2))
def test_random_steps_over_two_visits_save_the_screen_and_what_changed(paint, files, seed):
    original, rng = files.save("a.png", noise(32, 48, 3)), np.random.default_rng(seed)
    tools = ["brush", "lasso", "eraser", "protect", "heal", "heal", "restore"]
    actions = ["fill", "retry", "patch", "undo", "undo", "redo", "reset", "save", "save"]
    for _ in range(2):
        served = paint("a.png -o o.png --save-mask m.png --grow 1")
        for step in [*rng.choice(tools + actions, 30), "save"]:
            if step in tools:
                served.stroke(rng.uniform(-2, (50, 34), (3, 2)).tolist(), 3, step)
                continue
            rows, columns = rng.integers(-20, 20, 2).tolist()
            state = served.do(step, rows=rows, columns=columns)
            assert "unexpected" not in texts(state)
            if step == "save":
                np.testing.assert_array_equal(files.load("o.png"), served.tile("picture"))
                np.testing.assert_array_equal(files.load("m.png") > 0, changed(served, original))
        served.stroke([[24, 16]], 200, "eraser")
        assert served.finish() == 0


def test_heal_fills_its_own_stroke_and_one_undo_takes_it_back(paint, files):
    original = files.save("a.png", noise(24, 32, 3))
    served = paint("a.png --box 2,2,4,4")
    assert served.stroke([[20, 12]], tool="heal")["hasMarks"]
    assert (changed(served, original).sum(), changed(served, original)[12, 20]) == (12, True)
    assert not served.do("undo")["canUndo"]
    assert not changed(served, original).any()
    assert (served.tile("marks") > 0).sum() == 16


@pytest.mark.parametrize("tool", ["protect", "restore"])
def test_trying_again_leaves_what_was_protected_or_restored_since(paint, files, tool):
    files.save("a.png", noise(40, 40, 3))
    served = paint("a.png --box 10,10,12,12 --grow 1")
    served.do("fill")
    served.stroke([[8, 8], [8, 24]], 12, tool)
    before = served.tile("picture")
    served.do("patch", rows=15, columns=15), served.do("retry")
    assert not changed(served, before)[:, :14].any()
    assert changed(served, before)[9:23, 14:23].any()
    assert not changed(served, before)[23:].any()


def test_the_brush_says_when_it_met_only_protection(paint, files):
    files.picture("a.png")
    served = paint("a.png")
    served.stroke([[10, 10]], 12, "protect")
    assert "protected" in texts(served.stroke([[10, 10]]))
    assert "protected" in texts(served.do("fill"))


@pytest.mark.parametrize(("dtype", "scale"), [(np.uint8, 1), (np.uint16, 16), (np.float32, 0.01)])
def test_a_patch_takes_the_detail_of_its_source_and_the_tone_of_its_place(
    paint, files, dtype, scale
):
    detail = np.tile(noise(30, 30) // 8, 2)
    truth = ((detail + np.arange(60) * 3) * scale).astype(dtype)
    damaged = truth.copy()
    damaged[10:20, 8:18] = 0
    tifffile.imwrite("a.tif", damaged)
    served = paint("a.tif --box 8,10,10,10")
    served.do("patch", rows=3, columns=20)
    assert served.do("patch", rows=0, columns=30)["offset"] == [0, 30]  # it moves the last one
    assert served.finish() == 0
    np.testing.assert_allclose(tifffile.imread("a.inpainted.tif"), truth, atol=0.01 * scale)


def test_a_patch_copies_nothing_that_is_marked_protected_or_off_the_picture(paint, files):
    grey = np.full((30, 40), 100, np.uint8)
    grey[10:20, 10:20], grey[:, 24:] = 255, 0
    files.save("a.png", grey)
    served = paint("a.png --box 10,10,10,10 --no-texture")
    served.stroke(square(24, 0, 30), tool="lasso")
    served.stroke([[44, 0], [44, 30]], 40, "protect")
    for rows in (0, 99, 10**12):
        assert "drag elsewhere" in texts(served.do("patch", rows=rows, columns=0))
    served.do("patch", rows=0, columns=7)
    np.testing.assert_allclose(served.tile("picture")[:, :24], 100, atol=1)


def test_a_clone_is_clipped_and_classes_are_copied_as_they_are():
    picture, hole = np.full((8, 24, 1), 250, np.uint8), np.zeros((8, 24), bool)
    picture[:, 10:], hole[3:5, 3:5] = 100, True
    picture[3, 17] = 200
    assert clone(picture, hole, ~hole, (0, 14))[0][3, 3:5, 0].tolist() == [255, 250]
    assert clone(picture, hole, ~hole, (0, 14), blend=False)[0][3, 3:5, 0].tolist() == [200, 100]


def test_widen_is_offered_for_a_tight_mask_and_removes_the_remains(paint, files):
    picture = noise(120, 120, 3) // 16 + np.uint8(120)
    picture[45:75, 45:75] = 230, 20, 20
    files.save("a.png", picture)
    served = paint("a.png --box 47,47,26,26 --save-mask m.png")
    assert served.do("fill")["canWiden"]
    assert served.do("retry")["canWiden"]
    assert not served.do("widen")["canWiden"]
    assert "--grow auto" not in texts(served.do("save"))
    assert files.load("m.png")[45:75, 45:75].all()
    assert files.load("a.inpainted.png")[..., 0].max() < 160
    assert served.do("undo")["canWiden"]


def test_small_starting_marks_are_listed_until_they_are_gone(paint, files):
    files.picture("a.png", shape=(60, 80))
    served = paint("a.png --box 2,4,2,2 --box 20,4,1,1 --box 5,20,50,4")
    assert served.state()["specks"] == [[3, 5, 2], [20.5, 4.5, 1]]
    assert served.stroke([[3, 5]], tool="eraser")["specks"] == [[20.5, 4.5, 1]]


def test_the_marks_and_their_history_follow_the_slider_through_the_pages(paint, files):
    pages = noise(5, 24, 32)
    tifffile.imwrite("a.tif", pages, photometric="minisblack")
    served = paint("a.tif --save-mask m.npy")
    served.stroke(square(4, 4, 3), tool="lasso"), served.do("fill")
    served.stroke([[20, 12]], tool="heal")
    for frame in (4, 0):
        assert served.do("frame", frame=frame)["frame"] == frame
        np.testing.assert_array_equal(served.tile("picture")[..., 0], pages[frame])
        assert (served.tile("marks") == Mark.PAINTED).sum() == 9 + 12
    served.do("undo")
    assert served.finish() == 0
    assert np.load("m.npy").sum(axis=(1, 2)).tolist() == [9] * 5


def test_inputs_of_one_name_show_their_folders_and_may_lack_a_mask(paint, files):
    files.picture("in/x/a.png"), files.picture("in/y/a.png"), files.mask("masks/y/a.png")
    served = paint("in -r -m masks -o out/")
    states = served.state(), served.do("next")
    assert [(s["picture"]["name"], s["hasMarks"]) for s in states] == [
        ("x/a.png", False),
        ("y/a.png", True),
    ]
    assert served.finish() == 0
    assert list(files.under(Path("out"))) == ["y/a.png"]


@pytest.mark.parametrize("point", [[700, 500], [3, 995], [1500, 5]])
def test_heal_gives_what_the_brush_and_fill_give(paint, files, point):
    original = files.save("a.png", np.tile(noise(100, 100), (10, 12)))
    outputs = []
    for tool in ("brush", "heal"):
        served = paint(f"a.png -o {tool}.png")
        assert "unexpected" not in texts(served.stroke([point], 9, tool))
        assert served.finish() == 0
        outputs.append(files.load(f"{tool}.png"))
    np.testing.assert_array_equal(*outputs)
    assert (outputs[0] != original).any() == (0 < point[0] < 1200)
