import io
import struct

import imagecodecs
import numpy as np
import pytest
from PIL import Image

from spc_cli import InpaintError
from spc_cli.media import Media, default_extension, encode, read


def saved(image, format):
    buffer = io.BytesIO()
    image.save(buffer, format)
    return buffer.getvalue()


@pytest.mark.parametrize("format", ["BMP", "PCX", "PPM", "TGA"])
def test_one_bit_picture_stays_one_bit(noise, rewrite, format):
    white = noise(6, 10) > 99
    path, notes = rewrite(saved(Image.fromarray(white), format), f"out.{format}", np.s_[0], 90)
    white[0] = False
    with Image.open(path) as image:
        np.testing.assert_array_equal(np.asarray(image), white)
    assert "black and white" in notes[0]


@pytest.mark.parametrize("format", ["BMP", "PCX", "TGA"])
def test_palette_picture_is_filled_in_colours_and_keeps_a_palette(ramp, rewrite, format):
    source = Image.fromarray(ramp()).quantize(20)
    path, _ = rewrite(saved(source, format), f"out.{format}", np.s_[0], (1, 2, 3))
    expected = np.array(source.convert("RGB"))
    expected[0] = (1, 2, 3)
    with Image.open(path) as image:
        assert image.mode == "P"
        assert np.array_equal(np.asarray(image.convert("RGB")), expected)


def test_bmp_keeps_a_profile_that_lies_after_its_pixels(noise):
    pixels, profile = noise(40, 40, 3).tobytes(), b"a colour profile"
    header = struct.pack("<IiiHHII32x4s48xIIII", 124, 40, 40, 1, 24, 0, 0, b"DEBM", 0, 4924, 16, 0)
    source = struct.pack("<2sI4xI", b"BM", 4954, 138) + header + pixels + profile
    assert read(source).metadata.icc_profile == profile


def test_a_format_that_pillow_names_and_cannot_decode_is_refused():
    with pytest.raises(InpaintError, match="not in a known image"):
        read(b"BUFR" + bytes(100))


def test_read_only_format_defaults_to_png(noise):
    picture = noise(8, 8, 4)
    media = read(saved(Image.fromarray(picture), "DDS"))
    assert np.array_equal(media.data, picture)
    assert default_extension(media) == ".png"


@pytest.mark.parametrize(
    "source",
    [
        b"P3\n2 1\n# deep\n1023\n1000 1001 0 1 2 1023\n",
        b"P6 2 1 1023\n\3\xe8\3\xe9\0\0\0\1\0\2\3\xff",
    ],
)
def test_10_bit_ppm_keeps_its_own_scale(rewrite, source):
    media = read(source)
    assert (media.data.tolist(), media.data_range) == ([[[1000, 1001, 0], [1, 2, 1023]]], 1023)
    path, _ = rewrite(source, "out.ppm", np.s_[0, 0, 2], 1100)
    assert (
        path.read_bytes().replace(b"# deep\n", b"")
        == b"P6\n2 1\n1023\n\3\xe8\3\xe9\3\xff\0\1\0\2\3\xff"
    )


def test_12_bit_jpeg_2000_keeps_its_own_scale(noise, rewrite):
    samples = noise(9, 9, 3, dtype=np.uint16) >> 4
    source = bytes(imagecodecs.jpeg2k_encode(samples, bitspersample=12, reversible=True))
    media = read(rewrite(source, "out.jp2")[0])
    assert np.array_equal(media.data, samples)
    assert media.data_range == 4095


def test_jpeg_2000_is_exact_on_fine_patterns_of_saturated_colours():
    colours = np.array([[0, 255, 0], [255, 0, 0], [255, 255, 0], [0, 0, 255]], np.uint8)
    y, x = np.mgrid[:32, :32] // 4
    for picture in (colours[(shift - x - y) % 4] for shift in range(4)):
        content, _ = encode(Media(picture), picture, format="jp2")
        assert np.array_equal(Image.open(io.BytesIO(content)), picture)
