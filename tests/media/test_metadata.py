"""What a still file held is kept, or a note names it. exiftool is the independent reader."""

import io
import json
import shutil
import struct
import subprocess
from dataclasses import replace

import numpy as np
import pytest
import tifffile
from PIL import Image, PngImagePlugin

from spc_cli.media import Media, encode, read, write
from spc_cli.media.model import PREVIEW_NOTE

needs_exiftool = pytest.mark.skipif(not shutil.which("exiftool"), reason="needs exiftool")
LENS, CREDIT, ESSAY = "Pinhole 20mm", "© Zoë Ångström", "long " * 16000 + "text"


def exiftool(*arguments):
    return subprocess.check_output(["exiftool", "-m", *arguments], timeout=120)


def saved(picture, format, **options):
    buffer = io.BytesIO()
    Image.fromarray(picture).save(buffer, format, **options)
    return buffer.getvalue()


def with_maker_note(preview=b""):
    """EXIF whose maker note points into itself from the start of the block, as Panasonic's do."""
    text = LENS.encode() + b"\0"
    note = b"Panasonic\0\0\0" + struct.pack(">HHHII4x", 1, 0x51, 2, len(text), 130) + text + preview
    first = struct.pack(">H" + "HHII" * 2 + "4x", 2, 271, 2, 10, 38, 0x8769, 4, 1, 48)
    camera = struct.pack(">HHHII4x", 1, 0x927C, 7, len(note), 100)
    return (
        b"Exif\0\0"
        + (b"MM\0*\0\0\0\x08" + first + b"Panasonic\0" + camera).ljust(100, b"\0")
        + note
    )


@needs_exiftool
def test_every_tag_arrives_or_is_named(ramp, rewrite, tmp_path):
    source = tmp_path / "in.jpg"
    source.write_bytes(saved(ramp(), "JPEG", exif=with_maker_note(), comment="a comment"))
    (tmp_path / "essay").write_text(ESSAY)
    tags = [f"-EXIF:Copyright={CREDIT}", "-Orientation#=6", "-IPTC:Caption-Abstract=Quay"]
    exiftool(*tags, f"-XMP:Description<={tmp_path / 'essay'}", "-XMP:Rating=4", source)
    held = {
        LENS: "EXIF",
        CREDIT: "EXIF",
        "Quay": "IPTC",
        ESSAY: "XMP",
        4: "XMP",
        "a comment": "Comment",
    }
    outputs = {}
    for first in ("jpg", "png", "tif", "webp", "avif", "heic", "jp2", "gif", "bmp"):
        path, notes = rewrite(source, f"first.{first}")
        for second in {first, "jpg"}:
            again, more = rewrite(path, f"from-{first}.{second}")
            outputs[str(again)] = " ".join(notes + more)
    for found in json.loads(exiftool("-json", "-a", "-G4", *outputs)):
        name = found["SourceFile"]
        for value, block in held.items():
            assert (value in found.values()) != (block in outputs[name]), (name, block)
    assert not any(
        "no place" in outputs[str(tmp_path / f"from-{e}.{e}")] for e in ("jpg", "png", "tif")
    )


def test_exif_of_a_jpeg_is_copied_byte_for_byte(ramp, rewrite):
    private = b"\xff\xe5\x00\x09private"
    source = saved(ramp(), "JPEG", exif=with_maker_note(), extra=private)
    content = rewrite(source, "out.jpg")[0].read_bytes()
    assert with_maker_note() in content
    assert private in content
    assert "the APP5 segment" in rewrite(source, "out.png")[1][0]


def test_preview_in_a_maker_note_is_blanked_in_place(ramp, rewrite):
    preview = saved(ramp(8, 8), "JPEG")
    path, notes = rewrite(saved(ramp(), "JPEG", exif=with_maker_note(preview)), "out.jpg")
    assert with_maker_note(bytes(len(preview))) in path.read_bytes()
    assert PREVIEW_NOTE in notes


def test_film_behind_a_jpeg_is_named_and_no_longer_announced(ramp, rewrite):
    source = (
        saved(ramp(), "JPEG", xmp=b'<x GCamera:MotionPhoto="1" a:b="c"/>') + b"\0\0\0\x18ftypmp42"
    )
    assert "a film" in read(source).notes[0]
    assert Image.open(rewrite(source, "out.jpg")[0]).info["xmp"] == b'<x a:b="c"/>'


def test_each_tiff_page_keeps_its_own_tags(noise, rewrite):
    pages, buffer = noise(3, 8, 8), io.BytesIO()
    with tifffile.TiffWriter(buffer, bigtiff=True) as writer:
        for number, page in enumerate(pages, 1):
            tags = [
                (274, "H", 1, 3 * number - 2),
                (318, "2I", 2, (1, 3, number, 7)),
                (65001, "d", 1, 0.5),
            ]
            options = {"resolution": (100 * number, 50), "description": f"Zoë {number}".encode()}
            writer.write(page, metadata=None, extratags=tags, **options)
    shown = [pages[0], pages[1][::-1], pages[2].T[::-1, ::-1]]
    assert np.array_equal(read(buffer.getvalue()).data, shown)
    path, notes = rewrite(buffer.getvalue(), "out.tif", np.s_[:, 0, 0], 7)
    pages[0, 0, 0] = pages[1, -1, 0] = pages[2, -1, -1] = 7
    buffer.seek(0)
    with tifffile.TiffFile(buffer) as before, tifffile.TiffFile(path) as after:
        assert (after.is_bigtiff, notes) == (True, [])
        assert np.array_equal(after.asarray(), pages)
        for old, new in zip(before.pages, after.pages, strict=True):
            old_tags, new_tags = (
                {t.code: t.value for t in p.aspage().tags if t.code != 273} for p in (old, new)
            )
            assert new_tags == old_tags
    assert "the tag 65001" in rewrite(buffer.getvalue(), "out.png")[1][-1]


