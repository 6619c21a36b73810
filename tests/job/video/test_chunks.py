"""A long video is filled a chunk at a time, in bounded memory and with no jump."""

import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from spc_cli.core.progress import Stop
from spc_cli.job.description import Job, Resources, Settings, Solving
from spc_cli.job.run import run_job
from spc_cli.job.tiling import tile
from spc_cli.job.video import chunks, filling
from spc_cli.job.video.chunks import boxes_around
from spc_cli.masks import MaskOptions
from spc_cli.solver.result import Result

SETTINGS = Settings(MaskOptions(boxes=("20,10,6,6",)), Solving("fast"))
HOLE = np.s_[:, 10:16, 20:26]


@pytest.fixture
def short_chunks(monkeypatch):
    """Six frames and two ahead, in segments of two."""
    monkeypatch.setattr(chunks, "_LENGTHS", (6,))
    for module in (chunks, filling):
        monkeypatch.setattr(module, "CHUNKS_PER_SEGMENT", 2)


@pytest.fixture
def solved(monkeypatch):
    """Notes what each tile was given, and fills the nth with 40 n."""
    given = []

    def solve(media, mask, settings, resources):
        given.append((media.data, mask))
        return Result(
            np.where(mask.missing, np.uint8(40 * len(given) % 256), media.data), Stop.DONE
        )

    monkeypatch.setattr(tile, "solve", solve)
    return given


def run(output="out.mkv", **resources):
    record = run_job(Job(SETTINGS, "in.mkv", output), Resources(**resources))
    assert record.error is None, record.details
    return record


def test_a_chunk_goes_on_from_the_last_filled_frame(films, short_chunks, solved):
    films.write("in.mkv", films.pan(14))
    run()
    (first, mask), (second, later) = solved
    assert not first[HOLE].any()  # what the hole held never reaches the solver
    assert mask.missing[:6][HOLE].all()
    assert mask.ignored[6:][HOLE].all()
    assert later.known[0].all()
    assert (second[:1][HOLE] == 40).all()


def test_one_segment_fades_into_the_next(films, short_chunks, solved):
    films.write("in.mkv", films.pan(20))
    run()
    levels = films.read("out.mkv")[:, 12, 22, 0].tolist()
    assert levels[:12] == [40] * 6 + [80] * 6
    assert 80 < levels[12] < levels[13] < 120
    assert levels[14:] == [120] * 6


def test_no_tile_crosses_a_cut(films, solved):
    dark, bright = films.pan(9) // 3, films.pan(7, seed=1) // 3 + 150
    films.write("in.mkv", np.concatenate([dark, bright]))
    run()
    assert [len(data) for data, _ in solved] == [9, 7]


def test_only_the_surroundings_of_holes_are_solved(films, solved):
    films.write("in.mkv", films.pan(2, 256, 320))
    run()
    assert [data.shape for data, _ in solved] == [(2, 64, 80, 3)]


def test_threads_and_a_cluster_change_nothing(films, short_chunks, monkeypatch):
    def solve(media, mask, settings, resources):
        """Sensitive to all that a tile is given."""
        level = (int(media.data.sum()) + settings.solving.seed) % 256
        return Result(np.where(mask.missing, np.uint8(level), media.data), Stop.DONE)

    monkeypatch.setattr(tile, "solve", solve)
    films.write("in.mkv", films.pan(27))
    run("one.mkv")
    run("threads.mkv", threads=3)
    with ThreadPoolExecutor(2) as cluster:
        run("cluster.mkv", threads=2, executor=cluster)
    assert len({Path(f"{name}.mkv").read_bytes() for name in ("one", "threads", "cluster")}) == 1


def test_memory_does_not_follow_the_length(films, short_chunks, solved):
    peaks = []
    for count in (2, 20, 70):  # the first run loads modules
        films.write("in.mkv", [films.pan(1, 64, 80)[0]] * count)
        tracemalloc.start()
        run(callback=lambda _: solved.clear())
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.3 * peaks[1]


def test_progress_rises_to_the_last_frame(films, short_chunks, solved):
    films.write("in.mkv", films.pan(14))
    heard = []
    run(callback=heard.append)
    fractions = [progress.fraction for progress in heard]
    assert fractions == sorted(fractions)
    assert heard[-1][:2] == (1, "frame 14 of 14")


def test_boxes_cover_every_hole_and_never_overlap():
    for share in (0.004, 0.003):
        holes = np.random.default_rng(0).random((40, 60)) < share
        covered = np.zeros((635, 950), int)
        for box in boxes_around(holes, covered.shape, ""):
            covered[box] += 1
        assert covered.max() == 1
        assert covered[::16, ::16][holes].all()
        assert all(box[1] == slice(0, 950) for box in boxes_around(holes, covered.shape, "x"))
    assert covered.mean() < 0.5  # of the sparser holes, whose margins leave room


def test_cuts_are_found_on_whole_frames_only(films, fill, monkeypatch):
    searched = []
    monkeypatch.setattr("spc_cli.inpainting.fillers.motion.stage.find_cuts", searched.append)
    films.write("in.mkv", films.pan())
    fill("in.mkv --box 20,10,6,6")
    assert searched == []
