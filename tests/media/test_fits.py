"""FITS files, as astropy reads them afterwards."""

import gzip
from pathlib import Path

import numpy as np
import pytest

from spc_cli.core.errors import InpaintError
from spc_cli.media import Media, read, write

fits = pytest.importorskip("astropy.io.fits")

Y, X = np.indices((24, 32))
SKY = 100 + 20 * np.sin(X / 6) + Y
HOLE = (abs(Y - 6) < 3) & (abs(X - 12) < 4)
BOX = "--box 9,4,7,5"


def image(stored, kind=None, **cards):
    unit = (kind or fits.PrimaryHDU)(stored, do_not_scale_image_data=True)
    unit.header.update(cards)
    return unit


def raw(path, unit=0):
    return fits.getdata(path, unit, do_not_scale_image_data=True)


def assert_checksums(path):
    with fits.open(path, disable_image_compression=True, do_not_scale_image_data=True) as units:
        assert {(unit.verify_checksum(), unit.verify_datasum()) for unit in units} == {(1, 1)}


@pytest.mark.parametrize("dtype", ["u1", "i1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8"])
def test_every_type_is_read_and_written_as_astropy_means_it(files, dtype):
    data = (X + Y).astype(dtype)
    if data.dtype.kind != "f":
        data[0, :2] = np.iinfo(dtype).min, np.iinfo(dtype).max
    fits.writeto("a.fits", data)
    media = read("a.fits")
    assert media.data.dtype == dtype
    assert np.array_equal(media.data, data)
    for name, source in (("same.fits", media), ("new.fits", Media(data))):
        write(source, data[::-1], name)
        assert np.array_equal(fits.getdata(name), data[::-1])


def test_scaled_integers_with_blanks(spc):
    stored = np.where(HOLE, -999, np.rint((SKY - 50) / 0.01)).astype("i2")
    image(stored, BSCALE=0.01, BZERO=50, BLANK=-999).writeto("a.fits")
    assert spc("a.fits -o o.fits").status == spc("a.fits -o o.npy").status == 0
    assert Path("o.fits").read_bytes()[:2880] == Path("a.fits").read_bytes()[:2880]
    assert np.array_equal(raw("o.fits")[~HOLE], stored[~HOLE])
    assert abs(fits.getdata("o.fits") - SKY).max() < 1
    assert abs(np.load("o.npy") - SKY).max() < 1


def test_the_blank_of_unsigned_integers_survives_a_new_file(files):
    data = np.where(HOLE, 65535, SKY).astype("u2")
    write(Media(data, nodata=(65535,)), data, "a.fits")
    assert fits.getval("a.fits", "BLANK") == 32767
    assert read("a.fits").nodata == (65535,)


def test_other_units_and_odd_cards_are_copied_and_checksums_hold(spc):
    table = fits.BinTableHDU.from_columns([fits.Column("flux", "E", array=[1, 2])])
    chips = [fits.ImageHDU(np.where(HOLE, np.nan, SKY), name="SCI", ver=n) for n in (1, 2)]
    chips[1].header["SEEING"] = 1.25
    fits.HDUList([fits.PrimaryHDU(), *chips, table]).writeto("a.fits", checksum=True)
    assert "SCI,1 (24x32), SCI,2 (24x32); choose" in spc("a.fits -o o.fits").errors[0]
    assert spc("a.fits -o o.fits --variable sci,2").status == 0
    assert_checksums("o.fits")
    assert abs(fits.getdata("o.fits", 2) - SKY).max() < 1
    before, after = Path("a.fits").read_bytes(), Path("o.fits").read_bytes()
    assert (after[: 5 * 2880], after[-2 * 2880 :]) == (before[: 5 * 2880], before[-2 * 2880 :])

    Path("odd.fits").write_bytes(before.replace(b" 1.25", b"1.2.5"))
    assert spc("odd.fits -o p.fits --variable 2").status == 0
    assert b"1.2.5" in Path("p.fits").read_bytes()


def test_a_lone_science_extension_is_taken_and_a_mask_is_found(spc):
    units = [fits.ImageHDU(np.where(HOLE, 0, SKY), name=name) for name in ("VAR", "SCI")]
    fits.HDUList([fits.PrimaryHDU(), *units]).writeto("a.fits")
    assert spc(f"a.fits -o o.fits {BOX} --save-mask m.fits").status == 0
    assert abs(fits.getdata("o.fits", "SCI") - SKY).max() < 1
    assert np.array_equal(fits.getdata("m.fits"), HOLE)
    mask = fits.ImageHDU(HOLE.astype("u1"), name="MASK")
    fits.HDUList([fits.PrimaryHDU(), *units, mask]).writeto("b.fits")
    assert spc("b.fits --variable SCI --mask b.fits -o p.fits").status == 0
    assert np.array_equal(fits.getdata("p.fits", "SCI"), fits.getdata("o.fits", "SCI"))


