"""No finished fill is lost. The command is a process of its own, and the page is in a browser."""

import os
import signal
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

from benchmarks.browser import ADDRESS
from tests.paint.pictures import GREEN, SIZE, SPOT, WHITE, noise, shows, spotted

OTHER = (70, 40)
# Every fill but the first waits for ever, once it has said so.
ENDLESS_FILL = """
import time, spc_cli.job.editing.editor as editor
solves = [editor.solve]
def solve(*given):
    if solves:
        return solves.pop()(*given)
    open("filling", "w").close()
    while True:
        time.sleep(0.02)
editor.solve = solve
"""
# Root may write anywhere, until it gives up its capabilities.
NO_PRIVILEGES = """
import ctypes
if os.geteuid() == 0:
    assert not ctypes.CDLL(None).capset((ctypes.c_int * 2)(0x20080522, 0), (ctypes.c_int * 6)())
"""


@pytest.fixture
def start(launch, paint, visit, files):
    """Gives the process and its page. a.png has two spots."""
    files.save("a.png", np.maximum(spotted(), spotted(spot=OTHER)))

    def begin(words, prelude="", size=SIZE):
        no_browser = "import webbrowser; webbrowser.open = len"
        process = launch(f"{words} --paint --preset fast -q", f"{no_browser}\n{prelude}")
        return process, visit(paint.attach(ADDRESS.search(process.stderr.readline())[0]), size)

    return begin


def spots_in(files, path):
    pixels = files.load(path).astype(int)
    return [spot for spot in (SPOT, OTHER) if np.abs(pixels[spot[::-1]] - GREEN).max() > 12]


def heal(painter, spot):
    painter.press("Heal")
    painter.stroke([spot], size=10)


@pytest.mark.posix("SIGHUP and SIGTERM")
@pytest.mark.parametrize("name", ["SIGHUP", "SIGTERM"])
def test_a_signal_in_the_middle_of_a_fill_keeps_the_finished_one(start, files, eventually, name):
    process, painter = start("a.png -o o.png", ENDLESS_FILL)
    heal(painter, SPOT)
    painter.page.mouse.click(*painter.on_screen(OTHER))
    eventually(Path("filling").exists)
    process.stderr.close()  # as when the terminal has gone
    process.send_signal(getattr(signal, name))
    expect(painter.page.get_by_role("status")).to_contain_text("Saved o.png.")
    expect(painter.page.get_by_role("status")).to_contain_text("The command has ended")
    expect(painter.page.get_by_label("Progress")).to_be_hidden()
    assert process.wait() != 0
    assert spots_in(files, "o.png") == [OTHER]


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full, a disk that is full")
def test_a_full_disk_sends_the_work_elsewhere_and_download_still_gives_it(start, files):
    Path("o.png").symlink_to("/dev/full")
    process, painter = start("a.png -o o.png")
    heal(painter, SPOT)
    painter.press("Save")
    expect(painter.page.get_by_role("alert")).to_contain_text("No space left")
    spare = Path("a.2.inpainted.png").absolute()
    expect(painter.page.get_by_role("status")).to_contain_text(str(spare))
    assert spots_in(files, spare) == [OTHER]

    heal(painter, OTHER)
    with painter.page.expect_download() as download:
        painter.press("Download")
    assert download.value.suggested_filename == "o.png"
    assert spots_in(files, download.value.path()) == []
    process.interrupt()
    assert str(spare) in process.communicate()[1]
    assert spots_in(files, spare) == []


@pytest.mark.posix("folders that a mode makes read-only")
def test_a_read_only_folder_sends_the_work_and_its_mask_elsewhere(start, files):
    Path("out").mkdir()
    process, painter = start("a.png -o out/ --save-mask out/m.png", NO_PRIVILEGES)
    heal(painter, SPOT)
    Path("out").chmod(0o555)
    painter.press("Done")
    expect(painter.page.get_by_role("status")).to_contain_text("a.2.inpainted.png instead")
    painter.button("Done").click()
    assert "a.2.inpainted.png instead" in process.communicate()[1]
    assert (process.returncode, os.listdir("out")) == (1, [])  # noqa: PTH208
    assert spots_in(files, "a.2.inpainted.png") == [OTHER]
    assert files.load("a.2.inpainted_mask.png")[SPOT[::-1]]


def test_a_second_visit_goes_on_from_the_first(start, files):
    for spot in (SPOT, OTHER):
        process, painter = start("a.png --save-mask m.png")
        if spot == OTHER:
            expect(painter.page.get_by_role("status")).to_contain_text("a.inpainted.png")
            assert shows(painter, SPOT, GREEN)
            painter.page.keyboard.down("c")
            painter.settle()
            assert shows(painter, SPOT, WHITE)
            painter.page.keyboard.up("c")
        painter.stroke([spot], size=10)
        painter.button("Done").click()
        assert process.wait() == 0
    assert spots_in(files, "a.inpainted.png") == []
    assert all(files.load("m.png")[spot[::-1]] for spot in (SPOT, OTHER))


def test_after_random_steps_the_file_is_the_screen_and_the_mask_is_what_changed(start, files):
    size, sizes, rng = (48, 32), [], np.random.default_rng(0)
    original = files.save("a.png", noise(*size[::-1], 3))
    _, painter = start("a.png -o o.png --save-mask m.png", size=size)
    # By key: the tools, which take a stroke, and then the commands.
    tools = list("bjjtoep")
    commands = ["f", "r", "Control+Backspace", "Control+z", "Control+Shift+z"]
    painter.page.get_by_label("Brush size").fill("6")
    for _ in range(2):
        for key in rng.permutation(tools + commands):
            painter.page.keyboard.press(key)
            if key in tools:
                painter.stroke(rng.uniform((2, 2), np.subtract(size, 2), (2, 2)))
        painter.press("Save")
        np.testing.assert_array_equal(files.load("o.png"), screen := painter.pixels())
        np.testing.assert_array_equal(files.load("m.png") > 0, (screen != original).any(axis=-1))
        sizes.append(np.count_nonzero(files.load("m.png")))
    assert any(sizes)
