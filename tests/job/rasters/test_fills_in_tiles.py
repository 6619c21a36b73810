"""What the tiles of a large array come to."""

import os
import signal
from pathlib import Path

import numpy as np
import psutil
import pytest

from spc_cli.core.progress import Stop
from spc_cli.job.tiling import executor
from spc_cli.reports import metrics
from spc_cli.solver.result import Result

pytestmark = pytest.mark.usefixtures("small_tiles")


@pytest.fixture
def fill(spc):
    def run(values, missing, options=""):
        np.save("in.npy", values)
        np.save("mask.npy", missing)
        outcome = spc(f"in.npy -m mask.npy -o out.npy --preset fast --json -v -j 1 {options}")
        assert outcome.status == 0, outcome.err
        assert ": tiles " in outcome.err
        filled = np.load("out.npy")
        assert np.array_equal(filled[~missing], values[~missing])
        run.outcome = outcome
        return filled

    return run


@pytest.fixture
def windows(monkeypatch):
    """The number of values in each tile that is solved."""
    sizes, solve = [], executor._run

    def watched(tile, *others):
        sizes.append(tile.media.data.size)
        return solve(tile, *others)

    monkeypatch.setattr(executor, "_run", watched)
    return sizes


def holes(shape, *boxes):
    missing = np.zeros(shape, bool)
    for box in boxes:
        missing[box] = True
    return missing


def test_only_the_surroundings_of_holes_are_solved(fill, hills, windows):
    ground = hills()
    missing = holes(ground.shape, np.s_[60:70, 58:68], np.s_[-4:, -5:])
    assert abs(fill(ground, missing) - ground).max() < 12
    assert len(windows) == 2
    assert sum(windows) < ground.size / 10


@pytest.mark.usefixtures("plain_solver")
def test_specks_near_each_other_share_a_tile(fill, hills, windows):
    ground = hills()
    missing = holes(ground.shape, np.s_[4:60:16, 4:60:16], np.s_[140, 190])
    assert abs(fill(ground, missing) - ground).max() < 1
    assert len(windows) == 2


