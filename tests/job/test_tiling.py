"""The mechanism that long videos and huge rasters share."""

import threading
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

from spc_cli.core.progress import Progress, Step, Stop
from spc_cli.inpainting.canvas.chunks import ramp
from spc_cli.job.description import Resources, Settings, Solving
from spc_cli.job.tiling import Tile, TileExecutor, cross_fade
from spc_cli.job.tiling.merging import Merged
from spc_cli.masks import Mask, MaskOptions
from spc_cli.media import Media
from spc_cli.solver.result import Result


def settings(**solving):
    return Settings(MaskOptions(), Solving("fast", **solving))


def tiles(count):
    for number in range(count):
        rng = np.random.default_rng(number)
        data, missing = rng.normal(size=(24, 24)).cumsum(0), rng.random((24, 24)) < 0.3
        yield number, Tile(Media(data, "yx"), Mask(missing, 0.3), (number, 0), 1 / count)


@pytest.mark.parametrize("processes", [False, True])
def test_results_come_in_order_and_do_not_depend_on_the_cores(processes):
    one = list(TileExecutor(settings(), Resources(1)).solve(tiles(5)))
    three = list(TileExecutor(settings(), Resources(3)).solve(tiles(5), processes=processes))
    assert [key for key, _, _ in three] == [0, 1, 2, 3, 4]
    for (*_, alone), (*_, together) in zip(one, three, strict=True):
        assert np.array_equal(alone, together)


def test_few_tiles_are_taken_ahead_and_progress_reaches_one(monkeypatch):
    monkeypatch.setattr("spc_cli.job.tiling.executor._BYTES_PER_CORE", 0)
    taken, reports = [], []
    source = (taken.append(tile) or tile for tile in tiles(6))
    for key, _, _ in TileExecutor(settings(), Resources(2, reports.append)).solve(source):
        assert len(taken) <= key + 4
    assert reports[-1].fraction == pytest.approx(1)


def test_the_time_limit_is_the_jobs_and_late_tiles_are_still_filled():
    tile_executor = TileExecutor(settings(time_limit=1e-6), Resources())
    for _, tile, filled in tile_executor.solve(tiles(2)):
        assert filled[tile.mask.missing].all()
    assert tile_executor.merged.result().stop is Stop.TIME_LIMIT


def test_an_interrupt_stops_the_tiles_under_way(monkeypatch):
    started, stopped = threading.Event(), threading.Event()

    def endless(tile, settings, resources):
        started.set()
        while not resources.callback(Progress(0, "waiting")):
            stopped.wait(0.001)
        stopped.set()

    def interrupt(progress):
        if started.is_set():
            raise KeyboardInterrupt

    monkeypatch.setattr("spc_cli.job.tiling.executor.solve_tile", endless)
    with pytest.raises(KeyboardInterrupt):
        list(TileExecutor(settings(), Resources(1, interrupt)).solve(tiles(3)))
    assert stopped.is_set()


@pytest.mark.slow
def test_the_tile_of_a_killed_process_is_filled_all_the_same():
    def killing(source):
        for number, tile in source:
            for child in set(psutil.Process().children()) - others if number == 10 else ():
                child.kill()
            yield number, tile

    others, executor = set(psutil.Process().children()), TileExecutor(settings(), Resources(2))
    disturbed = executor.solve(killing(tiles(12)), processes=True)
    for (*_, one), (*_, other) in zip([*disturbed], executor.solve(tiles(12)), strict=True):
        assert np.array_equal(one, other)


def test_the_time_limit_does_not_run_outside_solving(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr("spc_cli.job.tiling.executor.time", SimpleNamespace(time=lambda: clock[0]))
    executor = TileExecutor(settings(time_limit=900), Resources())
    for _ in range(2):
        clock[0] += 1000  # reading, or encoding
        list(executor.solve(tiles(1)))
    assert executor.merged.result().stop is Stop.DONE


def test_merged_results_weigh_tiles_by_what_they_filled():
    merged, none = Merged(), np.empty(0)
    merged.add(Result(none, Stop.MAX_RANK, (Step(4, 9),), estimated_rmse=1, notes=("a",)), 3)
    merged.add(Result(none, Stop.TARGET, (Step(8, 1), Step(2, 2)), estimated_rmse=5), 1)
    result = merged.result()
    assert (result.stop, result.rank, result.notes) == (Stop.MAX_RANK, 9, ("a",))
    assert [step.error for step in result.history] == [5, 2]
    assert result.estimated_rmse == pytest.approx(7**0.5)


def test_a_cross_fade_has_no_step_and_keeps_what_both_agree_on():
    assert ramp(7) + ramp(7)[::-1] == pytest.approx(1)
    earlier, later = np.zeros((2, 32), np.int64), np.full((2, 32), 100)
    earlier[1] = later[1] = 2**62 + 1
    joined = cross_fade(earlier, later, axis=1)
    assert (joined[0, 0], joined[0, -1], np.diff(joined[0]).max()) == (0, 100, 5)
    assert (joined[1] == 2**62 + 1).all()
    assert set(cross_fade(earlier, later, axis=1, blend=False)[0]) == {0, 100}
