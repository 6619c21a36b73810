"""Every reader that has windows gives the notes, refusals and mask of the whole file."""

from functools import partial
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import tifffile

from spc_cli.media import windows
from spc_cli.media.formats import BY_EXTENSION

Y, X = np.indices((80, 144))
GROUND = (500 + 90 * np.sin(X / 19) * np.cos(Y / 17)).astype("i2")
LAKE = (abs(Y - 70) < 2) & (abs(X - 130) < 2)  # in the last window
ON_THE_MAP = [(33550, "d", 3, (1, 1, 0)), (33922, "d", 6, (0,) * 6)]


def ground(marker=None):
    return GROUND if marker is None else np.where(LAKE, marker, GROUND.astype(type(marker)))


def netcdf(path, values, **attributes):
    with netCDF4.Dataset(path, "w") as dataset:
        for name, length in zip("yx", values.shape, strict=True):
            dataset.createDimension(name, length)
        marker = attributes.pop("_FillValue", None)
        variable = dataset.createVariable(
            "height", values.dtype, ("y", "x"), fill_value=marker, chunksizes=(16, 16)
        )
        variable[:] = values
        variable.setncatts(attributes)


def tiff(path, values, nodata=None, mask=None, height=None):
    tags = ON_THE_MAP + [(42113, "s", 0, nodata)] * bool(nodata)
    options = {"tile": (16, 16), "compression": "zlib", "metadata": None}
    with tifffile.TiffWriter(path) as writer:
        writer.write(values, extratags=tags, **options)
        if mask is not None:
            writer.write(~mask, photometric="mask", subfiletype=4, **options)
    if height:
        with tifffile.TiffFile(path, mode="r+") as file:
            file.pages[0].tags["ImageLength"].overwrite(height)


def with_world_file(path):
    tiff(path, ground())
    Path(path).with_suffix(".tfw").touch()


def cut(write):
    def write_cut(path):
        write(path, ground(NAN))
        Path(path).write_bytes(Path(path).read_bytes()[:-99])

    return write_cut


NAN, LOW = np.float32("nan"), np.int16(-500)
# How to write each file, and what must be said of it: with no source, or with a box elsewhere.
FILES = {
    "plain.npy": (partial(np.save, arr=ground()), "nothing says"),
    "nan.npy": (partial(np.save, arr=ground(NAN)), "NaN or infinity"),
    "stray.npy": (partial(np.save, arr=ground(np.float32(-3.4e38))), "looks like a nodata"),
    "complex.npy": (partial(np.save, arr=ground(1j)), "complex"),
    "cut.npy": (cut(np.save), "cut short"),
    "plain.nc": (partial(netcdf, values=ground()), "nothing says"),
    "unwritten.nc": (partial(netcdf, values=ground(np.int16(-32767))), "left as they are"),
    "invalid.nc": (partial(netcdf, values=ground(LOW), valid_min=np.int16(0)), "valid range"),
    "valid.nc": (partial(netcdf, values=ground(), valid_min=np.int16(0)), "nothing says"),
    "nan.nc": (partial(netcdf, values=ground(NAN), _FillValue=NAN), "left as they are"),
    "classes.nc": (partial(netcdf, values=ground() // 50, flag_meanings="a b"), "classes"),
    "cut.nc": (cut(netcdf), "cut short"),
    "plain.tif": (with_world_file, "plain.tfw"),
    "marker.tif": (partial(tiff, values=ground(LOW), nodata="-500"), "left as they are"),
    "nan.tif": (partial(tiff, values=ground(NAN), nodata="nan"), "left as they are"),
    "masked.tif": (partial(tiff, values=ground(), mask=LAKE), "left as they are"),
    "tall.tif": (partial(tiff, values=ground(), height=999), "45 of the 567"),
    "cut.tif": (cut(tiff), "cut short"),
}


def test_every_reader_has_files_here():
    assert {BY_EXTENSION[Path(name).suffix].name for name in FILES} == set(windows._MODULES)


@pytest.mark.parametrize("name", FILES)
def test_a_file_is_judged_alike_whole_and_by_windows(spc, small_tiles, name):
    write, expected = FILES[name]
    write(name)

    def outcomes(in_tiles):
        for source in "", "--box 3,3,2,2":
            outcome = spc(f"{name} {source} --preset fast --jobs 1 --json -v -o o{name}")
            [record] = outcome.records
            assert outcome.status or ("tiles " in outcome.err) == in_tiles
            yield (
                outcome.status,
                record["error"],
                sorted(record["notes"]),
                record["missing_fraction"],
            )

    by_windows = list(outcomes(in_tiles=True))
    small_tiles()
    assert by_windows == list(outcomes(in_tiles=False))
    assert expected in str(by_windows)
