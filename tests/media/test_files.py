"""Names, pipes, faults and limits, whatever the format."""

import io
import os
import struct
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

from spc_cli.core.errors import InpaintError, OptionError
from spc_cli.media import (
    OUTPUT_EXTENSIONS,
    Media,
    atomic_file,
    check_output,
    default_extension,
    encode,
    limits,
    read,
    split_name,
    write,
)


@pytest.mark.parametrize(
    "name",
    [
        "a.JPG",
        "plain",
        "mit Ümlaut 写真.tif",
        pytest.param("http:/host/a.png", marks=pytest.mark.posix("names with a colon")),
        pytest.param("<screen>", marks=pytest.mark.posix("names with < in them")),
    ],
)
def test_files_are_read_by_content_and_locally(noise, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    picture = noise(5, 6, 3)
    write(Media(picture), picture, name, format="png")
    media = read(name.replace(":/", "://"))
    assert np.array_equal(media.data, picture)
    assert default_extension(media) == ".png"


def test_names_split_at_the_whole_extension():
    names = ["a.b.PNG", "brain.nii.gz", ".hidden", "plain"]
    parts = [("a.b", ".PNG"), ("brain", ".nii.gz"), (".hidden", ""), ("plain", "")]
    assert [split_name(name) for name in names] == parts


def test_pipe_keeps_the_format_of_its_input(noise):
    picture, pipe = noise(5, 6, 3), io.BytesIO()
    media = read(encode(Media(picture), picture, format=".BMP")[0])
    write(media, media.data, pipe)
    assert Image.open(pipe).format == "BMP"


@pytest.mark.parametrize("extension", sorted(OUTPUT_EXTENSIONS - {".dcm"}))
def test_truncated_file_gets_one_line_with_its_name(noise, tmp_path, capfd, extension):
    picture, path = noise(48, 48, 3), tmp_path / f"cut{extension}"
    picture = picture.astype("f4") if extension in (".hdr", ".exr") else picture
    write(Media(picture), picture, path)
    assert read(path).data.shape == picture.shape
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(InpaintError) as caught:
        read(path)
    assert str(caught.value).startswith(f"{path}: ")
    assert "\n" not in str(caught.value)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("content", "cause"), [(None, "No such file"), (b"", "empty"), (b"hello" * 9, "not in a known")]
)
def test_unreadable_file_gets_its_cause(tmp_path, content, cause):
    if content is not None:
        (tmp_path / "a.png").write_bytes(content)
    with pytest.raises(InpaintError, match=rf"a\.png: .*{cause}"):
        read(tmp_path / "a.png")


@pytest.mark.parametrize(
    ("media", "name", "message"),
    [
        (
            Media(np.zeros((5, 5, 4), "u1"), "yxc", alpha=True),
            "a.jpg",
            r"alpha channel; write \.png",
        ),
        (Media(np.zeros((5, 5), "u2")), "a.jpg", r"16-bit values; write \.png"),
        (Media(np.zeros((5, 5), "f4")), "a.png", r"float32 values; write \.tif"),
        (Media(np.zeros((3, 5, 5), "u1"), "tyx"), "a.bmp", r"3 frames; write \.png"),
        (Media(np.zeros((5, 5, 4), "u1"), "yxc", cmyk=True), "a.png", r"CMYK colour; write \.tif"),
        (Media(np.zeros((5, 5, 9), "u1"), "yxc"), "a.png", r"9 channels; write \.tif"),
        (Media(np.zeros((1, 20000), "u1")), "a.webp", r"16383 pixels; write \.png"),
        (Media(np.zeros((5, 5), "f2")), "a.mat", r"float16 values; write \.tif"),
    ],
)
def test_format_that_cannot_hold_the_data_names_one_that_can(tmp_path, media, name, message):
    with pytest.raises(InpaintError, match=message):
        check_output(media, tmp_path / name)


def test_bad_output_is_found_before_writing(tmp_path):
    media = Media(np.zeros((5, 5), np.uint8))
    (tmp_path / "file").touch()
    (tmp_path / "folder.png").mkdir()
    with pytest.raises(OptionError, match=r"cannot write \.xyz files; use one of .*\.png"):
        check_output(media, tmp_path / "a.xyz")
    with pytest.raises(OptionError, match="from 1 to 100"):
        check_output(media, tmp_path / "a.jpg", quality=0)
    with pytest.raises(InpaintError, match="is not a folder"):
        check_output(media, tmp_path / "file" / "a.png")
    with pytest.raises(InpaintError, match="it is a folder"):
        check_output(media, tmp_path / "folder.png")
    assert write(media, media.data, tmp_path / "new" / "a.png", quality=50) == [
        "--quality does not apply to PNG"
    ]


