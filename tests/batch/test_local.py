import csv
import os
import signal
import sys
from pathlib import Path

import psutil
import pytest

BATCH = "in --missing-ratio 0.5 --rank 2 -q --json"

forks = pytest.mark.skipif(sys.platform != "linux", reason="workers must inherit the test's fault")
# These faults import NumPy before the command can tell BLAS to start no threads.
FORK = "import spc_cli.core.processes as processes; processes._start_method = lambda: 'fork'"

# Stops for ever in the middle of writing the wide pictures.
STALL = f"""{FORK}
import time, spc_cli.media.writing as writing
encode = writing._encode_into
def stall(file, media, *rest):
    if media.data.shape[1] == 40:
        file.write(b"half")
        file.flush()
        while True:
            time.sleep(0.02)
    return encode(file, media, *rest)
writing._encode_into = stall
"""


@pytest.fixture(autouse=True)
def inputs(files):
    for seed, name in enumerate("abcde"):
        files.picture(f"in/{name}.png", seed, shape=(24, 40 if name in "cd" else 32))


def half_written(count):
    temporaries = Path("out").glob(".[cd].png*")
    return sum(path.stat().st_size > 0 for path in temporaries) == count


def alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_outputs_depend_on_neither_jobs_nor_company(spc, files):
    one, three = spc(f"{BATCH} -j 1 -o one"), spc(f"{BATCH} -j 3 -o three")
    assert len(set(files.under("one").values())) == 5
    assert files.under("one") == files.under("three")
    assert [Path(record["input"]).stem for record in three.records] == list("abcde")
    assert [record["psnr"] for record in one.records] == [
        record["psnr"] for record in three.records
    ]
    spc("in/d.png --missing-ratio 0.5 --rank 2 -o alone.png")
    assert Path("alone.png").read_bytes() == Path("one/d.png").read_bytes()


@pytest.mark.parametrize(
    ("names", "jobs", "threads"), [("a", 3, [3]), ("ab", 5, [3, 2]), ("abc", 2, [1, 1, 1])]
)
def test_jobs_is_the_total_number_of_cores(spc, names, jobs, threads):
    paths = [f"in/{name}.png" for name in names]
    err = spc(f"--missing-ratio 0.5 --rank 1 -v -j {jobs}", *paths).err
    assert [int(rest[0]) for rest in err.split("threads ")[1:]] == threads


def test_a_bad_file_never_stops_the_others(spc, files):
    Path("in/b.png").write_bytes(Path("in/b.png").read_bytes()[:100])
    outcome = spc(f"{BATCH} -o out")
    assert outcome.status == 1
    assert [Path(one["input"]).name for one in outcome.records if one["error"]] == ["b.png"]
    assert list(files.under("out")) == ["a.png", "c.png", "d.png", "e.png"]


@forks
def test_only_the_file_that_kills_its_worker_fails(launch, files):
    files.picture("in/b.png", shape=(9, 9))
    deadly = f"""{FORK}
import os, spc_cli.job.solving as job
solve = job.inpaint
job.inpaint = lambda x, *a, **k: os.kill(os.getpid(), 9) if len(x) == 9 else solve(x, *a, **k)
"""
    process = launch(f"{BATCH} -j 2 -o out", deadly)
    line, *others = process.communicate()[1].splitlines()
    assert not others
    assert process.returncode == 1
    assert "in/b.png: its worker died" in line
    assert list(files.under("out")) == ["a.png", "c.png", "d.png", "e.png"]


@forks
@pytest.mark.parametrize(
    ("name", "send"), [("SIGINT", "killpg"), ("SIGHUP", "killpg"), ("SIGTERM", "kill")]
)
def test_an_interrupted_batch_is_clean_and_resumes(spc, launch, files, eventually, name, send):
    number, send = getattr(signal, name), getattr(os, send)
    process = launch(f"{BATCH} -j 2 -o out --csv scores.csv", STALL)
    eventually(lambda: half_written(2))
    workers = psutil.Process(process.pid).children()
    send(process.pid, number)
    err = process.communicate()[1]
    assert (process.returncode, err.strip()) == (128 + number, "spc-inpaint: interrupted")
    assert [alive(worker) for worker in workers] == [False, False]
    assert list(files.under("out")) == ["a.png", "b.png"]
    rows = csv.DictReader(Path("scores.csv").read_text().splitlines())
    assert [row["input"] for row in rows] == ["in/a.png", "in/b.png"]

    resumed = spc(f"{BATCH} -o out --skip-existing")
    assert [record["status"] for record in resumed.records] == ["skipped"] * 2 + ["done"] * 3
    spc(f"{BATCH} -o expected")
    assert files.under("out") == files.under("expected")


