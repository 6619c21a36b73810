"""A run that cannot finish says why in one line, and leaves no file."""

from pathlib import Path

import av
import numpy as np
import pytest


def noise(count):
    return np.random.default_rng(0).integers(0, 256, (count, 64, 64, 3), np.uint8)


def test_a_file_that_breaks_half_way(films, files, spc):
    films.write("in.mkv", noise(90), "yuvj420p", codec="mjpeg")
    with av.open("in.mkv") as film:
        at = [packet.pos for packet in film.demux()][80]
    content = bytearray(Path("in.mkv").read_bytes())
    content[at + 4 : at + 800] = bytes(796)
    Path("in.mkv").write_bytes(content)
    outcome = spc("in.mkv --missing-value 1,2,3 --jobs 2 -o out.mkv")
    assert outcome.status == 1
    [line] = outcome.errors
    assert line.startswith("spc-inpaint: error: in.mkv: cannot read this Matroska file")
    assert outcome.err.endswith(f"{line}\n")
    assert list(files.under()) == ["in.mkv"]


@pytest.mark.posix("a limit on the size of files")
def test_a_full_disk(films, files, launch):
    import resource

    films.write("in.mkv", noise(40))
    files.mask("none.png", side=0, shape=(64, 64))
    process = launch(
        "in.mkv -m none.png --jobs 2 -o out.mkv",
        "sys.dont_write_bytecode = True",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20_000,) * 2),
    )
    [line] = process.communicate(timeout=120)[1].splitlines()
    assert line.endswith("out.mkv: cannot write: File too large")
    assert list(files.under()) == ["in.mkv", "none.png"]


def test_ctrl_c_stops_the_solver_and_the_encoder(films, files, launch, eventually):
    films.write("in.mkv", [films.pan(1)[0]] * 130)
    endless = (
        "import pathlib, time\n"
        "from spc_cli.core.progress import Progress\n"
        "from spc_cli.job.tiling import tile\n"
        "def solve(media, mask, settings, means):\n"
        "    pathlib.Path('solving').touch()\n"
        "    while not means.callback(Progress(0, '')): time.sleep(0.01)\n"
        "tile.solve = solve"
    )
    process = launch("in.mkv --box 1,1,2,2 --frames 120 --jobs 2 -o out.mp4", endless)
    eventually(lambda: Path("solving").exists() or process.poll() is not None)
    process.interrupt()
    assert process.communicate(timeout=120)[1].strip() == "spc-inpaint: interrupted"
    assert list(files.under()) == ["in.mkv", "solving"]
