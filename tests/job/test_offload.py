"""Spare interpreters change when a result comes, and never what it is."""

import os
import sys
import time
from functools import partial

import numpy as np
import psutil
import pytest
from PIL import Image
from scipy.ndimage import gaussian_filter

from spc_cli import Stop, inpaint
from spc_cli.cli import main
from spc_cli.core import offload
from spc_cli.core.offload import offloaded, spare_interpreters
from spc_cli.job import memory

pytestmark = pytest.mark.slow


def ready():
    """The process that takes the calls."""
    deadline = time.monotonic() + 120
    while (pid := offloaded(os.getpid)) == os.getpid():
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return psutil.Process(pid)


@pytest.fixture
def spare():
    with spare_interpreters(1, "spc_cli.inpainting.plan.execute"):
        yield ready()


def spotted():
    """Gravel and paper, with spots of several sizes, one of them in a corner, and a wire."""
    y, x = np.indices((300, 400))
    noise = np.random.default_rng(0).standard_normal((300, 400, 3))
    picture = np.where(x[..., None] < 130, 220 + noise, 120 + 70 * gaussian_filter(noise, 0.8))
    spots = (np.hypot(y % 60 - 30, x % 50 - 25) < 5 + x // 70) & (y < 180)
    missing = spots | (abs(y - 220 - x / 8) < 5) | (y + x < 20)
    return picture.clip(0, 255).astype(np.uint8), missing


def test_the_bytes_are_those_of_one_thread(spare):
    picture, missing = spotted()
    before = spare.cpu_times().user
    shared = inpaint(picture, missing, threads=2)
    assert spare.is_running() and spare.cpu_times().user > before
    assert {"surface", "patches"} <= set(shared.fillers)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(offload, "_idle", offload.SimpleQueue())
        alone = inpaint(picture, missing, threads=1)
    np.testing.assert_array_equal(shared.data, alone.data)


def test_the_time_limit_holds_there_too(spare):
    picture, missing = spotted()
    hurried, careful = (
        inpaint(picture, missing, threads=1, time_limit=limit) for limit in (1e-6, None)
    )
    assert (hurried.stop, careful.stop) == (Stop.TIME_LIMIT, Stop.DONE)
    assert (hurried.data != careful.data).any()


def test_the_work_of_a_killed_interpreter_is_done_by_the_caller(spare):
    spare.kill()
    spare.wait()
    assert offloaded(os.getpid) == os.getpid()


def test_an_error_is_raised_in_the_caller(spare):
    with pytest.raises(ValueError, match="not a number"):
        offloaded(partial(int, "not a number"))


def test_they_end_before_an_object_is_filled(spare):
    picture, _ = spotted()
    inpaint(picture, np.hypot(*(np.indices((300, 400)) - [[[150]], [[260]]])) < 35, preset="fast")
    spare.wait(60)
    assert not spare.is_running()


def test_none_outlives_its_block():
    with spare_interpreters(1, "math"):
        process = ready()
    assert not psutil.wait_procs([process], 60)[1]
    assert offloaded(os.getpid) == os.getpid()


def test_a_python_that_cannot_be_started_is_no_error(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "gone"))
    with spare_interpreters(2, "math"):
        assert offloaded(os.getpid) == os.getpid()


@pytest.mark.parametrize(
    ("options", "count"),
    [
        ("--box 0,500,1200,24 --jobs 2", 1),
        ("--box 0,500,1200,24 --jobs 16", 3),
        ("--box 0,500,1200,24 --jobs 1", 0),
        ("--box 0,500,1200,24 --jobs 2 --preset fast", 0),
        ("--box 0,500,1200,100 --jobs 2", 1),
        ("--box 0,500,30,30 --jobs 2", 0),
        ("--missing-ratio 3% --jobs 2 --time-limit 0.1", 0),
        ("--box 0,500,1200,24 --jobs 2 --no-texture", 0),
    ],
)
def test_they_are_started_only_for_much_retouching(options, count, monkeypatch, tmp_path):
    counts = []
    monkeypatch.setattr(
        memory,
        "spare_interpreters",
        lambda n, name: counts.append(n) or spare_interpreters(0, name),
    )
    Image.new("L", (1200, 1000), 90).save(path := tmp_path / "in.png")
    assert main([str(path), *options.split()]) == 0
    assert counts == [count]
