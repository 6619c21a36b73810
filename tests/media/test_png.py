"""PNG files are made and checked with pypng, which shares no code with the product's decoders."""

import io
import struct
import zlib

import numpy as np
import png
import pytest
from PIL import Image

from spc_cli.core.errors import InpaintError
from spc_cli.media import read

HOLE = np.s_[2:5, 3:6]


def make(samples, **options):
    buffer = io.BytesIO()
    height, width = samples.shape[:2]
    png.Writer(width, height, **options).write(buffer, samples.reshape(height, -1).tolist())
    return buffer.getvalue()


def load(path):
    width, height, rows, info = png.Reader(bytes=path.read_bytes()).read()
    return np.array(list(rows)).reshape(height, width, -1), info


@pytest.mark.parametrize("interlace", [False, True])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_16_bit_samples_are_exact(noise, rewrite, channels, interlace):
    samples = noise(7, 9, channels, dtype=np.uint16)
    options = {"greyscale": channels < 3, "alpha": channels in (2, 4), "interlace": interlace}
    path, notes = rewrite(make(samples, bitdepth=16, **options), "out.png", HOLE, 1001)
    samples[HOLE] = 1001
    assert np.array_equal(load(path)[0], samples)
    assert notes == ["written without interlacing"] * interlace


@pytest.mark.parametrize(("depth", "level"), [(1, 1), (2, 2), (4, 9)])
def test_shallow_grey_keeps_its_depth(noise, rewrite, depth, level):
    samples = noise(7, 9, 1) >> (8 - depth)
    source = make(samples, greyscale=True, bitdepth=depth)
    assert np.array_equal(read(source).data, samples[..., 0] * (255 // (2**depth - 1)))
    path, notes = rewrite(source, "out.png", HOLE, 150)
    samples[HOLE] = level
    assert np.array_equal(load(path)[0], samples)
    assert load(path)[1]["bitdepth"] == depth
    assert "rounded" in notes[0]


def test_palette_keeps_indices_and_gains_the_colours_of_the_fill(noise, rewrite):
    palette = [(9, 9, 9, 0), (200, 0, 0, 128), (0, 0, 0, 255), (0, 0, 0, 255)]
    indices = noise(7, 9, 1) >> 6
    source = make(indices, palette=palette, bitdepth=2)
    assert np.array_equal(read(source).data, np.array(palette)[indices[..., 0]])
    path, notes = rewrite(source, "out.png", HOLE, (1, 2, 3, 4))
    indices[HOLE] = 4
    samples, info = load(path)
    assert np.array_equal(samples, indices)
    assert info["palette"] == [*palette, (1, 2, 3, 4)]
    assert "from 2 to 4 bits" in notes[0]


def test_full_palette_gives_way_to_full_colour(noise, rewrite):
    palette = np.array([(level, 0, 0) for level in range(256)])
    indices = noise(7, 9)
    source = make(indices, palette=palette.tolist())
    path, notes = rewrite(source, "out.png", HOLE, (1, 2, 3))
    expected = palette[indices]
    expected[HOLE] = (1, 2, 3)
    assert np.array_equal(load(path)[0], expected)
    assert "full colour" in notes[0]


@pytest.mark.parametrize("depth", [4, 8, 16])
def test_transparent_colour_is_read_as_alpha_and_kept_while_it_serves(noise, rewrite, depth):
    samples = noise(7, 9, 1) >> 6
    source = make(samples, greyscale=True, bitdepth=depth, transparent=2)
    media = read(source)
    assert np.array_equal(media.data[..., 1] == 0, samples[..., 0] == 2)
    kept, _ = rewrite(source, "kept.png", HOLE, (0, media.data_range))
    assert load(kept)[1]["transparent"] == (2,)
    widened, notes = rewrite(source, "widened.png", HOLE, (0, 100))
    assert (load(widened)[0][HOLE] == (0, 100)).all()
    assert "alpha channel" in notes[0]


def test_gamma_resolution_and_text_are_carried_over(noise, rewrite):
    source = make(noise(7, 9, 3), greyscale=False, gamma=0.7)
    chunks = list(png.Reader(bytes=source).chunks())
    chunks[1:1] = [(b"pHYs", struct.pack(">IIB", 3, 4, 0)), (b"tEXt", b"Title\0Harbour")]
    buffer = io.BytesIO()
    png.write_chunks(buffer, [*chunks[:-1], (b"prVW", b"a preview"), chunks[-1]])
    assert "no place for the gamma" in rewrite(buffer.getvalue(), "out.tif")[1][0]
    path, _ = rewrite(buffer.getvalue(), "out.png")
    written = list(png.Reader(bytes=path.read_bytes()).chunks())
    assert [c for c in written if c[0] != b"IDAT"] == [c for c in chunks if c[0] != b"IDAT"]


def test_a_flipped_bit_in_the_pixels_is_refused(noise):
    content = bytearray(make(noise(7, 9), greyscale=True, compression=0))
    content[-30] ^= 1
    with pytest.raises(InpaintError, match="checksum"):
        read(bytes(content))


def test_translucent_frame_is_blended_over_the_last():
    back, front = Image.new("RGBA", (4, 4), (200, 0, 0, 255)), Image.new("RGBA", (4, 4))
    front.paste((0, 0, 100, 51), (0, 0, 2, 2))
    buffer = io.BytesIO()
    back.save(buffer, "PNG", save_all=True, append_images=[front], blend=1)
    second = read(buffer.getvalue()).data[1]
    assert second[0, 0].tolist() == [160, 0, 20, 255]
    assert second[3, 3].tolist() == [200, 0, 0, 255]


def test_huge_header_is_refused_before_decoding():
    buffer = io.BytesIO()
    header = struct.pack(">IIBBBBB", 100_000, 100_000, 8, 2, 0, 0, 0)
    png.write_chunks(buffer, [(b"IHDR", header), (b"IDAT", zlib.compress(b"")), (b"IEND", b"")])
    with pytest.raises(InpaintError, match=r"100000x100000 .* limit of 300 megapixels"):
        read(buffer.getvalue())


def test_large_pictures_are_exact_with_the_quick_encoder(noise, rewrite, monkeypatch):
    monkeypatch.setattr("spc_cli.media.png.pixels._LARGE", 0)
    samples = noise(7, 9, 4)
    path, _ = rewrite(make(samples, greyscale=False, alpha=True), "out.png")
    assert np.array_equal(load(path)[0], samples)
