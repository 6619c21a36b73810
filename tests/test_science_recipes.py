"""Runs the examples in docs/science.md as they are printed."""

import re
from pathlib import Path

import numpy as np
import pytest

PAGE = (Path(__file__).parents[1] / "docs" / "science.md").read_text(encoding="utf-8")
Y, X = np.indices((40, 48))
GROUND = 500 + 60 * np.sin(X / 9) * np.cos(Y / 11)
VOID = np.hypot(Y - 20, X - 26) < 5
COAST = X < 6


def example(heading):
    return re.search(rf"\n## `?{heading}.*?```\w+\n(.*?)```", PAGE, re.DOTALL)[1]


@pytest.fixture
def follow(spc):
    def run(heading):
        outcome = spc(example(heading).removeprefix("spc-inpaint "))
        assert outcome.status == 0, outcome.err

    return run


@pytest.fixture
def xr(files):
    pytest.importorskip("netCDF4")
    return pytest.importorskip("xarray")


@pytest.fixture
def sea(xr):
    """The true temperatures of four days, of which the third is cloudy."""
    truth = np.where(COAST, np.nan, GROUND / 30 + np.arange(4)[:, None, None] / 5)
    seen = truth.copy()
    seen[2, VOID] = np.nan
    variables = {"sst": (("time", "lat", "lon"), seen), "land": (("lat", "lon"), COAST)}
    dataset = xr.Dataset(variables, {"lat": Y[:, 0] / 4, "lon": X[0] / 4})
    dataset.to_netcdf("sst.nc")
    dataset.land.to_netcdf("land.nc")
    return truth


def test_an_elevation_model(follow):
    rasterio = pytest.importorskip("rasterio")
    place = {"crs": "EPSG:32633", "transform": rasterio.Affine(30, 0, 5e5, 0, -30, 4e6)}
    with rasterio.open(
        "dem.tif", "w", "GTiff", 48, 40, 1, dtype="float32", nodata=-9999, **place
    ) as dem:
        dem.write(np.where(VOID | COAST, -9999, GROUND), 1)
    follow("An elevation model")
    with rasterio.open("filled.tif") as dem:
        heights = dem.read(1, masked=True)
        assert (dem.crs, dem.transform) == tuple(place.values())
    assert np.array_equal(heights.mask, COAST)
    assert abs(heights - GROUND).max() < 2


def test_landsat_stripes(follow, xr):
    gaps = ((Y + X // 8) % 16 < 3) | (X < 14)
    band = xr.DataArray(np.where(gaps, np.nan, GROUND), dims=("y", "x"), name="band")
    band.to_netcdf("band.nc", encoding={"band": {"dtype": "i2", "_FillValue": -999}})
    follow("Landsat stripes")
    filled = xr.load_dataarray("filled.nc").values
    assert np.isnan(filled[:, :6]).all()
    assert abs(filled - GROUND)[:, 14:].mean() < 1


def test_clouds_over_a_time_series(follow, xr, sea):
    follow("Clouds over a time series")
    np.testing.assert_allclose(xr.load_dataset("filled.nc").sst, sea, atol=0.1)
    assert np.array_equal(xr.load_dataarray("clouds.nc").sum("time"), VOID)


def test_a_telescope_frame(follow):
    fits = pytest.importorskip("astropy.io.fits")
    star = 900 * np.exp(-((Y - 10) ** 2 + (X - 12) ** 2) / 6)
    sky = (100 + star + np.random.default_rng(0).normal(0, 3, X.shape)).astype("f4")
    track, hot = (X - Y == 8) & (abs(Y - 25) < 6), (Y == 30) & (X == 9)
    fits.writeto("frame.fits", np.where(track | hot, 5000, sky))
    fits.writeto("rays.fits", track.astype("u1"))
    follow("A telescope frame")
    clean = fits.getdata("clean.fits")
    assert np.array_equal(clean[star > 10], sky[star > 10])
    assert abs(clean - sky).max() < 15


def test_a_depth_map(follow, files):
    shadow = (abs(X - 22) < 3) & (abs(Y - 20) < 10)
    files.save("depth.png", np.where(shadow, 0, np.where(X > 24, 900, 3000 + Y)).astype("u2"))
    follow("A depth map")
    depth = files.load("filled.png").astype(int)
    assert np.minimum(abs(depth - 900), abs(depth - 3020)).max() < 50


def test_the_xarray_example(xr, sea):
    exec(example("inpaint_xarray"), {})
    np.testing.assert_allclose(xr.load_dataset("filled.nc").sst, sea, atol=0.1)


def test_the_dask_example(files):
    da, _ = pytest.importorskip("dask.array"), pytest.importorskip("zarr")
    da.from_array(np.where(VOID, np.nan, GROUND), chunks=24).to_zarr("heights.zarr")
    exec(example("inpaint_dask"), {})
    assert abs(da.from_zarr("filled.zarr").compute() - GROUND).max() < 2
