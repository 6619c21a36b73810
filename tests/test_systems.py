"""What differs on Windows and macOS. Elsewhere, the one call at issue is made to act as there."""

import _thread
import os
import signal
import sys
import tempfile
import threading
import unicodedata
from concurrent.futures import Future, ProcessPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from spc_cli import InpaintError
from spc_cli.cli import main
from spc_cli.core import paths, processes, signals
from spc_cli.media import atomic_file, read, write

FILL = "--box 2,2,3,3 --rank 1 -q"


@pytest.fixture
def pretend(monkeypatch):
    """Make one module of the package take this system for another."""

    def run(module, platform="win32"):
        imitation = SimpleNamespace(**vars(sys) | {"platform": platform})
        monkeypatch.setattr(f"spc_cli.{module}.sys", imitation)

    return run


@pytest.mark.parametrize(
    ("argument", "names"),
    [
        ("a[1].png", ["a[1].png"]),
        ("b[1].png", ["b[1].png"]),
        ("a[1]*", ["a[1].png"]),
        ("?1.png", ["a1.png", "b1.png"]),
        ("**/c.png", [os.path.join("in", "c.png")]),  # noqa: PTH118
        ("*.jpg", ["*.jpg"]),
        ("$PRICE.png", ["$PRICE.png"]),
    ],
)
def test_only_stars_and_question_marks_make_a_pattern(files, monkeypatch, argument, names):
    monkeypatch.setenv("PRICE", "a1")
    for name in ("a[1].png", "b1.png", "a1.png", "in/c.png", "$PRICE.png"):
        files.picture(name)
    assert paths.expanded(argument) == names


def test_the_command_expands_patterns_on_windows(files, pretend, monkeypatch):
    files.picture("a[1].png"), files.picture("a1.png"), files.picture("b.png")
    monkeypatch.setattr(sys, "argv", f"spc-inpaint a[1].* {FILL} -o out/".split())
    monkeypatch.setattr("spc_cli.cli._tune_process", lambda: None)
    pretend("cli")
    assert (main(), list(files.under("out"))) == (0, ["a[1].png"])


@pytest.mark.parametrize("platform", ["win32", "darwin"])
@pytest.mark.parametrize("other", ["CAFÉ.PNG", unicodedata.normalize("NFD", "café.png")])
def test_outputs_that_would_be_one_file_are_refused(spc, files, pretend, platform, other):
    files.picture("a/café.png"), files.picture(f"b/{other}")
    pretend("core.paths", platform)
    outcome = spc(f"a b {FILL} -o out")
    assert (outcome.status, Path("out").exists()) == (2, False)
    assert "would be written there" in outcome.errors[0]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux is asked whether case counts")
def test_linux_asks_the_file_system(files, monkeypatch):
    assert not paths.ignores_case("out/a.png")
    monkeypatch.setattr(Path, "exists", lambda path: os.access(path.parent / path.name.lower(), 0))
    assert paths.ignores_case("out/a.png")
    assert not files.under()


def test_windows_has_at_most_61_workers(pretend):
    pretend("core.processes")
    with processes.local_pool(64) as pool:
        assert isinstance(pool, ProcessPoolExecutor) and pool._max_workers == 61


@pytest.mark.parametrize(("refusals", "content"), [(2, b"new"), (99, b"old")])
def test_an_output_that_is_open_elsewhere(files, pretend, monkeypatch, refusals, content):
    answers, replace = iter(range(refusals)), Path.replace

    def busy(path, target):
        if next(answers, None) is not None:
            raise PermissionError(13, "Access is denied")
        replace(path, target)

    Path("a").write_bytes(b"old")
    pretend("media.atomic")
    monkeypatch.setattr("spc_cli.media.atomic._RETRY_SECONDS", (0, 0, 0))
    monkeypatch.setattr(Path, "replace", busy)
    try:
        with atomic_file("a") as file:
            file.write(b"new")
    except InpaintError as error:
        assert "open in another program" in str(error) and content == b"old"
    assert files.under() == {"a": content}