@pytest.mark.parametrize(
    ("dtype", "method"),
    [("u2", "RICE_1"), ("i2", "HCOMPRESS_1"), ("i4", "PLIO_1"), ("f4", "RICE_1"), ("f8", "GZIP_1")],
)
def test_compressed_tiles_keep_known_values_exact(spc, dtype, method):
    noisy = SKY + np.random.default_rng(0).normal(0, 0.3, SKY.shape)
    data = np.where(HOLE, 0, noisy).astype(dtype)
    unit = fits.CompImageHDU(data, compression_type=method, tile_shape=(8, 16), name="SCI")
    unit.header["OBJECT"] = "M31"
    fits.HDUList([fits.PrimaryHDU(), unit, fits.ImageHDU(X)]).writeto("a.fits", checksum=True)
    outcome = spc(f"a.fits -o o.fits {BOX}")
    assert ("without loss" in outcome.err) == (data.dtype.kind == "f")
    assert_checksums("o.fits")
    with fits.open("o.fits") as units:
        assert np.array_equal(units[1].data[~HOLE], fits.getdata("a.fits")[~HOLE])
        assert abs(units[1].data - SKY).max() < 4
        assert (units[1].header["OBJECT"], tuple(units[1].tile_shape)) == ("M31", (8, 16))
        assert data.dtype.kind == "f" or units[1].compression_type == method
        assert np.array_equal(units[2].data, X)


def test_compressed_tiles_with_blanks(spc):
    stored = np.where(HOLE, -999, np.rint(SKY * 10)).astype("i2")
    image(stored, fits.CompImageHDU, BSCALE=0.1, BLANK=-999).writeto("a.fits")
    assert spc("a.fits -o o.fits").status == 0
    assert abs(fits.getdata("o.fits") - SKY).max() < 1


def test_gzip(spc):
    fits.writeto("a.fits.gz", np.where(HOLE, np.nan, SKY))
    assert spc("a.fits.gz -o o.fits.gz").status == spc("a.fits.gz -o o.fits").status == 0
    assert gzip.decompress(Path("o.fits.gz").read_bytes()) == Path("o.fits").read_bytes()
    assert abs(fits.getdata("o.fits.gz") - SKY).max() < 1


@pytest.mark.parametrize(
    ("shape", "cards", "facts"),
    [
        ((8, 8), {"BAYERPAT": "RGGB"}, ("yx", "", True)),
        ((3, 8, 8), {"BAYERPAT": "RGGB"}, ("cyx", "", False)),
        ((3, 8, 8), {"CTYPE3": "FREQ"}, ("zyx", "", False)),
        ((5, 8, 8), {"CTYPE3": "TIME"}, ("tyx", "", False)),
        ((2, 5, 8, 8), {"CTYPE4": "STOKES"}, ("nzyx", "", False)),
        ((4, 8), {"CTYPE1": "GLON-CAR", "CDELT1": -45.0}, ("yx", "x", False)),
        ((4, 8), {"CTYPE1": "RA---TAN", "CDELT1": -45.0}, ("yx", "", False)),
    ],
)
def test_the_header_gives_axes_wrap_and_mosaic(files, shape, cards, facts):
    image(np.zeros(shape, "f4"), **cards).writeto("a.fits")
    media = read("a.fits")
    assert (media.axes, media.wrap, media.bayer) == facts


def test_a_file_of_tables_is_refused(files):
    fits.BinTableHDU.from_columns([fits.Column("flux", "E", array=[1, 2])]).writeto("a.fits")
    with pytest.raises(InpaintError, match="no image"):
        read("a.fits")


def test_a_file_cut_in_a_later_extension_is_refused_and_one_without_padding_is_not(files):
    fits.HDUList([fits.PrimaryHDU(np.ones((9, 9))), fits.ImageHDU(np.ones(500))]).writeto("a.fits")
    content = Path("a.fits").read_bytes()
    for end in (2 * 2880 + 99, 3 * 2880 + 3999):
        with pytest.raises(InpaintError, match="cut short"):
            read(content[:end])
    assert read(content[: 3 * 2880 + 4000]).data.shape == (9, 9)
