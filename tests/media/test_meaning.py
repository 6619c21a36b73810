"""What a NetCDF variable declares is honoured alike by the command and by `inpaint_xarray`."""

import netCDF4
import numpy as np
import pytest
import rasterio
import xarray as xr
from scipy.io import netcdf_file

from spc_cli import inpaint_xarray
from spc_cli.inpainting.views.categorical.evidence import looks_like_classes
from spc_cli.media import Media, read
from spc_cli.media.meaning import with_attributes
from spc_cli.media.windows import open_raster
from spc_cli.media.windows.netcdf import write_mask as write_by_windows

pytestmark = pytest.mark.filterwarnings("ignore:wide empty areas")

Y, X = np.indices((24, 32))
HOLE = np.hypot(Y - 12, X - 16) < 5
CODES = (10 * ((X + Y) // 1.5)).astype(
    "i2"
)  # so many, in so neat an order, as to look like a slope
GRID = {"lat": 40 + np.arange(24) / 2, "lon": 5 + np.arange(32) / 4}


def labelled(values, **attributes):
    return xr.DataArray(values, GRID, name="v", attrs=attributes)


@pytest.fixture(params=["command", "xarray", "undecoded", "lazy"])
def fill(request, spc):
    def run(path):
        if request.param == "command":
            assert spc(f"{path} --preset fast -o o.nc").status == 0
            return xr.load_dataarray("o.nc").values
        array = xr.load_dataarray(path, decode_cf=request.param != "undecoded")
        if request.param == "lazy":
            return inpaint_xarray(array.chunk(lon=16), depth=12, preset="fast").values
        return xr.decode_cf(inpaint_xarray(array, preset="fast").to_dataset()).v.values

    return run


@pytest.mark.parametrize(
    ("attributes", "meaning"),
    [
        ({"standard_name": "sea_water_velocity_to_direction", "units": "degrees"}, (False, 360)),
        ({"long_name": "Mean wave direction", "units": "Degree true"}, (False, 360)),
        ({"long_name": "Wind direction", "units": "deg N"}, (False, 360)),
        ({"long_name": "windDirection", "units": "degree_(angle)"}, (False, 360)),
        ({"standard_name": "wind_to_direction", "units": "angular_degree"}, (False, 360)),
        ({"standard_name": "longitude", "units": "degrees_east"}, (False, 360)),
        ({"long_name": "Change of heading", "units": "degrees s-1"}, (False, None)),
        ({"long_name": "sensor azimuth", "units": "rad"}, (False, 2 * np.pi)),
        ({"long_name": "Wave spectral directional width", "units": "radians"}, (False, None)),
        ({"long_name": "Standard deviation of wind direction", "units": "deg"}, (False, None)),
        ({"long_name": "Temperature in the direction of flight", "units": "degC"}, (False, None)),
        ({"long_name": "solar zenith angle", "units": "degree"}, (False, None)),
        ({"flag_masks": [1, 2, 4]}, (True, None)),
        ({"flag_values": "1 2 3"}, (True, None)),
        ({"flag_values": [251, 254], "valid_range": [0, 100]}, (False, None)),
    ],
)
def test_attributes(attributes, meaning):
    media = with_attributes(Media(CODES), attributes)
    assert (media.categorical, media.period) == meaning


def test_flags_are_classes_however_many(fill):
    flags = labelled(np.where(HOLE, -1, CODES), flag_values=np.unique(CODES))
    flags.to_netcdf("a.nc", encoding={"v": {"_FillValue": -1}})
    assert np.isin(fill("a.nc"), CODES).all()


def test_directions_cross_north(fill):
    wind = (2.0 * (X - 16) + Y / 3) % 360
    about = {"standard_name": "wind_from_direction", "units": "degree"}
    labelled(np.where(HOLE, np.nan, wind), **about).to_netcdf("a.nc")
    assert abs((fill("a.nc") - wind + 180) % 360 - 180).max() < 2


def test_directions_are_scored_the_short_way_round(spc):
    wind = np.where(HOLE, 1.0, 359)
    labelled(wind, long_name="wind direction", units="degree").to_netcdf("a.nc")
    np.save("m.npy", HOLE)
    [record] = spc("a.nc -m m.npy --preset fast --data-range 200 --json").records
    assert record["psnr_missing"] == pytest.approx(20 * np.log10(200 / 2), abs=0.01)


def test_directions_from_grib_cross_north_in_a_geotiff_and_its_overview(spc):
    wind = ((X - 16.5) / 2 % 360).astype("f4")
    grid = {"height": 24, "width": 32, "transform": rasterio.Affine(30, 0, 0, 0, -30, 0)}
    with rasterio.open("a.tif", "w", count=1, dtype="float32", nodata=np.nan, **grid) as file:
        file.write(np.where(HOLE, np.nan, wind), 1)
        file.update_tags(1, GRIB_ELEMENT="WDIR", GRIB_UNIT="[deg true]")
        file.build_overviews([2])
    assert spc("a.tif --preset fast -o o.tif").status == 0
    for step, level in (1, {}), (2, {"overview_level": 0}):
        with rasterio.open("o.tif", **level) as file:
            assert abs((file.read(1) - wind[::step, ::step] + 180) % 360 - 180).max() < 1.5


@pytest.mark.parametrize(
    ("values", "option", "is_suggested"),
    [
        (np.array([10, 80, 30, 50])[X // 8], "", True),
        (np.array([10, 80, 30, 50])[X // 8], "--no-blend", False),
        (X // 8, "", False),
        (3 * X, "", False),
    ],
    ids=["classes", "already kept apart", "flat ground", "slope"],
)
def test_undeclared_classes_get_a_note(spc, values, option, is_suggested):
    labelled(np.where(HOLE, -1, values)).to_netcdf("a.nc", encoding={"v": {"_FillValue": -1}})
    assert ("--no-blend" in spc(f"a.nc --preset fast {option}").err) == is_suggested


def test_values_outside_the_valid_range_are_missing(fill):
    labelled(
        np.where(HOLE, 5000, 2 * X).astype("i2"), valid_range=[0, 100], scale_factor=0.5
    ).to_netcdf("a.nc")
    assert abs(fill("a.nc") - X).max() <= 1


def test_an_enum_is_classes_and_keeps_the_gaps_that_are_left(spc):
    cover = np.where(HOLE, 255, np.where(X < 16, 1, 9)).astype("u1")
    with netCDF4.Dataset("a.nc", "w") as file:
        for name, places in GRID.items():
            file.createDimension(name, len(places))
        kind = file.createEnumType("u1", "cover", {"sea": 1, "land": 9})
        variable = file.createVariable("v", kind, tuple(GRID), fill_value=255)
        for row, column in np.argwhere(~HOLE):
            variable[row, column] = cover[row, column]
    assert spc("a.nc --max-distance 2 --preset fast -o o.nc").status == 0
    filled = read("o.nc").data
    assert set(filled[HOLE]) == {1, 9, 255}
    assert set(inpaint_xarray(xr.load_dataarray("a.nc"), preset="fast").values.flat) == {1, 9}


@pytest.mark.filterwarnings("ignore:invalid value")
def test_a_classic_file_whose_fill_value_has_another_type(files, rewrite):
    with netcdf_file("a.nc", "w") as file:
        file.createDimension("y", 24)
        file.createDimension("x", 32)
        variable = file.createVariable("v", "h", ("y", "x"))
        variable[:], variable._FillValue = CODES, np.float64("nan")
    after = netcdf_file(rewrite("a.nc", "o.nc", HOLE, 7)[0], mmap=False).variables["v"]
    assert np.array_equal(after[:], np.where(HOLE, 7, CODES))
    assert np.isnan(after._FillValue)


def test_as_tiff_bands_are_bands_and_lie_on_the_grid(spc):
    labelled(np.where(HOLE, np.nan, X)).expand_dims(band=5).to_netcdf("a.nc")
    assert spc("a.nc --preset fast -o o.tif --save-mask m.tif").status == 0
    for name, count in (("o.tif", 5), ("m.tif", 1)):
        with rasterio.open(name) as file:
            assert file.count == count
            assert file.xy(3, 8) == (GRID["lon"][8], GRID["lat"][3])


def test_an_uneven_grid_gets_no_transform(files):
    labelled(X).assign_coords(lat=np.arange(24.0) ** 2).to_netcdf("a.nc")
    assert not read("a.nc").metadata.geotiff


def test_a_mask_written_by_windows_has_the_coordinates(files):
    days = np.arange("2020-01-01", "2020-01-04", dtype="M8[D]").astype("M8[ns]")
    labelled(X).expand_dims(time=days).to_netcdf("a.nc")
    missing = np.stack([HOLE, ~HOLE, HOLE])
    with open_raster("a.nc", "a.nc") as raster, open("m.nc", "w+b") as file:  # noqa: PTH123
        raster.sweep_values = 500
        write_by_windows(file, raster, missing.__getitem__)
    assert (xr.load_dataarray("m.nc").coords).equals(xr.load_dataarray("a.nc").coords)
    assert np.array_equal(xr.load_dataarray("m.nc"), missing)


@pytest.mark.parametrize("dtype", ["i2", "f4"])
def test_many_numbered_regions_look_like_classes_and_a_coast_does_not(dtype):
    rng, places = np.random.default_rng(0), np.indices((96, 96))
    regions = ((places - rng.uniform(0, 96, (80, 2, 1, 1))) ** 2).sum(1).argmin(0)
    coast = np.where(places[1] > 70, rng.integers(0, 900, (96, 96)), 0)
    known = np.ones((96, 96), bool)
    assert looks_like_classes(regions.astype(dtype), known, 1)
    assert not looks_like_classes(coast.astype(dtype), known, 1)
