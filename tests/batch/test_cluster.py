"""Against a real scheduler and workers, all on loopback."""

import ctypes
import json
import os
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("distributed")
pytestmark = pytest.mark.skipif(
    sys.platform == "win32" and hasattr(ctypes.windll.ntdll, "wine_get_version"),
    reason="Dask waits for Windows' coarse clock to repeat itself, which Wine's never does",
)

OPTIONS = "--missing-ratio 0.5 --rank 2 -q --json"
PATIENT = "import spc_cli.batch.cluster as cluster; cluster._CONNECT_SECONDS = 60"
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def cluster(tmp_path_factory, eventually, monkeypatch):
    """The scheduler, and a function that adds a worker. None of them runs in the test's folder."""
    # The scheduler would try for 30 seconds to fetch a result from the killed worker.
    monkeypatch.setenv("DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT", "3s")
    home = tmp_path_factory.mktemp("cluster")
    contact = home / "scheduler.json"
    processes = []

    def start(role, *options):
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *LOOPBACK, *options]
        processes.append(subprocess.Popen([*command, "--scheduler-file", contact], cwd=home))
        return processes[-1]

    try:
        scheduler = start("scheduler", "--port", "0")
        eventually(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
        scheduler.address = json.loads(contact.read_text())["address"]
        yield (
            scheduler,
            lambda: start("worker", "--no-nanny", "--nthreads", "1", "--local-directory", home),
        )
    finally:
        for process in processes:
            process.kill()
            process.wait(timeout=120)


def opened_by_a_worker(pipe, process):
    """The writing end of a named pipe, once it has a reader."""
    assert process.poll() is None, process.communicate()[1]
    with suppress(OSError):
        return os.open(pipe, os.O_WRONLY | os.O_NONBLOCK)


@pytest.mark.posix("named pipes among files")
def test_a_cluster_gives_the_local_outputs_though_a_worker_is_killed(
    spc, launch, files, cluster, eventually
):
    scheduler, add_worker = cluster
    doomed = add_worker()
    for seed, name in enumerate("abcd"):
        files.picture(f"in/{name}.png", seed)
    Path("in/e.png").touch()
    local = spc(f"in {OPTIONS} -o local")

    # A named pipe in place of an input holds the only worker in the middle of that job.
    Path("in/b.png").rename("b.png")
    os.mkfifo("in/b.png")
    process = launch(f"in {OPTIONS} -o remote --scheduler {scheduler.address}", PATIENT)

    with os.fdopen(eventually(lambda: opened_by_a_worker("in/b.png", process)), "wb"):
        Path("b.png").rename("in/b.png")
        doomed.kill()
        doomed.wait(timeout=120)
    add_worker()
    out, err = process.communicate()

    assert (process.returncode, err) == (1, local.err)
    assert len(files.under("remote")) == 4
    assert files.under("remote") == files.under("local")
    records = [json.loads(line) for line in out.splitlines()]
    assert [record["psnr"] for record in records] == [record["psnr"] for record in local.records]
    assert Path(records[0]["output"]) == Path("remote/a.png")


# Makes a small array go in tiles. The first worker to get its last tile dies on it.
IN_TILES = f"""{PATIENT}
import os, spc_cli.job.tiling.executor as executor
from spc_cli.job.rasters import sizes
from spc_cli.job.tiling import solve_tile
sizes.TILE_SIDE, sizes.LEAST_PIXELS = 64, 1
client, here = os.getpid(), os.getcwd()
def run(tile, settings, start, resources):
    if os.getpid() != client and tile.place[0] > 50 and not os.path.exists(here + "/killed"):
        open(here + "/killed", "w").close()
        os.kill(os.getpid(), 9)
    return solve_tile(tile, settings, resources)
executor._run = run
"""


def test_the_tiles_of_one_raster_give_the_local_values_though_a_worker_is_killed(launch, cluster):
    scheduler, add_worker = cluster
    workers = [add_worker(), add_worker()]
    ground = np.random.default_rng(0).normal(size=(200, 200)).cumsum(0).cumsum(1)
    ground[20:26] = ground[120:130, 30:40] = np.nan
    np.save("in.npy", ground)
    for options in "-o local.npy", f"-o remote.npy --scheduler {scheduler.address}":
        process = launch(f"in.npy --preset fast -q {options}", IN_TILES)
        assert (process.communicate()[1], process.returncode) == ("", 0)
    assert {worker.poll() for worker in workers} == {None, 9 if sys.platform == "win32" else -9}
    assert np.isfinite(np.load("remote.npy")).all()
    assert Path("remote.npy").read_bytes() == Path("local.npy").read_bytes()


@pytest.mark.posix("named pipes among files")
def test_a_scheduler_that_dies_fails_what_is_left(launch, files, cluster, eventually):
    scheduler, add_worker = cluster
    add_worker()
    files.picture("a.png"), os.mkfifo("b.png"), files.picture("c.png")
    impatient = (  # but only once it is connected, which takes long on a busy machine
        f"{PATIENT}; start = cluster.Cluster.__init__\n"
        "def connected(self, client): start(self, client); client._timeout = 1\n"
        "cluster.Cluster.__init__ = connected"
    )
    process = launch(f"a.png b.png c.png {OPTIONS} -j 1 --scheduler {scheduler.address}", impatient)
    with os.fdopen(eventually(lambda: opened_by_a_worker("b.png", process)), "wb"):
        scheduler.kill()
        out, err = process.communicate()
    assert [json.loads(line)["status"] for line in out.splitlines()] == ["done", "failed", "failed"]
    assert [line.split(": ")[2] for line in err.splitlines()] == ["b.png", "c.png"]


def test_an_unreachable_scheduler_is_one_line(spc, files, monkeypatch):
    files.picture("a.png")
    monkeypatch.setattr("spc_cli.batch.cluster._CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        outcome = spc(f"a.png {OPTIONS} --scheduler {address}")
    [line] = outcome.err.splitlines()
    assert outcome.status == 1
    assert f"{address}: cannot reach a Dask scheduler" in line
    assert list(files.under()) == ["a.png"]


def test_the_missing_extra_is_named(spc, files, monkeypatch):
    files.picture("a.png")
    monkeypatch.setitem(sys.modules, "distributed", None)
    outcome = spc(f"a.png {OPTIONS} --scheduler unused")
    assert outcome.status == 1
    assert "[dask]" in outcome.errors[0]
