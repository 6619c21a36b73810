"""What strokes, options and Ctrl-C do to the files, without a browser."""

import json
import threading
from pathlib import Path

import numpy as np
import pytest
import tifffile

from benchmarks.browser import ADDRESS
from spc_cli.job.editing import Mark, editor
from tests.paint.pictures import noise, square, texts


@pytest.mark.parametrize(
    "sources",
    [
        "-m m.png --grow 2 --ignore i.png --seed 3",
        "--missing-ratio 0.2 --per-channel",
        "--detect",
        "--missing-value 255,0,255 --within 0,0,32,10",
        "-m m.png --within 0,0,14,24 --grow 2",
        "--mask-from-alpha --grow 1",
        "--box 0,4,5,5 --wrap x",
        "--box 0,0,4,4 --box 8,8,12,12 --inner-holes --max-distance 2",
    ],
)
def test_filling_the_starting_marks_gives_what_a_plain_run_gives(paint, spc, files, sources):
    pixels, hole = files.picture("a.png"), files.mask("m.png")
    pixels[3, 20] = pixels[18, 5] = 255, 0, 255
    files.save(
        "a.png", np.dstack([pixels, ~hole * np.uint8(255)]) if "alpha" in sources else pixels
    )
    files.save("i.png", np.roll(hole, 3, axis=1))
    assert spc(f"a.png {sources} --preset fast -o plain.png --save-mask plain.npy").status == 0
    served = paint(f"a.png {sources} -o page.png --save-mask page.npy")
    served.do("fill")
    assert served.finish() == 0
    np.testing.assert_array_equal(np.load("page.npy"), np.load("plain.npy"))
    np.testing.assert_array_equal(files.load("page.png"), files.load("plain.png"))


def test_what_is_saved_is_what_was_shown(paint, files, capsys):
    original = files.save("a.png", noise(40, 60, 3))
    served = paint("a.png --box 2,2,4,4 --save-mask m.png --json --compare c.png")
    served.stroke(square(2, 2, 4), size=5, tool="eraser")
    assert "Nothing is marked" in texts(served.do("fill"))
    for corner in ((10, 10), (30, 20), (45, 5)):
        served.stroke(square(*corner, 6), tool="lasso")
        served.do("fill")
    served.do("undo")
    shown = served.tile("picture")
    assert "marked but not filled is left" in texts(served.do("save"))
    Path("a.inpainted.png").unlink()  # Done must not take it for written
    served.stroke(square(45, 5, 6), size=8, tool="eraser")
    assert served.finish() == 0

    expected = np.zeros((40, 60), bool)
    expected[10:16, 10:16] = expected[20:26, 30:36] = True
    np.testing.assert_array_equal(files.load("m.png") > 0, expected)
    np.testing.assert_array_equal(files.load("a.inpainted.png"), shown)
    np.testing.assert_array_equal((shown != original).any(axis=-1), expected)
    record = json.loads(capsys.readouterr().out)
    assert record["missing_fraction"] == expected.mean()


def test_trying_again_minds_new_protection_and_can_be_undone(paint, files):
    halves = np.full((32, 32), 50, np.uint8)
    halves[:, 16:] = 200
    files.save("a.png", halves)
    served = paint("a.png --box 10,10,6,6 --no-texture")
    served.do("fill")
    first = served.tile("picture")
    served.stroke([[32, 0], [32, 32]], size=32, tool="protect")
    served.stroke([[24, 24]])
    assert served.tile("marks").max() == Mark.PROTECTED
    served.do("retry")
    assert first[10:16, 10:16].max() > 60
    np.testing.assert_allclose(served.tile("picture")[..., 0], halves, atol=1)
    served.do("undo")
    np.testing.assert_array_equal(served.tile("picture"), first)


def test_a_fill_sees_only_a_window_and_each_try_has_a_new_seed(paint, files, monkeypatch):
    files.save("a.png", np.zeros((1200, 1600), np.uint8))
    calls, solve = [], editor.solve

    def spy(media, mask, settings, resources):
        calls.append((media.data.size < 300**2, settings.solving.seed))
        return solve(media, mask, settings, resources)

    monkeypatch.setattr(editor, "solve", spy)
    served = paint("a.png --seed 5")
    served.stroke([[800, 600]])
    for action in ("fill", "retry", "undo", "retry"):
        served.do(action)
    assert calls == [(True, 5), (True, 6), (True, 7)]


def test_a_cancelled_or_failed_fill_keeps_the_marks(paint, files, monkeypatch):
    original = files.picture("a.png")
    cancelled, solve = threading.Event(), editor.solve
    monkeypatch.setattr(editor, "solve", lambda *given: cancelled.wait(120) and solve(*given))
    served = paint("a.png --box 8,8,6,6")
    served.post("fill"), served.post("cancel"), cancelled.set()
    assert not served.do("redo")["canRetry"]
    served.stroke([[16, 12]], size=100)
    assert "erase some marks" in texts(served.do("fill"))
    np.testing.assert_array_equal(served.tile("picture"), original)
    served.do("undo")
    assert served.do("fill")["canRetry"]


@pytest.mark.parametrize("nodata", [-9999, np.nan])
def test_the_nodata_of_a_map_is_left_unless_it_is_painted(paint, files, nodata):
    heights = np.add.outer(np.arange(24), np.arange(32)).astype(np.float32)
    heights[:, :3] = heights[14:16, 20:22] = nodata
    tags = [(42113, "s", 0, str(nodata), True), (33550, "d", 3, (1, 1, 0), True)]
    tifffile.imwrite("a.tif", heights, extratags=tags)
    served = paint("a.tif")
    served.stroke(square(20, 14, 2), tool="lasso")
    assert served.finish() == 0
    heights[14:16, 20:22] = [[34, 35], [35, 36]]
    np.testing.assert_allclose(tifffile.imread("a.inpainted.tif"), heights, atol=0.5)


