"""`inpaint_dask`."""

import numpy as np
import pytest

from spc_cli import InpaintError, OptionError, inpaint, inpaint_dask
from spc_cli.adapters import blocks
from spc_cli.solver.result import Result

da = pytest.importorskip("dask.array")

Y, X = np.indices((48, 64))
FIELD = (np.sin(X * np.pi / 16) + np.cos(Y / 9)).astype("f4")
CORNER = (abs(Y - 24) < 4) & (abs(X - 32) < 4)  # where four blocks meet


def lazy(values=FIELD, chunks=(24, 32)):
    return da.from_array(values, chunks=chunks)


@pytest.fixture
def flat_fills(monkeypatch):
    """Each block fills its holes with the column at which it starts to see."""

    def solve(piece, settings, means):
        return Result(np.where(piece.mask.missing, piece.place[-1], piece.media.data), "done")

    monkeypatch.setattr(blocks, "solve_tile", solve)


def test_nothing_is_computed_until_asked():
    def fail(block):
        raise AssertionError("computed")

    array, mask = (lazy(each).map_blocks(fail, meta=each[:0, :0]) for each in (FIELD, CORNER))
    result = inpaint_dask(array, mask, ignore=mask)
    assert (result.chunks, result.dtype) == (array.chunks, array.dtype)


@pytest.mark.parametrize("measured", [False, True])
def test_one_block_takes_the_options_of_inpaint(measured):
    result = inpaint_dask(lazy(chunks=-1), CORNER, measured=measured).compute()
    np.testing.assert_array_equal(result, inpaint(FIELD, CORNER, measured=measured).data)


def test_a_hole_across_blocks_is_filled_as_well_as_in_memory_on_any_scheduler():
    damaged = np.where(CORNER, np.nan, FIELD)
    result = inpaint_dask(lazy(damaged), depth=12)
    filled = result.compute(scheduler="synchronous")
    assert np.array_equal(filled[~CORNER], FIELD[~CORNER])
    assert abs(filled - FIELD).max() < max(2 * abs(inpaint(damaged).data - FIELD).max(), 0.01)
    assert np.array_equal(result.compute(num_workers=2), filled)


def test_one_block_is_inpaint():
    filled = inpaint_dask(lazy(chunks=-1), CORNER, seed=3).compute()
    assert np.array_equal(filled, inpaint(FIELD, CORNER, seed=3).data)


def test_fills_that_disagree_fade_into_each_other_unless_they_are_classes(flat_fills):
    row = inpaint_dask(lazy(), Y == 23, depth=16).compute()[23]
    assert (row[:24] == 0).all() and (row[40:] == 16).all()
    assert np.diff(row).min() >= 0 and np.diff(row).max() < 1.6
    classes = inpaint_dask(lazy(), Y == 23, depth=16, blend=False).compute()[23]
    assert set(classes) == {0, 16}


@pytest.mark.parametrize("chunks", [(3, 7, 64, 2), (6, 47, 30, 3)])
@pytest.mark.parametrize("wrap", [None, "xt"])
def test_any_chunks_keep_known_and_ignored_values_in_place(flat_fills, chunks, wrap):
    values = 100 + np.random.default_rng(0).random((6, 48, 64, 3))
    missing, ignore = (X + Y) % 5 == 0, X < 9
    depth = {"t": 1, 1: 15, "x": 20}
    result = inpaint_dask(lazy(values, chunks), missing, ignore=ignore, depth=depth, wrap=wrap)
    assert result.chunks == lazy(values, chunks).chunks
    changed = result.compute() != values
    assert (changed == (missing & ~ignore)[..., None]).all()


def test_a_circle_is_closed_across_blocks():
    seam = (X < 3) & (abs(Y - 12) < 9)
    errors = [
        abs(inpaint_dask(lazy(chunks=(48, 32)), seam, depth=12, wrap=wrap).compute() - FIELD).max()
        for wrap in (None, "x")
    ]
    assert errors[1] < min(errors[0], 0.03)


@pytest.mark.filterwarnings("ignore:a hole across")
def test_a_hole_wider_than_the_overlap_is_never_filled_in_silence(flat_fills):
    with pytest.warns(UserWarning, match="too wide for the overlap"):
        inpaint_dask(lazy(), abs(X - 32) < 4, depth=4).compute()
    with pytest.raises(InpaintError, match=r"block at \(0, 32\) sees no known value"):
        inpaint_dask(lazy(chunks=(48, 32)), X > 20, depth={"x": 8}).compute()


@pytest.mark.filterwarnings("error")
def test_a_wide_hole_inside_one_block_needs_no_warning(flat_fills):
    hole = abs(X - 14) < 10
    assert (inpaint_dask(lazy(chunks=(48, 32)), hole, depth=4).compute()[hole] == 0).all()


def test_zarr_to_zarr(tmp_path):
    zarr = pytest.importorskip("zarr")
    lazy(np.where(CORNER, np.nan, FIELD)).to_zarr(str(tmp_path / "a"))
    inpaint_dask(zarr.open_array(str(tmp_path / "a"), mode="r")).to_zarr(str(tmp_path / "b"))
    assert abs(zarr.open_array(str(tmp_path / "b"), mode="r")[:] - FIELD).max() < 0.05


@pytest.mark.parametrize(
    "options",
    [{"preset": "?"}, {"estimate": True}, {"depth": 0}, {"depth": {"t": 2}}, {"wrap": "t"}],
)
def test_bad_options_fail_at_once(options):
    with pytest.raises(OptionError):
        inpaint_dask(lazy(), CORNER, **options)


def test_a_mask_of_another_shape_fails_at_once():
    with pytest.raises(InpaintError, match=r"missing has shape \(64, 48\)"):
        inpaint_dask(lazy(), CORNER.T)


def test_ignored_values_of_a_masked_array_stay_masked():
    sea = np.ma.masked_equal([[1, 1, -9, 1, -9, -9]] * 4, -9)
    land = np.indices(sea.shape)[1] > 3
    filled = inpaint_dask(da.from_array(sea, 3), ignore=land).compute()
    assert filled.tolist() == [[1, 1, 1, 1, None, None]] * 4


def test_the_byte_order_is_the_one_that_it_declares():
    filled = inpaint_dask(lazy(FIELD.astype(">f4")), CORNER, depth=8, preset="fast")
    assert filled.dtype == filled.blocks[0, 0].compute().dtype == ">f4"
    assert abs(filled.compute() - FIELD).max() < 0.1
