"""A JPEG written from a JPEG changes only in the blocks whose pixels have changed."""

import base64
import io
import struct
from dataclasses import replace
from importlib.util import find_spec

import imagecodecs
import numpy as np
import pytest
from PIL import Image, ImageOps

from spc_cli import InpaintError
from spc_cli.media import encode, read

needs_jpeglib = pytest.mark.skipif(not find_spec("jpeglib"), reason="jpeglib has no wheel here")

GRAIN = np.random.default_rng(0).integers(60, 200, (75, 101, 4), np.uint8)
COLOUR = np.array([200, 40, 90, 30], np.uint8)


def by_pillow(mode="RGB", **options):
    buffer = io.BytesIO()
    image = Image.frombytes(mode, (101, 75), GRAIN[..., : len(mode)].tobytes())
    image.save(buffer, "JPEG", **{"quality": 92} | options)
    return buffer.getvalue()


def by_imagecodecs(channels=3, **options):
    return bytes(imagecodecs.jpeg8_encode(GRAIN[..., :channels].copy(), level=92, **options))


def tagged(code, value, directory=None):
    exif = Image.Exif()
    (exif.get_ifd(directory) if directory else exif)[code] = value
    return exif


def segment(marker, body):
    return struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body


def shown(content):
    return np.atleast_3d(ImageOps.exif_transpose(Image.open(io.BytesIO(content)))).astype(int)


def painted(content, where, **options):
    media = read(content)
    data = media.data.copy()
    data[where] = COLOUR[: media.channels]
    return encode(media, data, **options)


KINDS = {
    "4:2:0": by_pillow(),
    "4:2:2": by_pillow(subsampling=1),
    "4:4:4 at quality 100": by_pillow(subsampling=0, quality=100),
    "4:4:0": by_imagecodecs(subsampling="440"),
    "4:1:1": by_imagecodecs(subsampling="411"),
    "grey": by_pillow("L"),
    "grey with factors of 2": by_pillow("L", subsampling=2),
    "RGB": by_pillow(keep_rgb=True, subsampling=0),
    "CMYK": by_pillow("CMYK"),
    "YCCK": by_imagecodecs(4, colorspace="CMYK", outcolorspace="YCCK"),
    "subsampled CMYK": by_pillow("CMYK", subsampling=1),
    "progressive": by_pillow(progressive=True),
    "optimised": by_pillow(optimize=True),
    "restart markers": by_pillow(restart_marker_blocks=3),
    "16-bit tables": by_pillow(quality=-1, qtables=[[3] * 63 + [300], [4] * 64, [5] * 64]),
    **{f"orientation {n}": by_pillow(exif=tagged(274, n)) for n in range(2, 9)},
}


@needs_jpeglib
@pytest.mark.parametrize("kind", KINDS)
def test_only_touched_blocks_change(kind):
    source = KINDS[kind]
    output, notes = painted(source, np.s_[-40:, -40:])
    before, after = shown(source), shown(output)
    assert "only in the blocks" in notes[0]
    reach = 40 + (32 if kind == "4:1:1" else 16) + 1  # an MCU, and the upsampling of chroma
    assert (before == after)[: -40 - 17].all() and (before == after)[:, :-reach].all()
    assert abs(after[-16:, -5:] - COLOUR[: after.shape[2]]).max() <= 3
    old, new = Image.open(io.BytesIO(source)), Image.open(io.BytesIO(output))
    assert (old.layer, old.quantization) == (new.layer, new.quantization)
    assert ("baseline" in notes[-1]) == (kind == "progressive")


@needs_jpeglib
@pytest.mark.parametrize("kind", KINDS)
def test_the_pixels_are_read_as_pillow_reads_them_and_survive_many_rounds(kind):
    content = KINDS[kind]
    assert np.array_equal(np.atleast_3d(read(content).data), shown(content))
    for _ in range(3):
        content = painted(content, np.s_[:0])[0]
    assert np.array_equal(shown(content), shown(KINDS[kind]))


@needs_jpeglib
def test_a_speck_changes_one_block_of_luma():
    def luma(content):
        return imagecodecs.jpeg8_decode(content, outcolorspace="GRAYSCALE")

    moved = luma(KINDS["4:2:0"]) != luma(painted(KINDS["4:2:0"], np.s_[25:27, 41:43])[0])
    assert moved[24:32, 40:48].sum() == moved.sum() > 0


def test_pixels_changed_in_place_or_replaced_are_written():
    media = read(KINDS["4:2:0"])
    cropped = media.data[:40].copy()
    assert shown(encode(replace(media, data=cropped), cropped)[0]).shape == cropped.shape
    media.data[:32] = 255
    assert shown(encode(media, media.data.copy())[0])[:24].min() > 250


def test_a_lossless_jpeg_is_written_at_the_default_quality():
    source = by_imagecodecs(lossless=True, outcolorspace="RGB")
    assert np.array_equal(read(source).data, GRAIN[..., :3])
    assert "quality 95" in painted(source, np.s_[:8, :8])[1][0]