@pytest.mark.usefixtures("plain_solver")
def test_stripes_across_everything_go_in_bounded_tiles_on_any_number_of_threads(
    fill, hills, windows
):
    ground = hills()
    y, x = np.indices(ground.shape)
    missing = (y + x // 5) % 14 < 3
    filled = fill(ground, missing)
    assert abs(filled - ground).max() < 12
    assert max(windows) <= 2 * 64**2
    assert np.array_equal(fill(ground, missing, "-j 3"), filled)


def test_tiles_that_disagree_are_joined_without_a_step(fill, monkeypatch):
    def constant(tile, *_):
        return Result(tile.mask.missing * np.float32(sum(tile.place) % 3 == 0) * 100, Stop.DONE)

    monkeypatch.setattr(executor, "_run", constant)
    missing = np.ones((150, 200), bool)
    missing[::6, ::6] = False
    filled = np.where(missing, fill(np.zeros(missing.shape, "f4"), missing), np.nan)
    assert (np.nanmin(filled), np.nanmax(filled)) == (0, 100)
    steepest = 100 * np.pi / 2 / 8  # of a ramp over the overlap of 8
    assert max(np.nanmax(abs(np.diff(filled, axis=axis))) for axis in (0, 1)) <= steepest


@pytest.mark.usefixtures("plain_solver")
def test_a_void_wider_than_any_tile_is_filled_smoothly(fill, hills, windows):
    ground = hills(220, 300)
    y, x = np.indices(ground.shape)
    missing = np.hypot(y - 110, x - 150) < 70
    error = fill(ground, missing) - ground
    assert max(windows) <= 2 * 64**2
    assert "reduced resolution" in fill.outcome.err
    assert error[missing].std() < 0.4 * ground[missing].std()
    assert max(abs(np.diff(error, axis=axis)).max() for axis in (0, 1)) < 8


@pytest.mark.usefixtures("plain_solver")
def test_classes_stay_classes_in_overlaps_and_wide_voids(fill):
    y, x = np.indices((150, 200))
    classes = np.array([10, 50, 200], "u1")[(y + x) // 120]
    missing = (np.hypot(y - 75, x - 100) < 50) | (y % 20 < 2)
    assert set(np.unique(fill(classes, missing, "--no-blend"))) == {10, 50, 200}


@pytest.mark.usefixtures("plain_solver")
def test_a_hole_across_the_seam_of_a_circle_is_filled_from_both_sides(fill, hills):
    ground = hills()
    missing = holes(ground.shape, np.s_[30:120, :9], np.s_[30:120, -3:])
    wrapped, flat = (fill(ground, missing, options) - ground for options in ("--wrap x", ""))
    assert abs(wrapped).max() < min(8, abs(flat).max())


@pytest.mark.parametrize(
    ("axes", "shape"),
    [("yxc", (90, 100, 3)), ("cyx", (2, 90, 100)), ("tyx", (70, 12, 80)), ("nyx", (2, 70, 90))],
)
def test_any_layout_in_any_order_of_memory(fill, axes, shape):
    values = np.asfortranarray(sum(np.indices(shape)) * 3, ">i2")
    missing = holes(
        shape,
        tuple(
            slice(None) if a == "c" else slice(n // 2, n // 2 + 3)
            for a, n in zip(axes, shape, strict=True)
        ),
    )
    filled = fill(values, missing, f"--axes {axes}")
    assert (filled.dtype.str, filled.flags.f_contiguous) == (">i2", True)
    assert abs(filled - values).max() <= 3


@pytest.mark.parametrize("options", ["", "--reference truth.npy", "--ignore land.npy"])
@pytest.mark.usefixtures("plain_solver")
def test_scores_are_those_of_the_whole(fill, hills, options):
    ground = hills() + np.random.default_rng(0).normal(0, 9, (150, 200)).astype("f4")
    missing, land = holes(ground.shape, np.s_[10:20, 58:68]), holes(ground.shape, np.s_[:90, 70:90])
    truth = ground + 5 * ("reference" in options)
    np.save("truth.npy", truth), np.save("land.npy", land)
    filled = fill(ground, missing, options)
    [record], where = fill.outcome.records, ~land if "land" in options else None
    peak = record["data_range"]
    assert peak == pytest.approx(np.ptp(truth if where is None else truth[where]))
    assert record["psnr"] == pytest.approx(
        metrics.psnr(truth, filled, data_range=peak, where=where)
    )
    assert record["ssim"] == pytest.approx(
        metrics.ssim(truth, filled, data_range=peak, where=where)
    )
    assert record["sdr"] == pytest.approx(metrics.sdr(truth, filled, where=where))


ENDLESS = """
import pathlib, time
from spc_cli import Progress
from spc_cli.job.rasters import sizes
from spc_cli.job.tiling import tile
sizes.TILE_SIDE, sizes.LEAST_PIXELS = 256, 1
def endless(media, mask, settings, resources):
    pathlib.Path("solving").touch()
    while not resources.callback(Progress(0, "")):
        time.sleep(0.01)
tile.solve = endless
"""


@pytest.mark.posix("SIGINT for one process")
def test_ctrl_c_ends_the_processes_and_their_files(files, launch, eventually, hills):
    ground = hills(900, 900)
    ground[::16] = np.nan
    np.save("in.npy", ground)
    process = launch("in.npy -j 2 -o out.npy", ENDLESS, env=os.environ | {"TMPDIR": "."})
    eventually(Path("solving").exists)
    workers = psutil.Process(process.pid).children()
    process.send_signal(signal.SIGINT)
    assert process.communicate(timeout=120)[1].strip() == "spc-inpaint: interrupted"
    assert len(workers) == 2 and not any(worker.is_running() for worker in workers)
    assert sorted(path.name for path in Path().iterdir()) == ["in.npy", "solving"]