def test_nan_starts_marked_and_stays_if_its_mark_is_erased(paint, files):
    heights = np.add.outer(np.arange(24), np.arange(32)).astype(np.float32)
    heights[20, 3] = heights[5, 5] = np.nan
    np.save("a.npy", heights)
    served = paint("a.npy")
    served.stroke([[3, 20]], tool="eraser")
    assert served.finish() == 0
    heights[5, 5] = 10
    np.testing.assert_allclose(np.load("a.inpainted.npy"), heights, atol=0.5)


def test_the_brush_reaches_beyond_within(paint, files):
    files.picture("a.png")
    served = paint("a.png --box 2,2,8,2 --within 0,0,6,6 --save-mask m.npy")
    served.stroke(square(20, 10, 3), tool="lasso")
    served.do("fill")
    assert served.finish() == 0
    expected = np.zeros((24, 32), bool)
    expected[2:4, 2:6] = expected[10:13, 20:23] = True
    np.testing.assert_array_equal(np.atleast_3d(np.load("m.npy"))[..., 0], expected)


@pytest.mark.parametrize(
    ("option", "frames", "gap_stays"),
    [("--ignore-nan", 1, True), ("--ignore-nan", 4, True), ("--ignore-unseen", 4, False)],
)
def test_ignored_empty_cells_stay_empty(paint, files, option, frames, gap_stays):
    """Land is never seen, and a gap is empty in one frame. One cloud is painted."""
    sea = np.full((frames, 24, 32), 7, np.float32)
    sea[:, :, :6] = sea[0, 4:6, 12:14] = sea[0, 16:18, 22:24] = np.nan
    np.save("a.npy", sea)
    served = paint(f"a.npy --axes tyx {option}")
    served.stroke([[23, 17]], size=6)
    served.do("fill")
    assert served.finish() == 0
    sea[0, 16:18, 22:24], sea[0, 4:6, 12:14] = 7, np.nan if gap_stays else 7
    np.testing.assert_allclose(np.load("a.inpainted.npy"), sea, atol=1e-3)


@pytest.mark.parametrize(("axes", "shape"), [("cxy", (2, 20, 14)), ("xyz", (20, 14, 5))])
def test_an_array_is_painted_along_its_own_x_and_y(paint, files, axes, shape):
    np.save("a.npy", noise(*shape))
    served = paint(f"a.npy --axes {axes} --save-mask m.npy --box 1,1,2,2 --box 10,1,2,2")
    assert served.tile("picture").shape == (14, 20, 3)
    served.stroke(square(15, 8, 3), tool="lasso")
    served.stroke([[2, 2]], tool="eraser")
    served.do("fill")
    assert served.finish() == 0
    expected = np.zeros((20, 14), bool)
    expected[15:18, 8:11] = expected[10:12, 1:3] = True
    expected = np.broadcast_to(expected if axes == "cxy" else expected[..., None], shape)
    np.testing.assert_array_equal(np.load("m.npy"), expected)
    np.testing.assert_array_equal(np.load("a.inpainted.npy")[~expected], noise(*shape)[~expected])


def test_an_unreadable_input_is_named_and_passed_over(paint, files):
    Path("a.png").write_bytes(b"not a picture")
    files.picture("b.png")
    served = paint("a.png b.png")
    assert "a.png" in texts(served.state())
    assert served.finish() == 1
    np.testing.assert_array_equal(files.load("b.inpainted.png"), files.load("b.png"))


@pytest.mark.parametrize(
    ("options", "status", "cause"),
    [
        ("--port 8000 --box 1,1,2,2", 2, "needs --paint"),
        ("--paint --estimate", 2, "--estimate"),
        ("--paint --plot p.png", 2, "--plot"),
        ("--paint --preset paper --save-model m.npz", 2, "--save-model"),
        ("--paint --scheduler tcp://127.0.0.1:1", 2, "--scheduler"),
        ("--paint -o -", 2, "pipes"),
        ("--paint --ignore-unseen", 1, "--ignore-unseen"),
        ("--paint -o b.jpg", 1, "alpha"),
    ],
)
def test_what_cannot_work_is_refused_before_any_painting(spc, files, options, status, cause):
    files.save("a.png", noise(8, 8, 4))
    outcome = spc(f"a.png {options}")
    [line] = outcome.err.splitlines()
    assert (outcome.status, cause in line) == (status, True)


def test_ctrl_c_saves_finished_fills_and_says_so(launch, paint, files):
    original, hole = files.save("a.png", noise(24, 32, 3)), files.mask("m.png")
    no_browser = "import webbrowser; webbrowser.open = len"
    process = launch("a.png --paint -m m.png --preset fast -q", no_browser)
    paint.attach(ADDRESS.search(process.stderr.readline())[0]).do("fill")
    process.interrupt()
    _, err = process.communicate(timeout=120)
    assert (process.returncode, "saved in a.inpainted.png" in err) == (130, True)
    np.testing.assert_array_equal((files.load("a.inpainted.png") != original).any(axis=-1), hole)


def test_ctrl_c_that_lands_on_another_thread_ends_the_wait_for_a_command(launch, files):
    files.picture("a.png")
    late = (
        "import time, spc_cli.paint.run as run; run.warm_up = list\n"
        "run._open_browser = lambda _: time.sleep(0.3) or signal.raise_signal(signal.SIGINT)"
    )
    assert launch("a.png --paint", late).wait() == 130
