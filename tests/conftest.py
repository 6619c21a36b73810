"""Small generated pictures, and two ways to run the command on them."""

import json
import multiprocessing
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from PIL import Image

PATIENCE = 120  # seconds
SLOW_FIXTURES = {"launch", "browser"}
IS_WINDOWS = sys.platform == "win32"
CTRL_C_WATCHER = """
import threading, time
def watch():
    while True:
        try:
            os.remove({!r})
            signal.raise_signal(signal.SIGINT)
        except OSError:
            time.sleep(0.02)
threading.Thread(target=watch, daemon=True).start()
"""


def pytest_collection_modifyitems(items):
    for item in items:
        if SLOW_FIXTURES & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)
        if IS_WINDOWS and (mark := item.get_closest_marker("posix")):
            item.add_marker(pytest.mark.skip(f"Windows lacks {mark.args[0]}"))


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def records(self):
        return [json.loads(line) for line in self.out.splitlines()]

    @property
    def errors(self):
        return [line for line in self.err.splitlines() if line.startswith("spc-inpaint: error: ")]


class Process(subprocess.Popen):
    """A wait ends a hang by failing its test. pytest-timeout would end the whole run."""

    def communicate(self, input=None, timeout=PATIENCE):
        return super().communicate(input, timeout)

    def wait(self, timeout=PATIENCE):
        return super().wait(timeout)

    def interrupt(self):
        """Ctrl-C. Windows can send it only to a whole console, so there the process raises it."""
        if IS_WINDOWS:
            self.ctrl_c.touch()
        else:
            self.send_signal(signal.SIGINT)


class Files:
    """Makes and reads files in the test's own folder, which is the current one."""

    @staticmethod
    def save(path, pixels):
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        Image.fromarray(pixels).save(path)
        return pixels

    @staticmethod
    def load(path):
        with Image.open(path) as image:
            return np.array(image)

    def picture(self, path, seed=0, shape=(24, 32)):
        """Smooth colour waves, different for each seed."""
        y, x = np.indices(shape)[..., None]
        phase = np.random.default_rng(seed).uniform(0, 6, 3)
        waves = 128 + 90 * np.sin(x / 7 + phase) * np.cos(y / 9 + phase[0])
        return self.save(path, waves.astype(np.uint8))

    def mask(self, path, side=4, shape=(24, 32)):
        """A square hole; returns True where it is."""
        missing = np.zeros(shape, bool)
        missing[8 : 8 + side, 10 : 10 + side] = True
        return self.save(path, missing)

    @staticmethod
    def under(folder="."):
        """Every file, hidden ones too, with its content."""
        paths = sorted(path for path in Path(folder).rglob("*") if path.is_file())
        return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Files()


@pytest.fixture
def spc(files, capsys, monkeypatch):
    """Run the command in this process: `spc("a.png --mask m.png", "a name with spaces")`."""
    from spc_cli.cli import main

    if sys.platform == "linux":
        # pytest has threads, so each worker would be spawned and import everything anew.
        multiprocessing.set_forkserver_preload(["spc_cli.job.run"])
        monkeypatch.setattr("spc_cli.core.processes._start_method", lambda: "forkserver")

    def run(words, *more):
        status = main([*words.split(), *more])
        return Outcome(status, *capsys.readouterr())

    return run


@pytest.fixture
def launch(files, tmp_path_factory):
    """Start the command in a process group of its own, after the Python code in `prelude`."""
    started = []

    def start(words, prelude="", **keywords):
        ctrl_c = tmp_path_factory.mktemp("keys") / "ctrl-c"
        code = (
            "import os, signal, sys\n"
            # As the command does, before a prelude loads NumPy: with threads it would not fork.
            "os.environ['OPENBLAS_NUM_THREADS'] = '1'\n"
            # A test run in the background inherits ignored signals.
            "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
            "if hasattr(signal, 'SIGHUP'): signal.signal(signal.SIGHUP, signal.SIG_DFL)\n"
            f"{CTRL_C_WATCHER.format(str(ctrl_c)) if IS_WINDOWS else ''}\n"
            f"{prelude}\n"
            "from spc_cli.cli import main\n"
            "sys.exit(main())"
        )
        keywords = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | keywords
        command = [sys.executable, "-c", code, *words.split()]
        started.append(Process(command, start_new_session=True, **keywords))
        started[-1].ctrl_c = ctrl_c
        return started[-1]

    yield start
    for process in started:
        with process, suppress(ProcessLookupError):
            process.kill() if IS_WINDOWS else os.killpg(process.pid, signal.SIGKILL)


@pytest.fixture
def eventually():
    """Wait until a condition gives a true value, and return it. The limit only ends a hang."""

    def wait(condition):
        deadline = time.monotonic() + PATIENCE
        while not (value := condition()):
            assert time.monotonic() < deadline, "the condition never came true"
            time.sleep(0.02)
        return value

    return wait
