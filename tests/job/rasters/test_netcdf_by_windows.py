"""Large NetCDF variables."""

import numpy as np
import pytest

from spc_cli.job.rasters import sizes

netCDF4 = pytest.importorskip("netCDF4")


@pytest.mark.usefixtures("small_tiles")
@pytest.mark.parametrize(
    ("format", "storage"),
    [("NETCDF3_CLASSIC", {}), ("NETCDF4", {"zlib": True, "chunksizes": (1, 40, 50)})],
)
def test_a_packed_globe_is_filled_across_its_seam_and_all_else_stays(spc, hills, format, storage):
    truth = np.stack([hills(90, 180), hills(90, 180) + 10])
    cloud, land = np.zeros((2, *truth.shape), bool)
    cloud[1, 30:36, :4] = cloud[1, 30:36, -4:] = land[:, :10, 50:99] = True
    np.save("land.npy", land[0])
    with netCDF4.Dataset("in.nc", "w", format=format) as file:
        for name, places in ("time", [0, 1]), ("lat", range(90)), ("lon", range(0, 360, 2)):
            file.createDimension(name, len(places))
            file.createVariable(name, "f4", name)[:] = list(places)
        file["lon"].units, file["lat"].units = "degrees_east", "degrees_north"
        field = file.createVariable("h", "i2", ("time", "lat", "lon"), fill_value=-1, **storage)
        field.scale_factor = 0.1
        field[:] = np.ma.array(truth, mask=cloud | land)

    outcome = spc("in.nc -o out.nc --ignore land.npy --save-mask clouds.nc --preset fast -v")
    assert (outcome.status, ": tiles " in outcome.err) == (0, True), outcome.err
    with netCDF4.Dataset("in.nc") as old, netCDF4.Dataset("out.nc") as new:
        before, after = old["h"][:], new["h"][:]
        assert (new.data_model, new["h"].chunking()) == (format, old["h"].chunking())
    with netCDF4.Dataset("clouds.nc") as saved:
        assert np.array_equal(saved["mask"][:], cloud)
        assert np.array_equal(saved["lon"][:], range(0, 360, 2))
    assert np.array_equal(after.mask, land)
    assert np.array_equal(after.data[~cloud], before.data[~cloud])
    assert abs(after - truth).max() < 10


@pytest.mark.parametrize(("days", "in_tiles"), [(3, False), (4, True)])
def test_a_series_goes_in_tiles_from_as_many_cells_as_a_map(
    spc, hills, monkeypatch, days, in_tiles
):
    monkeypatch.setattr(sizes, "TILE_SIDE", 64)
    monkeypatch.setattr(sizes, "LEAST_PIXELS", 4 * 30 * 40)
    with netCDF4.Dataset("in.nc", "w") as file:
        for name, length in ("time", days), ("lat", 30), ("lon", 40):
            file.createDimension(name, length)
        file.createVariable("h", "f4", ("time", "lat", "lon"))[:] = hills(30, 40)
    outcome = spc("in.nc --box 5,5,3,3 --save-mask clouds.nc --preset fast -v")
    assert (outcome.status, ": tiles " in outcome.err) == (0, in_tiles)