def test_missing_extra_gives_the_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "av", None)
    monkeypatch.delitem(sys.modules, "spc_cli.media.video.file", raising=False)
    with pytest.raises(InpaintError, match=r"'video' extra.*pip install .*\[video]"):
        read(b"\0\0\0\x18ftypmp42")


def huge_files():
    npy = io.BytesIO()
    header = {"descr": "|u1", "fortran_order": False, "shape": (100_000, 100_000)}
    np.lib.format.write_array_header_1_0(npy, header)
    tags = [(256, 100_000), (257, 100_000), (258, 8), (262, 1), (273, 8), (279, 1)]
    entries = b"".join(struct.pack("<HHII", code, 4, 1, value) for code, value in tags)
    return {
        "npy": npy.getvalue(),
        "tiff": b"II*\0\x08\0\0\0\x06\0" + entries + bytes(4),
        "ppm": b"P6 100000 100000 255\n",
        "bmp": b"BM" + struct.pack("<IIIIiiHH", 0, 0, 54, 40, 100_000, 100_000, 1, 24) + bytes(24),
        "webp": b"RIFF\x16\0\0\0WEBPVP8X\x0a\0\0\0" + bytes(4) + b"\x9f\x86\x01" * 2,
    }


@pytest.mark.parametrize("format", huge_files())
def test_huge_header_is_refused_with_the_limit(format):
    with pytest.raises(InpaintError, match=r"limit of (300 megapixels|1,000,000,000)"):
        read(huge_files()[format])


def test_too_little_memory_is_refused_from_the_header(monkeypatch):
    monkeypatch.setattr(limits, "memory_limit", lambda: 1e9)
    with pytest.raises(InpaintError, match=r"at least 2\.0 GB .* limit here is 1\.0 GB"):
        read(b"P6 15000 15000 255\n")


@pytest.mark.parametrize(
    ("fault", "raised"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(28, "No space left"), InpaintError)],
)
def test_failed_write_leaves_the_older_output_and_nothing_else(tmp_path, fault, raised):
    path = tmp_path / "out.png"
    path.write_bytes(b"older")
    with pytest.raises(raised), atomic_file(path) as file:
        file.write(b"partial")
        file.flush()
        assert path.read_bytes() == b"older"
        raise fault
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_bytes() == b"older"


def test_two_writers_of_one_file_do_not_mix(tmp_path):
    with atomic_file(tmp_path / "out") as first:
        first.write(b"first")
        with atomic_file(tmp_path / "out") as second:
            second.write(b"the second")
    assert (tmp_path / "out").read_bytes() == b"first"


@pytest.mark.skipif(os.name != "posix", reason="POSIX permissions, links and pipes")
def test_permissions_links_and_pipes_are_respected(tmp_path):
    (tmp_path / "usual").touch()
    (tmp_path / "private").touch(0o600)
    (tmp_path / "link").symlink_to("private")
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    for name in ("new", "link", "pipe"):
        with atomic_file(tmp_path / name) as file:
            file.write(b"content")
    assert os.read(reader, 99) == b"content"
    os.close(reader)
    assert (tmp_path / "new").stat().st_mode == (tmp_path / "usual").stat().st_mode
    assert (tmp_path / "private").stat().st_mode & 0o777 == 0o600
    assert (tmp_path / "private").read_bytes() == b"content"


def test_ordinary_png_loads_no_heavy_library(noise, tmp_path):
    Image.fromarray(noise(8, 8, 3)).save(tmp_path / "a.png")
    Image.fromarray(np.eye(8, dtype=bool)).save(tmp_path / "mask.png")
    script = """
import sys
from spc_cli import media
assert not {"numpy", "PIL"} & set(sys.modules)
from spc_cli import masks
picture = media.read("a.png")
masks.Masker(picture, masks.MaskOptions(mask="mask.png"), []).mask(picture)
media.write(picture, picture.data, "b.png")
print(*{"scipy", "imageio", "tifffile", "imagecodecs"} & set(sys.modules))
"""
    words = [sys.executable, "-c", script]
    done = subprocess.run(words, cwd=tmp_path, capture_output=True, timeout=120)
    assert (done.stdout.strip(), done.stderr) == (b"", b"")
