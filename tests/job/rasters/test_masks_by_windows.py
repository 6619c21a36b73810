"""What is particular to masks by windows. `test_parity` compares them with those in memory."""

import numpy as np
import pytest
import tifffile

from spc_cli.core.progress import Stop
from spc_cli.solver.result import Result


@pytest.fixture
def ground(files, hills, small_tiles, monkeypatch):
    """Nothing is solved."""
    values = hills()
    values[60:64, 55:58] = np.nan
    np.save("in.npy", values)

    def unsolved(media, mask, *_, **__):
        return Result(np.where(mask.missing, 0, media.data), Stop.DONE)

    monkeypatch.setattr("spc_cli.job.tiling.tile.solve", unsolved)
    monkeypatch.setattr("spc_cli.job.memory.solve", unsolved)
    return values


def test_a_ratio_is_removed_alike_however_the_file_is_tiled(spc, ground, monkeypatch):
    monkeypatch.setattr("spc_cli.masks.sampling._LARGEST_PATTERN", 4000)
    for side in (16, 32):
        tifffile.imwrite("in.tif", ground, tile=(side, side))
        assert spc(f"in.tif -o a.tif --missing-ratio 0.3 --save-mask {side}.npy").status == 0
    assert np.array_equal(removed := np.load("16.npy"), np.load("32.npy"))
    assert [part.mean() for part in np.array_split(removed, 3)] == pytest.approx(
        [0.3] * 3, abs=0.02
    )


@pytest.mark.parametrize("option", ["--compare c.png", "--preset paper", "--format tif"])
def test_what_needs_the_whole_is_held_if_it_fits_and_else_refused(spc, ground, monkeypatch, option):
    held = spc(f"in.npy {option}")
    assert held.status == 0
    assert "held in memory as a whole" in held.err
    monkeypatch.setattr("spc_cli.media.limits.MAX_VALUES", 1000)
    [line] = spc(
        f"in.npy -o refused.tif {option}" if "tif" in option else f"in.npy -o refused.npy {option}"
    ).errors
    assert "in.npy: 30,000 values are too many to hold at once" in line
    assert spc("in.npy -o accepted.npy").status == 0


@pytest.mark.parametrize("order", "CF")
def test_a_saved_mask_is_the_same_in_either_order(spc, small_tiles, plain_solver, hills, order):
    ground = hills()
    ground[20:24, 90:97] = ground[140:, :3] = np.nan
    np.save("in.npy", np.asarray(ground, order=order))
    assert spc("in.npy -o out.npy --save-mask saved.npy").status == 0
    assert np.array_equal(np.load("saved.npy"), np.isnan(ground))


def test_a_saved_mask_is_in_colour_if_the_channels_differ(spc, small_tiles):
    values = np.ones((150, 200, 3), np.float32)
    values[140:142, 190:192, 1] = np.nan
    tifffile.imwrite("in.tif", values, photometric="rgb")
    words = "in.tif -o out.tif --per-channel --preset fast --save-mask saved.tif"
    assert spc(words).status == 0
    assert np.array_equal(tifffile.imread("saved.tif"), 255 * np.isnan(values))