def test_ctrl_c_on_one_input_keeps_the_older_output(launch, files, eventually):
    files.picture("out/c.png")
    before = files.under("out")
    process = launch("in/c.png --missing-ratio 0.5 --rank 1 -q -o out", STALL)
    eventually(lambda: half_written(1))
    process.interrupt()
    assert process.communicate()[1].strip() == "spc-inpaint: interrupted"
    assert (process.returncode, files.under("out")) == (130, before)


@forks
def test_workers_end_when_the_command_is_killed(launch, files, eventually):
    process = launch(f"{BATCH} -j 2 -o out", STALL)
    eventually(lambda: half_written(2))
    workers = psutil.Process(process.pid).children()
    process.kill()
    eventually(lambda: not any(map(alive, workers)))
    assert (len(workers), list(files.under("out"))) == (2, ["a.png", "b.png"])


# Python reports and drops an exception that is raised in a finaliser or a callback from C.
SIGNAL_IN_A_FINALISER = f"""{FORK}
import time, spc_cli.job.solving as job
class Finaliser:
    def __del__(self):
        signal.raise_signal(signal.{{}})
def solve(*arguments, **keywords):
    Finaliser()
    while True:
        time.sleep(0.01)
job.inpaint = solve
"""


def test_ctrl_c_in_a_finaliser_still_ends_the_run(launch):
    process = launch("in/a.png --missing-ratio 0.5", SIGNAL_IN_A_FINALISER.format("SIGINT"))
    assert process.communicate()[1].strip() == "spc-inpaint: interrupted"
    assert process.returncode == 130


@forks
def test_a_worker_terminated_in_a_finaliser_prints_no_traceback(launch):
    words = "in/a.png in/b.png --missing-ratio 0.5 -q -j 2"
    lines = launch(words, SIGNAL_IN_A_FINALISER.format("SIGTERM")).communicate()[1].splitlines()
    assert len(lines) == 2 and all("its worker died" in line for line in lines)


COUNT_FORKS = """
import os, threading
os.register_at_fork(before=lambda: print("forked", file=sys.stderr))
if {}:
    threading.Thread(target=threading.Event().wait, daemon=True).start()
"""


@forks
@pytest.mark.parametrize(("threaded", "expected"), [(False, "forked\n"), (True, "")])
def test_workers_are_forked_only_from_a_lone_thread(spc, launch, files, threaded, expected):
    spc(f"{BATCH} -o expected")
    process = launch(f"{BATCH} -j 1 -o out", COUNT_FORKS.format(threaded))
    assert process.communicate()[1] == expected
    assert files.under("out") == files.under("expected")


# Spawned workers import it, as they do not inherit a test's faults.
STALLING_JOB = """
import time
from spc_cli.media import atomic_file
def run_job(job, resources):
    with atomic_file(job.output) as file:
        file.write(b"half")
        file.flush()
        while True:
            time.sleep(0.02)
"""
LIKE_WINDOWS = """
import types, spc_cli.core.processes as processes
processes._start_method = lambda: "spawn"
if sys.platform != "win32":
    processes.sys = types.SimpleNamespace(platform="win32")
import stalling, spc_cli.batch.dispatch as dispatch
dispatch.run_job = stalling.run_job
"""


def test_spawned_workers_that_are_asked_to_stop_remove_their_files(launch, files, eventually):
    Path("stalling.py").write_text(STALLING_JOB)
    process = launch("in/c.png in/d.png --missing-ratio 0.5 -q -j 2 -o out", LIKE_WINDOWS)
    eventually(lambda: half_written(2))
    process.interrupt()
    assert process.communicate()[1].strip() == "spc-inpaint: interrupted"
    assert (process.returncode, files.under("out")) == (130, {})
