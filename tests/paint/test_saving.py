"""What a save, a second visit and Ctrl-C leave in the files, without a browser."""

import json
from pathlib import Path

import numpy as np
import pytest

from benchmarks.browser import ADDRESS
from tests.paint.pictures import noise, square, texts

# Writing the frames waits for ever, once it has said so.
ENDLESS_FRAMES = """
import time, spc_cli.job.editing.writing as writing
def run_job(*_):
    open("filling", "x").close()
    while True:
        time.sleep(0.02)
writing.run_job = run_job
"""


def remove(served, x, y):
    served.stroke(square(x, y, 4), tool="lasso")
    return served.do("fill")


def squares(*corners):
    marked = np.zeros((24, 32), bool)
    for x, y in corners:
        marked[y : y + 4, x : x + 4] = True
    return marked


@pytest.fixture
def start(launch, paint):
    def begin(words, prelude=""):
        no_browser = "import webbrowser; webbrowser.open = len"
        process = launch(f"{words} --paint --preset fast -q", f"{no_browser}\n{prelude}")
        return process, paint.attach(ADDRESS.search(process.stderr.readline())[0])

    return begin


def test_a_save_writes_again_only_what_has_changed_from_outside(paint, files):
    files.picture("a.png")
    served = paint("a.png -o o.png --save-mask m.png")
    remove(served, 4, 4), served.do("save")
    saved, written = files.under(), Path("o.png").stat()
    Path("m.png").unlink()
    served.do("save")
    assert (files.under(), Path("o.png").stat().st_ino) == (saved, written.st_ino)
    files.picture("o.png", seed=1, shape=(5, 5))
    served.do("save")
    assert files.under() == saved


def test_a_second_visit_keeps_an_unchanged_output_and_the_marks_that_it_has_filled(paint, files):
    original = files.save("a.png", noise(24, 32, 3))
    served = paint("a.png -o o.png --box 4,4,4,4")
    served.do("patch", rows=9, columns=9)
    assert served.finish() == 0
    written = Path("o.png").stat()
    served = paint("a.png -o o.png --box 4,4,4,4 --save-mask m.png")
    assert served.finish() == 0
    assert (Path("o.png").stat().st_ino, Path("o.png").stat().st_mtime_ns) == (
        written.st_ino,
        written.st_mtime_ns,
    )
    np.testing.assert_array_equal(files.load("m.png") > 0, squares((4, 4)))

    served = paint("a.png -o o.png --box 4,4,4,4")
    assert served.do("reset")["hasMarks"]
    np.testing.assert_array_equal(served.tile("picture"), original)
    served.do("undo")
    np.testing.assert_array_equal(served.tile("picture"), files.load("o.png"))


def test_a_second_visit_to_a_jpeg_moves_nothing_of_the_first(paint, files):
    files.save("a.jpg", noise(48, 128, 3))
    outputs = []
    for x in (4, 100):
        served = paint("a.jpg --save-mask m.png")
        remove(served, x, 4)
        assert served.finish() == 0
        outputs.append(files.load("a.inpainted.jpg"))
    np.testing.assert_array_equal(outputs[0][:, :80], outputs[1][:, :80])
    assert (files.load("m.png") > 0).sum() == 32
    served = paint("a.jpg")
    served.do("reset")
    assert served.finish() == 0
    np.testing.assert_array_equal(files.load("a.inpainted.jpg"), files.load("a.jpg"))


@pytest.mark.parametrize("kind", [".tif", ".mkv", "/"])
def test_a_second_visit_to_frames_goes_on_whatever_is_saved_between(paint, spc, files, kind):
    if kind == ".mkv":
        pytest.importorskip("av")
    for number, page in enumerate(pages := noise(3, 24, 32, 3)):
        files.save(f"a/{number}.png", page)
    sequence = "--sequence" if kind == "/" else ""
    if not sequence:
        assert spc(f"a --sequence --missing-ratio 0 -o a{kind}").status == 0
    command = f"a{kind} {sequence} -o o{kind} --save-mask m.png"
    remove(served := paint(command), 4, 4)
    assert served.finish() == 0
    served = paint(command)
    remove(served, 12, 12), served.do("save"), served.do("undo"), served.do("undo")
    served.do("frame", frame=2)
    np.testing.assert_array_equal((served.tile("picture") != pages[2]).any(-1), squares((4, 4)))
    remove(served, 20, 4)
    assert served.finish() == 0
    assert spc(f"o{kind} {sequence} --missing-ratio 0 -o o.npy").status == 0
    expected = squares((4, 4), (20, 4))
    assert ((np.load("o.npy") != pages).any(axis=-1) == expected).all()
    np.testing.assert_array_equal(files.load("m.png") > 0, expected)