@pytest.fixture
def accented_user(files, monkeypatch):
    """The current folder and the temporary one lie below a name that is not ASCII."""
    Path("Windows/Temp").mkdir(parents=True)
    if sys.platform != "win32":
        monkeypatch.setenv("SYSTEMROOT", str(Path("Windows").absolute()))
    Path("Zoë 山").mkdir()
    monkeypatch.chdir("Zoë 山")
    monkeypatch.setattr(tempfile, "tempdir", str(Path.cwd()))


@pytest.mark.parametrize("name", ["a.nc", "été.nc"])
def test_netcdf_is_given_only_ascii_names(accented_user, files, pretend, monkeypatch, name):
    netcdf = pytest.importorskip("netCDF4")

    def dataset(path, mode, real=netcdf.Dataset):
        assert str(path).isascii()
        return real(path, mode)

    np.save("a.npy", values := np.arange(12.0).reshape(3, 4))
    pretend("media.arrays.netcdf_dataset")
    monkeypatch.setattr(netcdf, "Dataset", dataset)
    write(read("a.npy"), values, name)
    write(read(name), -values, name)
    assert np.array_equal(read(name).data, -values)
    assert list(files.under()) == sorted(["a.npy", name])


def test_a_jpeg_keeps_its_blocks_for_a_user_with_an_accent(accented_user, files):
    pytest.importorskip("jpeglib")
    files.picture("é.jpg")
    media = read("é.jpg")
    assert "only in the blocks" in write(media, media.data, "è.jpg")[0]
    assert np.array_equal(files.load("è.jpg"), files.load("é.jpg"))


def test_a_console_that_is_not_utf8(launch, files):
    files.picture("山é.png")
    environment = os.environ | {"PYTHONIOENCODING": "cp437"}
    process = launch(f"山é.png {FILL} --csv t.csv", env=environment, encoding="cp437")
    out, err = process.communicate()
    assert (process.returncode, err) == (0, "")
    assert out.startswith("\\u5c71é.png -> ")
    assert "山é.png" in Path("t.csv").read_text("utf-8")


@pytest.mark.posix("terminals that hang up")
def test_clean_up_can_print_after_the_terminal_has_closed(launch, eventually):
    work = """
import pathlib, time, spc_cli.cli.command as command
def invoke(_):
    try:
        pathlib.Path("ready").touch()
        time.sleep(1000)
    finally:
        signal.raise_signal(signal.SIGHUP)
        print("saving", flush=True)
        pathlib.Path("saved").touch()
command.invoke = invoke
"""
    screen, terminal = os.openpty()
    process = launch("", work, stdout=terminal, stderr=terminal)
    eventually(Path("ready").exists)
    os.close(screen), os.close(terminal)
    process.send_signal(signal.SIGHUP)
    assert (process.wait(), Path("saved").exists()) == (128 + signal.SIGHUP, True)


def test_ctrl_c_ends_a_wait_that_no_signal_breaks():
    """`interrupt_main` only sets a flag, which is all that a signal does on Windows."""
    with pytest.raises(KeyboardInterrupt):
        previous = signal.signal(signal.SIGINT, signal.default_int_handler)
        try:
            threading.Timer(0.05, _thread.interrupt_main).start()
            signals.result_of(Future())
        finally:
            signal.signal(signal.SIGINT, previous)


def test_an_extra_that_cannot_load_is_named(spc, files, monkeypatch):
    files.picture("a.png")
    Path("distributed.py").write_text("raise ImportError('DLL load failed')")
    monkeypatch.syspath_prepend(".")
    monkeypatch.delitem(sys.modules, "distributed", raising=False)
    [line] = spc(f"a.png {FILL} --scheduler unused").errors
    assert "'dask' extra, which is installed but cannot load (DLL load failed)" in line
