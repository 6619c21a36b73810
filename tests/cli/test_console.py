import os
import re
from contextlib import suppress

import pytest

termios = pytest.importorskip("termios")


@pytest.fixture
def on_terminal(launch, files):
    """Run the command on a terminal, and return its status and all that it drew."""
    files.picture("a.png"), files.picture("b.png"), files.mask("m.png")

    def run(words):
        screen, terminal = os.openpty()
        termios.tcsetwinsize(terminal, (24, 100))
        every_update = os.environ | {"TQDM_MININTERVAL": "0"}
        process = launch(words, stdout=terminal, stderr=terminal, env=every_update)
        os.close(terminal)
        drawn = b""
        with (
            os.fdopen(screen, "rb", buffering=0) as reader,
            suppress(OSError),
        ):  # EIO ends a terminal
            while chunk := reader.read(4096):
                drawn += chunk
        return process.wait(), drawn.decode()

    return run


def test_the_bar_of_one_input_rises_and_shows_the_rank(on_terminal):
    status, drawn = on_terminal("a.png -m m.png --preset paper")
    shown = [int(percent) for percent in re.findall(r"a\.png +(\d+)%\|", drawn)]
    assert status == 0
    assert shown == sorted(shown)
    assert len(set(shown)) > 3
    assert re.search(r"%\|.*rank 2", drawn)
    assert "\ra.png -> a.inpainted.png" in drawn


def test_the_bar_of_a_batch_counts_files(on_terminal):
    _, drawn = on_terminal("a.png b.png -m m.png --rank 1")
    assert all(f"| {done}/2 [" in drawn for done in range(3))


def test_quiet_draws_no_bar(on_terminal):
    _, drawn = on_terminal("a.png -m m.png --rank 1 -q")
    assert drawn.startswith("a.png -> ")
    assert "%|" not in drawn


def test_a_picture_is_not_poured_onto_the_terminal(on_terminal):
    status, drawn = on_terminal("a.png -m m.png -o -")
    assert status == 2
    assert "terminal" in drawn


def test_odd_names_stay_on_one_line(spc, files):
    name = "two\nlines \x1b[31m \udcff é.png"
    files.picture(name), files.mask("m.png")
    [line] = spc("-m m.png --rank 1", name).out.splitlines()
    assert line.startswith(r"two\nlines \x1b[31m \udcff é.png -> ")