def test_tiff_page_of_half_the_size_is_no_overview(noise, rewrite):
    pages, buffer = [noise(32, 32), noise(16, 16)], io.BytesIO()
    with tifffile.TiffWriter(buffer) as writer:
        for page in pages:
            writer.write(page, metadata=None)
    path, _ = rewrite(buffer.getvalue(), "out.tif", np.s_[:9], 0, variable="1")
    assert np.array_equal(tifffile.imread(path, key=1), pages[1])


def test_pyramid_in_sub_pages_is_rebuilt(rewrite):
    buffer, planes = io.BytesIO(), np.full((2, 32, 32), 9, np.uint16)
    with tifffile.TiffWriter(buffer, ome=True) as writer:
        writer.write(planes, subifds=2, tile=(16, 16), metadata={"axes": "ZYX"})
        for step in (2, 4):
            writer.write(planes[:, ::step, ::step], subfiletype=1, tile=(16, 16))
    path, _ = rewrite(buffer.getvalue(), "out.tif", np.s_[1, :8], 700)
    planes[1, :8] = 700
    for level in range(3):
        assert np.array_equal(
            tifffile.imread(path, level=level), planes[:, :: 2**level, :: 2**level]
        )


def test_tiff_pages_with_different_palettes_keep_their_colours(rewrite):
    buffer, colours = io.BytesIO(), [(9, 99, 9), (250, 9, 9)]
    first, second = (Image.new("RGB", (5, 4), colour).quantize() for colour in colours)
    first.save(buffer, "TIFF", save_all=True, append_images=[second])
    path, notes = rewrite(buffer.getvalue(), "out.tif")
    assert np.array_equal(tifffile.imread(path)[:, 0, 0], colours)
    assert "different palettes" in notes[0]


@pytest.mark.parametrize("target", ["png", "tif", "gif", "bmp"])
@pytest.mark.parametrize("format", ["PNG", "TIFF", "GIF", "BMP"])
def test_classes_that_share_a_colour_keep_their_indices(tmp_path, format, target):
    palette = [0, 0, 0, 0, 99, 0, 0, 99, 0, 0, 0, 0]
    classes = np.repeat([[1, 2, 3]], 12, 0).repeat(8, 1).astype(np.uint8)
    hole = np.zeros(classes.shape, bool)
    hole[5:7, 3:21] = True
    image, buffer = Image.fromarray(np.where(hole, 0, classes)), io.BytesIO()
    image.putpalette(palette)
    image.save(buffer, format, optimize=False)
    colours = np.array(palette, np.uint8).reshape(-1, 3)[classes]
    write(
        replace(read(buffer.getvalue()), filled=hole[..., None]), colours, tmp_path / f"a.{target}"
    )
    with Image.open(tmp_path / f"a.{target}") as written:
        assert np.array_equal(written, classes)
        assert written.getpalette()[:12] == palette


@pytest.mark.parametrize("target", ["png", "jp2"])
def test_white_of_ten_bits_stays_white(rewrite, target):
    source = b"P5 2 1 1023\n\3\xff\1\x55"
    path, notes = rewrite(source, f"out.{target}")
    assert np.asarray(Image.open(path)).tolist() == [[65535, 21845]]
    assert "stretched" in notes[0]
    path, notes = rewrite(source, "out.tif")
    assert tifffile.imread(path).tolist() == [[1023, 341]]
    assert "white is 1023" in notes[0]


def test_colour_tags_cross_over_or_are_named(ramp, rewrite):
    info = PngImagePlugin.PngInfo()
    info.add(b"cICP", bytes([9, 16, 0, 1]))
    source = saved(ramp(), "PNG", pnginfo=info)
    for name in ("out.avif", "out.heic"):
        path, _ = rewrite(source, name)
        assert b"nclx\0\x09\0\x10" in path.read_bytes()
        assert b"cICP\x09\x10\0\1" in rewrite(path, "back.png")[0].read_bytes()
    assert "colour tags" in rewrite(source, "out.jpg")[1][-1]


@pytest.mark.parametrize(
    ("tags", "wrap"),
    [
        ("", "x"),
        ('GPano:FullPanoWidthPixels="960" GPano:CroppedAreaImageWidthPixels="960"', "x"),
        ('GPano:FullPanoWidthPixels="960" GPano:CroppedAreaImageWidthPixels="700"', ""),
        ('GPano:CroppedAreaImageWidthPixels="960" GPano:CroppedAreaImageHeightPixels="300"', ""),
    ],
)
def test_only_a_full_panorama_wraps(ramp, tags, wrap):
    packet = f'<rdf:Description GPano:ProjectionType="equirectangular" {tags}/>'.encode()
    assert read(saved(ramp(24, 48), "WEBP", xmp=packet)).wrap == wrap


def test_photographs_are_not_measurements(ramp):
    def is_measured(data, format):
        return read(encode(Media(data), data, format=format)[0]).measured

    grey = ramp()[..., 0]
    assert not any(is_measured(ramp(), format) for format in ("png", "tif", "jpg"))
    assert is_measured(ramp(), "npy")
    assert is_measured(grey.astype("f4"), "tif")
    assert is_measured(grey.astype("u2"), "png")