@pytest.mark.parametrize("kind", KINDS)
def test_another_quality_keeps_the_subsampling_or_says_so(kind):
    output, notes = painted(KINDS[kind], np.s_[:8, :8], quality=80)
    factors = [[one[1:3] for one in Image.open(io.BytesIO(c)).layer] for c in (KINDS[kind], output)]
    assert factors[0] == factors[1] or "grey" in kind or "4:4:4" in notes[1]


def test_another_quality_codes_every_block():
    output, notes = painted(KINDS["4:2:0"], np.s_[:8, :8], quality=30)
    assert len(output) < len(KINDS["4:2:0"]) / 2 and "quality 30" in notes[0]


def test_without_jpeglib_all_is_coded_again_and_one_note_says_why(monkeypatch):
    from spc_cli.media.jpeg import libjpeg

    monkeypatch.setattr(libjpeg, "find_spec", lambda _: None)
    monkeypatch.setattr(libjpeg, "_library", libjpeg._library.__wrapped__)
    output, [note] = painted(KINDS["progressive"], np.s_[:32, :32])
    assert "in every block, since jpeglib is not installed" in note
    assert abs(shown(output)[:24, :24] - COLOUR[:3]).max() <= 3


@needs_jpeglib
def test_damage_is_named_in_a_note_and_not_by_the_library(capfd):
    source = KINDS["4:2:0"][:-900] + b"\xff\xd9"
    output, notes = painted(source, np.s_[:8, :8])
    assert "damaged" in notes[1]
    assert np.array_equal(shown(output)[17:], shown(source)[17:])
    assert capfd.readouterr() == ("", "")


def test_a_file_without_its_end_is_refused():
    with pytest.raises(InpaintError, match="cut short"):
        read(KINDS["4:2:0"][:-900])


@pytest.mark.parametrize("kind", ["4:2:0", "progressive", "CMYK"])
def test_a_size_that_the_bytes_cannot_hold_is_refused(kind):
    claim = KINDS[kind].replace(struct.pack(">HH", 75, 101), struct.pack(">HH", 9000, 9000), 1)
    with pytest.raises(InpaintError, match="its header claims"):
        read(claim)


@pytest.mark.parametrize("kind", ["4:2:0", "grey", "progressive", "CMYK"])
def test_rows_that_the_data_lacks_are_named(kind):
    claim = KINDS[kind].replace(struct.pack(">HH", 75, 101), struct.pack(">HH", 400, 101), 1)
    assert "ends early" in read(claim).notes[0]


def test_the_smallest_file_of_its_size_is_read():
    buffer = io.BytesIO()
    Image.new("L", (2000, 2000), 128).save(buffer, "JPEG", progressive=True)
    media = read(buffer.getvalue())
    assert (media.data == 128).all() and not media.notes


PREVIEW = by_pillow(quality=20)
TEXT = base64.b64encode(PREVIEW)
SAMPLES = GRAIN.tobytes()[:3000]


def xmp(description):
    packet = b"<rdf:RDF><rdf:Description dc:format='kept' %b</rdf:Description></rdf:RDF>"
    return by_pillow(xmp=packet % description)


def resource(code, body):
    return b"Photoshop 3.0\0" + b"8BIM" + struct.pack(">HHI", code, 0, len(body)) + body


HIDDEN = {
    "Sony": (by_pillow(exif=tagged(37500, b"SONY DSC \0" + PREVIEW[1:], 34665)), PREVIEW),
    "Minolta": (by_pillow(exif=tagged(37500, b"MLT0\2" + PREVIEW[1:], 34665)), PREVIEW),
    "DJI": (by_pillow(exif=tagged(271, "DJI"), extra=segment(0xE3, SAMPLES)), SAMPLES),
    "InfiRay": (
        by_pillow(extra=segment(0xE2, b"\0\2\0\1IJPEG\0") + segment(0xE3, SAMPLES)),
        SAMPLES,
    ),
    "Parrot": (by_pillow(extra=segment(0xE1, b"PARROT\0II*\0" + SAMPLES)), SAMPLES),
    "XMP attribute": (xmp(b"any:Original='%b'>" % TEXT), TEXT),
    "XMP element": (xmp(b"><a:B>\n data:image/jpeg;base64,%b</a:B>" % TEXT), TEXT),
    "IPTC": (by_pillow(extra=segment(0xED, resource(0x404, b"\x1c\2\xca\0\0" + PREVIEW))), PREVIEW),
}


@pytest.mark.parametrize("format", ["jpg", "png"])
@pytest.mark.parametrize("kind", HIDDEN)
def test_no_hidden_picture_survives(kind, format):
    source, hidden = HIDDEN[kind]
    output, notes = painted(source, np.s_[:8, :8], format=format)
    assert hidden[-300:-200] in source and hidden[-300:-200] not in output
    assert any("left out" in note for note in (*read(source).notes, *notes))
    assert "XMP" not in kind or "'kept'" in str(Image.open(io.BytesIO(output)).info["xmp"])


def test_other_bytes_in_a_maker_note_and_in_app3_stay():
    chance = b"\0\xd8\xff\xdb\0\4" + SAMPLES[:50] + b"\xff\xda\0\2" + SAMPLES[50:99]
    source = by_pillow(exif=tagged(37500, chance, 34665), extra=segment(0xE3, SAMPLES))
    output = painted(source, np.s_[:8, :8])[0]
    assert chance in output and SAMPLES in output