@pytest.mark.parametrize(
    ("kind", "answer"), [("size", "replace"), ("grey", "keep"), ("text", "keep"), ("later", "keep")]
)
def test_another_file_in_the_way_is_replaced_only_on_request(paint, files, kind, answer):
    original = files.picture("a.png")
    if kind == "later":
        served = paint("a.png -o o.png")
    files.save("o.png", {"size": original[1:], "grey": original[..., 0]}.get(kind, original))
    if kind == "text":
        Path("o.png").write_text("notes")
    if kind != "later":
        served = paint("a.png -o o.png")
    other = Path("o.png").read_bytes()
    remove(served, 4, 4)
    assert "o.png" in served.do("done")["question"]["text"]
    assert Path("o.png").read_bytes() == other
    assert served.do("done", existing=answer)["finished"]
    assert served.status() == 0
    assert (Path("o.png").read_bytes() == other) == (answer == "keep")
    saved = files.load("a.2.inpainted.png" if answer == "keep" else "o.png")
    np.testing.assert_array_equal(saved[8:], original[8:])


def test_going_back_keeps_the_history_and_gives_one_record_for_each_saved_input(
    paint, files, capsys
):
    for name in "abc":
        files.save(f"in/{name}.png", noise(24, 32, 3))
    served = paint("in -o out/ --json")
    remove(served, 4, 4), served.do("done")
    assert served.do("previous")["canUndo"]
    remove(served, 20, 4), served.do("next"), served.do("next")
    assert served.finish() == 0
    records = map(json.loads, capsys.readouterr().out.splitlines())
    assert [(Path(r["output"]).name, r["missing_fraction"]) for r in records] == [
        ("a.png", 32 / 768),
        ("c.png", 0),
    ]


def test_a_stack_is_downloaded_whole(paint, files):
    np.save("a.npy", pages := noise(3, 24, 32))
    served = paint("a.npy --axes tyx --box 4,4,4,4")
    assert "a.inpainted.npy" in texts(served.do("download"))
    Path("d.npy").write_bytes(served.request("GET", f"{served.root}download").body)
    np.testing.assert_array_equal((np.load("d.npy") != pages).any(axis=0), squares((4, 4)))


def test_ctrl_c_saves_an_undo(start, files):
    original = files.save("a.png", noise(24, 32, 3))
    process, served = start("a.png -o o.png")
    remove(served, 4, 4), served.do("save"), served.do("undo")
    process.interrupt()
    assert process.wait() == 130
    np.testing.assert_array_equal(files.load("o.png"), original)


@pytest.mark.parametrize("is_writing", [False, True])
def test_ctrl_c_saves_the_marks_of_a_stack_and_fills_no_frame(start, files, eventually, is_writing):
    np.save("a.npy", noise(3, 24, 32))
    process, served = start(f"a.npy --axes tyx {'--save-mask m.png' * is_writing}", ENDLESS_FRAMES)
    served.stroke(square(4, 4, 4), tool="lasso")
    if is_writing:
        served.do("fill"), served.post("done"), eventually(Path("filling").exists)
    process.interrupt()
    mask = "m.png" if is_writing else "a.2.inpainted_mask.png"
    err = process.communicate()[1]
    assert (mask in err, process.returncode, Path("a.inpainted.npy").exists()) == (
        True,
        130,
        False,
    )
    np.testing.assert_array_equal(files.load(mask) > 0, squares((4, 4)))
